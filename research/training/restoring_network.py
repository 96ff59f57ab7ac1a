"""The networks that restore samples, in PyTorch: what they learn from, and their losses."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn

from research.training import patches
from research.training.convolutions import Convolutions, Head
from wzcam.codec.arrays import Floats
from wzcam.codec.convolution import ONE
from wzcam.codec.restoration import CHANNELS, GUIDES, PLANE_CHANNELS, GuidedBlocks
from wzcam.codec.scene import Picture
from wzcam.codec.spatial_prediction import COARSE
from wzcam.codec.transform import BASIS
from wzcam.transport.protocol.layout import BAND_STARTS, ZIGZAG, BlockLayout

WIDTH = 32
PATCH = 6  # blocks each way
QUARTERS = 4  # of a block's unit, in which inputs and outputs count
QUICK_DEPTH = 2  # the quick filter is the loop filter's first layers, with a head of its own
QUICK_WEIGHT = 0.15
USUAL_ERROR = 0.35  # the mean square that a filter starts from, in quarters of a step
UNCODED_ERROR = 1.0  # a coefficient's squared error below which its bits hardly fall, likewise


def sample(
    layout: BlockLayout,
    picture: Picture,
    blocks: GuidedBlocks,
    source: Picture,
    share: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return patches whose cells hold the inputs, the wanted change, and a weight."""
    count = len(blocks.numbers)
    change = (source.read(blocks.numbers) - blocks.pixels) * QUARTERS / blocks.units[:, None, None]
    cells = np.empty((count, 4, 4, CHANNELS + 5), np.float32)
    cells[..., :CHANNELS] = blocks.inputs(picture).reshape(-1, 4, 4, CHANNELS)[:count]
    cells[..., :CHANNELS] /= ONE
    cells[..., CHANNELS:-1] = change.reshape(count, 4, 2, 4, 2).swapaxes(2, 3).reshape(-1, 4, 4, 4)
    # PSNR counts an error against the others of its own plane and frame.
    planes = layout.plane[blocks.numbers]
    errors = np.bincount(planes, np.square(change).mean((1, 2))) / np.bincount(planes).clip(1)
    cells[..., -1] = ((USUAL_ERROR / (errors + 0.05)) ** 0.7)[planes, None, None]
    return patches.cut(layout, blocks.numbers, cells, PATCH, share, rng)


class RestoringNetwork(nn.Module):
    def __init__(self, depth: int) -> None:
        super().__init__()
        self.convolutions = Convolutions(CHANNELS, WIDTH, depth)
        self.head = Head(WIDTH, 4 + GUIDES)

    def errors(self, batch: Tensor, heads: Mapping[int, Head]) -> list[Tensor]:
        """Return what is left of the wanted change by each head, which follows so many layers."""
        inputs, wanted = batch[..., :CHANNELS].float(), batch[..., CHANNELS:-1].float()
        guides = inputs[..., 4:PLANE_CHANNELS].unflatten(-1, (GUIDES, 4)).permute(3, 4, 0, 1, 2)
        guides, wanted = guides.contiguous(), wanted.permute(3, 0, 1, 2).contiguous()
        found = []
        layers = self.convolutions.layers(inputs, (batch[..., -1:] > 0).float())
        for depth, features in enumerate(layers, 1):
            if depth in heads:
                change, factors = (
                    heads[depth](features).permute(3, 0, 1, 2).contiguous().split([4, GUIDES])
                )
                found.append(change + (factors[:, None] * guides).sum(0) - wanted)
        return found

    def loss(self, batch: Tensor) -> Tensor:
        """Return the squared error, as a share of that of the blocks as they were."""
        (error,) = self.errors(batch, {len(self.convolutions.biases): self.head})
        return _share_left(error, batch)

    def export(self) -> dict[str, Floats]:
        return self.convolutions.export() | self.head.export()

    def adopt(self, exported: Mapping[str, Floats]) -> None:
        self.convolutions.adopt(exported)
        self.head.adopt(exported)


def _share_left(error: Tensor, batch: Tensor) -> Tensor:
    weight, before = batch[..., -1].float(), batch[..., CHANNELS:-1].float().square().sum(-1)
    return (error.square().sum(0) * weight).sum() / (before * weight).sum()


class FilterNetwork(RestoringNetwork):
    def __init__(self, depth: int) -> None:
        super().__init__(depth)
        self.quick_head = Head(WIDTH, 4 + GUIDES)

    def loss(self, batch: Tensor) -> Tensor:
        heads = {QUICK_DEPTH: self.quick_head, len(self.convolutions.biases): self.head}
        quick, whole = (_share_left(error, batch) for error in self.errors(batch, heads))
        return QUICK_WEIGHT * quick + (1 - QUICK_WEIGHT) * whole

    def export_quick(self) -> dict[str, Floats]:
        return self.convolutions.export(QUICK_DEPTH) | self.quick_head.export()


_TO_DETAIL = torch.from_numpy(np.kron(BASIS, BASIS)[ZIGZAG[COARSE:]].T.copy())
_BANDS = np.searchsorted(BAND_STARTS, np.arange(COARSE, 64), "right")
_SAME_BAND = torch.from_numpy(_BANDS[:, None] == _BANDS).float()
_BAND_MEAN = _SAME_BAND / _SAME_BAND.sum(0)
_LOG_POSITIONS = torch.log((torch.arange(COARSE, 64) + 0.5) / COARSE)
_KNOWN_LABEL = PLANE_CHANNELS + 3


class DetailNetwork(RestoringNetwork):
    def loss(self, batch: Tensor) -> Tensor:
        """Return an estimate of the unknown coefficients' bits, as a share of theirs before."""
        (error,) = self.errors(batch, {len(self.convolutions.biases): self.head})
        corners = batch[:, ::4, ::4].flatten(0, 2)
        counted = (corners[:, -1:] > 0) & (corners[:, _KNOWN_LABEL, None] < _LOG_POSITIONS)

        def bits(cells: Tensor) -> Tensor:
            pixels = cells.view(2, 2, -1, PATCH, 4, PATCH, 4).permute(2, 3, 5, 4, 0, 6, 1)
            squares = (pixels.reshape(-1, 64) @ _TO_DETAIL).square()
            variances = 0.4 * squares + 0.6 * squares @ _BAND_MEAN
            return (torch.log1p(variances / UNCODED_ERROR) * counted).sum()

        return bits(error) / bits(batch[..., CHANNELS:-1].permute(3, 0, 1, 2).float().contiguous())
