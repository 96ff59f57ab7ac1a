"""The coarse network of spatial prediction in PyTorch: what it learns from, and its loss."""

import numpy as np
import torch
from torch import Tensor, nn

from research.training import patches
from research.training.convolutions import Convolutions, Head
from research.training.replay import Stage
from wzcam.codec.arrays import Floats
from wzcam.codec.convolution import LARGEST_INPUT
from wzcam.codec.spatial_prediction import (
    COARSE,
    COARSE_CHANNELS,
    COARSE_UNIT,
    CORRECTIONS,
    FACTORS,
    GATED,
    LOG_DOUBTS,
)
from wzcam.transport.protocol.layout import BlockLayout

WIDTH, DEPTH = 64, 4
PATCH = 11  # blocks each way
LATER_WEIGHT = 0.1  # of the positions after the stage, which only help it to learn
UNCODED_STEPS = 0.2  # an error below which a coefficient's bits hardly fall


def sample(layout: BlockLayout, stage: Stage, share: float, rng: np.random.Generator) -> np.ndarray:
    """Return patches whose cells hold inputs, wanted changes, their weights and the step."""
    predictor, count = stage.predictor, len(stage.header.blocks)
    fitted = predictor.contexts.past.moved.fitted[:COARSE, :count]
    position = np.arange(COARSE)[:, None]
    weights = np.where(position < stage.mixture.wanted.stop, 1, LATER_WEIGHT)
    rows = [
        predictor.coarse.inputs(stage.known_counts).clip(-LARGEST_INPUT, LARGEST_INPUT),
        (stage.source[:COARSE] - fitted) / COARSE_UNIT,
        weights * (position >= stage.known_counts),
        predictor.blocks.step[:count] / COARSE_UNIT,
    ]
    cells = np.vstack(rows).T[:, None, None]
    return patches.cut(layout, stage.header.blocks, cells, PATCH, share, rng)


class CoarseNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.convolutions = Convolutions(COARSE_CHANNELS, WIDTH, DEPTH)
        self.head = Head(WIDTH, FACTORS.stop)

    def loss(self, batch: Tensor) -> Tensor:
        """Return an estimate of a coefficient's nats, by Student's t, give or take a constant."""
        inputs, wanted, weights, step = batch.float().split(
            [COARSE_CHANNELS, COARSE, COARSE, 1], -1
        )
        *_, features = self.convolutions.layers(inputs.contiguous(), (step > 0).float())
        out = self.head(features)
        gated = (out[..., FACTORS, None] * inputs[..., GATED].unflatten(-1, (-1, COARSE))).sum(-2)
        error = out[..., CORRECTIONS] + gated - wanted
        least = (UNCODED_STEPS * step).square() + 1e-6
        variance = torch.exp(2 * out[..., LOG_DOUBTS].clamp(-6, 4)) + least
        nats = 0.5 * torch.log(variance / least) + 2.5 * torch.log1p(
            error.square() / (4 * variance)
        )
        return (nats * weights).sum() / weights.sum()

    def export(self) -> dict[str, Floats]:
        return self.convolutions.export() | self.head.export()
