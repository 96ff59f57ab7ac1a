"""`wzcam.codec.convolution.ConvolutionalNetwork` in PyTorch."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import torch
from torch import Tensor, nn

from wzcam.codec.arrays import Floats

_OUTPUT_SCALE = 0.2  # keeps the last layer's weights about as large as the others'


def arrays(tensors: Mapping[str, Tensor]) -> dict[str, Floats]:
    return {name: each.detach().contiguous().numpy().copy() for name, each in tensors.items()}


class Head(nn.Linear):
    """The 1x1 convolution at the end. It starts at zero, so that the network changes nothing."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(inputs, outputs)
        nn.init.zeros_(self.weight)
        nn.init.zeros_(self.bias)

    def forward(self, features: Tensor) -> Tensor:
        """Return (patches, rows, columns, outputs)."""
        weight, bias = _OUTPUT_SCALE * self.weight, _OUTPUT_SCALE * self.bias
        return nn.functional.linear(features.permute(0, 2, 3, 1), weight, bias)

    def export(self) -> dict[str, Floats]:
        scaled = _OUTPUT_SCALE * self.weight.T, _OUTPUT_SCALE * self.bias
        return arrays(dict(zip(("output", "output_bias"), scaled, strict=True)))

    def adopt(self, exported: Mapping[str, Floats]) -> None:
        self.weight.data = torch.tensor(exported["output"].T / _OUTPUT_SCALE).contiguous()
        self.bias.data = torch.tensor(exported["output_bias"] / _OUTPUT_SCALE)


class Convolutions(nn.Module):
    """Each layer after the first learns a change to its input, which lets a deep stack learn."""

    def __init__(self, inputs: int, width: int, depth: int) -> None:
        super().__init__()
        shapes = [(after, before, 3, 3) for before, after in pairwise([inputs] + [width] * depth)]
        self.changes = nn.ParameterList(
            torch.randn(shape) * (0.3 if number else 0.7) / (9 * shape[1]) ** 0.5
            for number, shape in enumerate(shapes)
        )
        self.biases = nn.ParameterList(torch.zeros(width) for _ in shapes)
        self._unchanged = nn.init.dirac_(torch.empty(width, width, 3, 3))

    def kernels(self) -> list[Tensor]:
        return [self.changes[0], *(each + self._unchanged for each in self.changes[1:])]

    def layers(self, inputs: Tensor, present: Tensor) -> Iterator[Tensor]:
        """Yield each layer's features, given (patches, rows, columns, channels) and which exist."""
        features, mask = inputs.permute(0, 3, 1, 2), present.permute(0, 3, 1, 2)
        for kernel, bias in zip(self.kernels(), self.biases, strict=True):
            kernel = kernel.contiguous(memory_format=torch.channels_last)
            features = nn.functional.conv2d(features, kernel, bias, padding=1).mul_(mask).relu_()
            yield features

    def export(self, depth: int | None = None) -> dict[str, Floats]:
        tensors = {}
        for number, kernel in enumerate(self.kernels()[:depth]):
            tensors[f"kernel{number}"] = kernel.permute(2, 3, 1, 0)
            tensors[f"bias{number}"] = self.biases[number]
        return arrays(tensors)

    def adopt(self, exported: Mapping[str, Floats]) -> None:
        """Start from the first layers of an exported network."""
        for number, (change, bias) in enumerate(zip(self.changes, self.biases, strict=True)):
            kernel = torch.tensor(exported[f"kernel{number}"]).permute(3, 2, 0, 1)
            change.data = (kernel - self._unchanged if number else kernel).contiguous()
            bias.data = torch.tensor(exported[f"bias{number}"])
