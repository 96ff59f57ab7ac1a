"""The loop filter in PyTorch, the patches that it learns from, and its loss."""

import numpy as np
import torch
from torch import Tensor, nn

from wzcam.codec.arrays import Floats
from wzcam.codec.loop_filter import CHANNELS, INPUT_CHANNELS, Unfiltered, filter_inputs
from wzcam.codec.scene import Picture
from wzcam.transport.protocol.layout import BlockLayout

DEPTH = 3
PATCH = 4  # blocks each way


def sample(
    layout: BlockLayout,
    picture: Picture,
    blocks: Unfiltered,
    source: Floats,
    rng: np.random.Generator,
    share: float,
) -> np.ndarray:
    """Return (patches, rows, columns, channels) cells: inputs, wanted change, and whether coded."""
    return cut(layout, filter_inputs(picture, blocks), blocks, source, rng, share)


def cut(
    layout: BlockLayout,
    inputs: Floats,
    blocks: Unfiltered,
    source: Floats,
    rng: np.random.Generator,
    share: float,
) -> np.ndarray:
    """The same, from the network's inputs."""
    count = len(blocks.numbers)
    change = (source - blocks.pixels) / blocks.steps[:, None, None]
    cells = np.zeros((layout.count, 4, 4, inputs.shape[-1] + 5), np.float16)
    cells[blocks.numbers] = np.concatenate(
        [
            inputs[:count],
            change.reshape(count, 4, 2, 4, 2).swapaxes(2, 3).reshape(count, 4, 4, 4),
            np.ones((count, 4, 4, 1)),
        ],
        axis=-1,
    )
    chosen = blocks.numbers[rng.random(count) < share / PATCH**2]
    patches = np.empty((len(chosen), 4 * PATCH, 4 * PATCH, cells.shape[-1]), np.float16)
    for patch, block in zip(patches, chosen, strict=True):
        grid = layout.grids[layout.plane[block]]
        centre = np.array([layout.row[block], layout.column[block]])
        top, left = (centre - rng.integers(1, 3, 2)).clip(0, np.array(grid.shape) - PATCH)
        patch[...] = (
            cells[grid[top : top + PATCH, left : left + PATCH]].swapaxes(1, 2).reshape(patch.shape)
        )
    return patches


class FilterNetwork(nn.Module):
    def __init__(self, channels: int = INPUT_CHANNELS) -> None:
        super().__init__()
        sizes = [channels] + [CHANNELS] * (DEPTH - 1)
        self.layers = [nn.Conv2d(size, CHANNELS, 3, padding=1) for size in sizes]
        self.stack = nn.ModuleList(self.layers).to(memory_format=torch.channels_last)
        self.output = nn.Parameter(torch.zeros(CHANNELS, 4))
        for layer in self.layers:
            nn.init.dirac_(layer.weight)
            layer.weight.data += 0.03 * torch.randn(layer.weight.shape)

    def loss(self, patches: Tensor) -> Tensor:
        """Return the squared error in steps, as a share of the unfiltered blocks'."""
        inputs, wanted, coded = patches.split([patches.shape[-1] - 5, 4, 1], -1)
        with torch.autocast("cpu", torch.bfloat16):
            features = inputs.bfloat16().contiguous().permute(0, 3, 1, 2)
            mask = coded.bfloat16().permute(0, 3, 1, 2)
            for layer in self.layers:
                features = layer(features).relu() * mask
            change = features.permute(0, 2, 3, 1) @ (0.1 * self.output)
        wanted = wanted.float()
        return ((change.float() - wanted) ** 2).sum() / (wanted**2).sum()

    def adopt(self, arrays: dict[str, Floats]) -> None:
        """Start from exported arrays. Inputs that they lack get no weight."""
        with torch.no_grad():
            self.output.copy_(10 * torch.from_numpy(arrays["output"]))
            for i, layer in enumerate(self.layers):
                assert layer.bias is not None
                kernel = torch.from_numpy(arrays[f"kernel{i}"]).permute(3, 2, 0, 1)
                layer.weight.zero_()[:, : kernel.shape[1]] = kernel
                layer.bias.copy_(torch.from_numpy(arrays[f"bias{i}"]))

    def export(self) -> dict[str, Floats]:
        arrays = {"output": 0.1 * self.output}
        for i, layer in enumerate(self.layers):
            assert layer.bias is not None
            arrays |= {f"kernel{i}": layer.weight.permute(2, 3, 1, 0), f"bias{i}": layer.bias}
        return {name: array.detach().contiguous().numpy().copy() for name, array in arrays.items()}
