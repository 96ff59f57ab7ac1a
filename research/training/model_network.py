"""The correlation model in PyTorch, the samples that it learns from, and its loss."""

import numpy as np
import torch
from torch import Tensor, nn

from research.training.convolutions import arrays
from research.training.replay import Stage
from wzcam.codec.arrays import Floats
from wzcam.codec.context import (
    BLOCK_INPUTS,
    FIXED_INPUTS,
    GUESSES,
    HYPOTHESES,
    INPUTS,
    POSITION_INPUTS,
    SIZE_INPUTS,
)
from wzcam.codec.model import COMPONENTS, WIRING
from wzcam.codec.transform import ROUNDING

HIDDEN = (80, 48)
FEATURES = len(INPUTS) + BLOCK_INPUTS + POSITION_INPUTS
OUTPUTS = 2 + len(HYPOTHESES)
DISTORTION_WEIGHT = 4.0  # nats for a squared step: about the slope of the rate-distortion curve
KEPT = 0.5 / (1 + np.arange(64) / 8) ** 1.3
"""The share of each position's coefficients that is sampled. Late ones are nearly all zero."""
FACTOR_SCALE = 0.3  # how far one unit of output moves a hypothesis's factor
LINEAR_SCALE = 0.1  # the same for the linear model, whose few weights would otherwise jump about
BUSY_WEIGHT = 0.03  # to the linear model, of a coefficient that is far from surely zero


def rough_log(values: np.ndarray) -> np.ndarray:
    """The kernel's piecewise linear logarithm."""
    mantissa, exponent = np.frexp(values)
    return np.asarray((exponent - 2 + 2 * mantissa) * np.log(2) + 0.04)


def sample(stage: Stage, rng: np.random.Generator, share: float) -> np.ndarray:
    """Return rows of: features, position, hypotheses, and `targets` less the first hypothesis."""
    context, wanted = stage.context, stage.mixture.wanted
    kept = share * KEPT[wanted, None] * (stage.known_counts == wanted.start)
    position, block = np.nonzero(rng.random(kept.shape, np.float32) < kept)
    steps = context.steps[position, block]
    values = np.vstack([context.values[:, position, block] / steps, np.zeros(len(steps))])
    hypotheses, aims = values[WIRING.hypotheses], targets(stage, position, block)
    hypotheses[1 : len(GUESSES)] -= hypotheses[0]
    aims[:3] -= hypotheses[0]
    hypotheses[0] *= wanted.start + position > 0
    columns = [
        rough_log(0.03 + np.abs(values[WIRING.pairs[:, 0]] - values[WIRING.pairs[:, 1]])),
        context.block_inputs[:, block],
        context.position_inputs[position].T,
        wanted.start + position,
        hypotheses,
        aims,
    ]
    return np.vstack(columns).T.astype(np.float16, order="C")


def targets(stage: Stage, position: np.ndarray, block: np.ndarray) -> np.ndarray:
    """Return some coefficients' bin edges and true values, in steps, and their weights."""
    wanted, steps = stage.mixture.wanted, stage.context.steps[position, block]
    index, rounding = stage.indices[position, block], ROUNDING[wanted][position]
    rows = [
        index - np.where(index > 0, rounding, 1 - rounding),
        index + np.where(index < 0, rounding, 1 - rounding),
        stage.truth[position, block] / steps,
        # Weighed most of the way back to the true mix; fine steps must not drown the rest.
        (0.2 / KEPT[wanted][position]) ** 0.7 * (steps / 25) ** 0.5,
    ]
    return np.array(rows)


def weighed_loss(shares: Tensor, means: Tensor, scales: Tensor, wanted: Tensor) -> Tensor:
    """Return the indices' code length in nats, plus the posterior mean's squared error."""
    low, high, truth, weight = wanted
    centre, half = (low + high) / 2, (high - low) / 2
    offset = means - centre
    far, near = (offset.abs() + half) / scales, (offset.abs() - half) / scales
    tail_far, tail_near = torch.sigmoid(-far), torch.sigmoid(-near)
    mass = tail_near - tail_far
    softplus = nn.functional.softplus
    depth = near * tail_near + softplus(-near) - far * tail_far - softplus(-far)
    total = (shares * mass).sum(0) + 1e-9
    mean = centre + (shares * (offset * mass - offset.sign() * depth * scales)).sum(0) / total
    each = DISTORTION_WEIGHT * (mean - truth) ** 2 - total.log()
    return (each * weight).sum() / weight.sum()


class ModelNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(FEATURES, HIDDEN[0])
        self.second = nn.Linear(*HIDDEN)
        self.third = nn.Linear(HIDDEN[1], COMPONENTS * OUTPUTS)
        self.linear = nn.Parameter(torch.zeros(FEATURES, 2))
        self.position_table = nn.Parameter(torch.zeros(64, 2 + HIDDEN[0]))
        self.linear_start = torch.tensor([0.6, -2.0])
        self.centre = torch.zeros(FEATURES)
        self.centre[: len(INPUTS)] = -2
        self.centre[len(INPUTS) + FIXED_INPUTS :][:SIZE_INPUTS] = -1.5
        self.output_scales = torch.tensor([1, 1] + [FACTOR_SCALE] * len(HYPOTHESES)).repeat(
            COMPONENTS
        )
        with torch.no_grad():
            self.third.weight *= 0.1
            bias = self.third.bias.view(COMPONENTS, OUTPUTS).zero_()
            bias[:, 0] = torch.tensor([0.5, 0.0, -1.5])
            bias[:, 1] = torch.tensor([-2.7, -2.0, -1.0])

    def loss(self, rows: Tensor) -> Tensor:
        features = rows[:, :FEATURES].float() - self.centre
        rest = rows[:, FEATURES:].T.float().contiguous()
        position, hypotheses, wanted = rest[0].long(), rest[1:-4], rest[-4:]
        for_linear, for_first = self.position_table.index_select(0, position).split(
            [2, HIDDEN[0]], 1
        )
        hidden = self.second((self.first(features) + for_first).relu_()).relu_()
        out = torch.addmm(self.third.bias[:, None], self.third.weight, hidden.T)
        parts = out.view(COMPONENTS, OUTPUTS, -1).split([1, 1, OUTPUTS - 2], 1)
        shares, scales = parts[0][:, 0].softmax(0), parts[1][:, 0].clamp(-5, 5).exp()
        means = FACTOR_SCALE * (parts[2] * hypotheses).sum(1)
        whole = weighed_loss(shares, means, scales, wanted)

        with torch.no_grad():  # the linear model matters only where the index is nearly sure
            reach = (means + hypotheses[0]).abs() - (1 - float(ROUNDING[-1]))
            busy = (shares * torch.sigmoid(reach / scales)).sum(0)
            weight = wanted[3] * (position > 0) * (BUSY_WEIGHT + torch.exp(-30 * busy))
        factor, log_scale = (
            LINEAR_SCALE * features @ self.linear + for_linear + self.linear_start
        ).T
        mean, scale = (factor.clamp(0, 1.25) - 1) * hypotheses[0], log_scale.clamp(-5, 5).exp()
        aims = torch.vstack([wanted[:3], weight + 1e-9])
        linear = weighed_loss(torch.ones(1, 1), mean[None], scale[None], aims)
        return whole + 0.5 * (linear - linear.detach())

    def export(self) -> dict[str, Floats]:
        """Return the decoder's arrays, with the centring and the scales folded in."""
        first = torch.hstack([LINEAR_SCALE * self.linear, self.first.weight.T])
        bias = torch.cat([self.linear_start, self.first.bias]) - self.centre @ first
        names = ("weights1", "block_weights", "position_weights")
        parts = first.split([len(INPUTS), BLOCK_INPUTS, POSITION_INPUTS])
        return arrays(
            dict(zip(names, parts, strict=True))
            | {"bias1": self.position_table + bias}
            | {"weights2": self.second.weight.T, "bias2": self.second.bias}
            | {"weights3": self.third.weight.T * self.output_scales}
            | {"bias3": self.third.bias * self.output_scales}
        )
