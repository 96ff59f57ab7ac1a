"""The joint model in PyTorch, the samples that it learns from, and its loss."""

import numpy as np
import torch
from torch import Tensor, nn

from research.training.convolutions import arrays
from research.training.model_network import KEPT, rough_log, targets, weighed_loss
from research.training.replay import Stage
from wzcam.codec.arrays import Floats
from wzcam.codec.model import COMPONENTS
from wzcam.codec.multiview.prediction.joint_context import (
    BLOCK_INPUTS,
    HYPOTHESES,
    POSITION_INPUTS,
    VALUES,
)
from wzcam.codec.multiview.prediction.predictor import JointPredictor

HIDDEN = (64, 40)
FEATURES = VALUES + BLOCK_INPUTS + POSITION_INPUTS
OUTPUTS = 2 + HYPOTHESES
_CENTRE = -2.0  # the usual logarithm of an input, which is taken off it
_REACH = 0.3  # how far one unit of output moves a hypothesis's factor


def sample(stage: Stage, rng: np.random.Generator, share: float) -> Floats:
    """Return rows of: features, hypotheses, deviation, and targets relative to the consensus."""
    assert isinstance(stage.predictor, JointPredictor)
    consensus = stage.predictor.consensus
    context = consensus.context
    kept = share * KEPT[stage.mixture.wanted, None]
    position, block = np.nonzero(rng.random(stage.truth.shape) < kept)
    values = context.values[:, position, block] / context.steps[position, block]
    wanted = targets(stage, position, block)
    wanted[:3] -= values[0]
    hypotheses = values[:HYPOTHESES].copy()
    hypotheses[0] *= stage.mixture.wanted.start + position > 0
    columns = [
        rough_log(0.03 + np.abs(values)) - _CENTRE,
        context.block_inputs[:, block],
        context.position_inputs[position].T,
        hypotheses,
        consensus.deviation[position, block],
        wanted,
    ]
    return np.vstack(columns, dtype=np.float32).T.astype(np.float16, order="C")


class JointNetwork(nn.Module):
    """It starts out as the consensus."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(FEATURES, HIDDEN[0])
        self.second = nn.Linear(*HIDDEN)
        self.third = nn.Linear(HIDDEN[1], COMPONENTS * OUTPUTS)
        with torch.no_grad():
            self.third.weight *= 0.02
            bias = self.third.bias.view(COMPONENTS, OUTPUTS).zero_()
            bias[:, 0] = torch.tensor([0.5, 0.0, -2.0])
            bias[:, 1] = torch.tensor([-0.7, -0.1, 0.7])

    def loss(self, rows: Tensor) -> Tensor:
        rest = rows[:, FEATURES:].float().T.contiguous()
        hypotheses, deviation, wanted = rest[:HYPOTHESES], rest[HYPOTHESES], rest[-4:]
        hidden = self.second(self.first(rows[:, :FEATURES].float()).relu_()).relu_()
        out = torch.addmm(self.third.bias[:, None], self.third.weight, hidden.T)
        parts = out.view(COMPONENTS, OUTPUTS, -1)
        logits, log_scales, factors = parts.split([1, 1, HYPOTHESES], 1)
        scales = log_scales[:, 0].clamp(-5, 5).exp() * deviation
        means = _REACH * (factors * hypotheses).sum(1)
        return weighed_loss(logits[:, 0].softmax(0), means, scales, wanted)

    def export(self) -> dict[str, Floats]:
        """Return the decoder's arrays, with the centring folded in and no linear model."""
        reach = torch.tensor([1, 1] + [_REACH] * HYPOTHESES).repeat(COMPONENTS)
        first = nn.functional.pad(self.first.weight.T, (2, 0))
        values, blocks, places = first.split([VALUES, BLOCK_INPUTS, POSITION_INPUTS])
        bias = nn.functional.pad(self.first.bias, (2, 0)) - _CENTRE * values.sum(0)
        return arrays(
            {"weights1": values, "block_weights": blocks, "position_weights": places}
            | {"bias1": bias.expand(64, -1)}
            | {"weights2": self.second.weight.T, "bias2": self.second.bias}
            | {"weights3": self.third.weight.T * reach, "bias3": self.third.bias * reach}
        )
