"""The correlation model in PyTorch, the samples that it learns from, and its loss."""

import numpy as np
import torch
from torch import Tensor, nn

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
from wzcam.codec.model import COMPONENTS, PAIRS
from wzcam.codec.transform import ROUNDING

HIDDEN = (48, 32)
FEATURES = len(INPUTS) + BLOCK_INPUTS + POSITION_INPUTS
OUTPUTS = 2 + len(HYPOTHESES)
DISTORTION_WEIGHT = 4.0  # nats for a squared step: about the slope of the rate-distortion curve
KEPT = 0.5 / (1 + np.arange(64) / 8) ** 1.3
"""The share of each position's coefficients that is sampled. Late ones are nearly all zero."""


def sample(stage: Stage, rng: np.random.Generator, share: float) -> Floats:
    """Return rows of: features, hypotheses, bin edges and true value (in steps), and weight."""
    context, wanted = stage.context, stage.mixture.wanted
    kept = KEPT[wanted] * (0.5 if stage.header.number == 0 else 1)
    position, block = np.nonzero(rng.random(stage.truth.shape) < share * kept[:, None])
    steps = context.steps[position, block]
    values = np.vstack([context.values[:, position, block] / steps, np.zeros(len(steps))])
    columns = [
        np.log(0.03 + np.abs(values[PAIRS[:, 0]] - values[PAIRS[:, 1]])),
        context.block_inputs[:, block],
        context.position_inputs[position].T,
        values[: len(HYPOTHESES)],
        targets(stage, position, block),
    ]
    return np.vstack(columns).T.astype(np.float32)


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
        self.centre = torch.zeros(FEATURES)
        self.centre[: len(INPUTS)] = -2
        self.centre[len(INPUTS) + FIXED_INPUTS :][:SIZE_INPUTS] = -1.5
        with torch.no_grad():
            self.third.weight *= 0.1
            bias = self.third.bias.view(COMPONENTS, OUTPUTS).zero_()
            bias[:, 0] = torch.tensor([0.5, 0.0, -1.5])
            bias[:, 1] = torch.tensor([-2.7, -2.0, -1.0])

    def loss(self, rows: Tensor) -> Tensor:
        features, rest = rows[:, :FEATURES], rows[:, FEATURES:].T.contiguous()
        hypotheses = rest[:-4]
        hidden = self.second(self.first(features - self.centre).relu()).relu()
        out = torch.addmm(self.third.bias[:, None], self.third.weight, hidden.T)
        logits, log_scales, factors = out.view(COMPONENTS, OUTPUTS, -1).split(
            [1, 1, OUTPUTS - 2], 1
        )
        shares = logits[:, 0].softmax(0)
        scales = log_scales[:, 0].clamp(-5, 5).exp()
        # The factors act on differences from one hypothesis, which keeps a large DC well behaved.
        basis = torch.cat(
            [
                hypotheses[:1] * 0.3,
                hypotheses[1 : len(GUESSES)] - hypotheses[:1],
                hypotheses[len(GUESSES) :],
            ]
        )
        return weighed_loss(shares, hypotheses[0] + (factors * basis).sum(1), scales, rest[-4:])

    def export(self) -> dict[str, Floats]:
        """Return the decoder's arrays, with the centring and the differences folded in."""
        with torch.no_grad():
            first = self.first.weight.T
            last = torch.vstack([self.third.weight.T, self.third.bias]).view(
                -1, COMPONENTS, OUTPUTS
            )
            last[..., 2] = 0.3 * last[..., 2] - last[..., 3 : 2 + len(GUESSES)].sum(-1)
            last[-1, :, 2] += 1
            last = nn.functional.pad(last.flatten(1), (0, -COMPONENTS * OUTPUTS % 4))
            names = ("weights1", "block_weights", "position_weights")
            arrays = dict(
                zip(names, first.split([len(INPUTS), BLOCK_INPUTS, POSITION_INPUTS]), strict=True)
            )
            arrays |= {"bias1": self.first.bias - self.centre @ first}
            arrays |= {"weights2": self.second.weight.T, "bias2": self.second.bias}
            arrays |= {"weights3": last[:-1], "bias3": last[-1]}
            return {
                name: array.detach().contiguous().numpy().copy() for name, array in arrays.items()
            }
