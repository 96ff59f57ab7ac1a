"""Fits the layers' correlation model: python -m research.training.train_layers CLIP_FOLDER"""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from research.training import layer_snippets
from research.training.model_network import DISTORTION_WEIGHT, rough_log
from wzcam.codec.arrays import Floats
from wzcam.codec.model import COMPONENTS, Mixture
from wzcam.codec.transform import ROUNDING
from wzcam.modes import layers
from wzcam.modes.layers.evidence import BLOCK_INPUTS, HYPOTHESES, VALUES, Evidence
from wzcam.modes.layers.model import ENHANCED, Model
from wzcam.modes.layers.settings import Part

HIDDEN = (48, 32)
FEATURES = VALUES + BLOCK_INPUTS
CENTRE = -2.0  # the usual logarithm of a size, which is taken off it
KEPT = 0.6 / (1 + np.arange(64) / 8)
"""The share of each position's coefficients that is sampled."""


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(FEATURES, HIDDEN[0])
        self.by_origin = nn.Parameter(torch.zeros(ENHANCED + 1, 1, HIDDEN[0]))
        self.by_position = nn.Parameter(torch.zeros(1, 64, HIDDEN[0]))
        self.by_both = nn.Parameter(torch.zeros(ENHANCED + 1, 64, HIDDEN[0]))
        self.second = nn.Linear(*HIDDEN)
        self.third = nn.Linear(HIDDEN[1], COMPONENTS * (2 + HYPOTHESES))
        with torch.no_grad():
            self.third.weight *= 0.1
            bias = self.third.bias.view(COMPONENTS, -1).zero_()
            bias[:, :3] = torch.tensor([[0.5, -2.3, 1], [0, -1.6, 1], [-1.5, -0.8, 1]])

    def biases(self) -> Tensor:
        return 2 * self.by_origin + 2 * self.by_position + self.by_both

    def loss(self, rows: Tensor) -> Tensor:
        """Return the indices' code length in nats, plus the prior mean's squared error."""
        features, rest = rows[:, :FEATURES], rows[:, FEATURES:].T.contiguous()
        hypotheses, (low, high, truth, weight, situation) = rest[:HYPOTHESES], rest[HYPOTHESES:]
        bias = self.biases().flatten(0, 1).index_select(0, situation.long())
        hidden = self.second((self.first(features) + bias).relu()).relu()
        out = torch.addmm(self.third.bias[:, None], self.third.weight, hidden.T)
        logits, log_scales, factors = out.view(COMPONENTS, 2 + HYPOTHESES, -1).split(
            [1, 1, HYPOTHESES], 1
        )
        shares, means = logits[:, 0].softmax(0), (factors * hypotheses).sum(1)
        per_scale = (-log_scales[:, 0].clamp(-5, 5)).exp()
        offset, half = (means - (low + high) / 2).abs(), (high - low) / 2
        mass = ((half - offset) * per_scale).sigmoid() - ((-half - offset) * per_scale).sigmoid()
        error = ((shares * means).sum(0) - truth) ** 2
        each = DISTORTION_WEIGHT / 4 * error.log1p() - ((shares * mass).sum(0) + 1e-9).log()
        return (each * weight).sum() / weight.sum()

    def export(self, part: Part) -> dict[str, Floats]:
        first = self.first.weight.T
        arrays = {
            "weights1": first[:VALUES],
            "block_weights": first[VALUES:],
            "bias1": self.biases() + self.first.bias - CENTRE * first[:VALUES].sum(0),
            "weights2": self.second.weight.T,
            "bias2": self.second.bias,
            "weights3": self.third.weight.T,
            "bias3": self.third.bias,
        }
        return {
            f"{part.name}.{name}": array.detach().contiguous().numpy().copy()
            for name, array in arrays.items()
        }


class Watched(Model):
    """Keeps the evidence of its latest prediction."""

    def predict(self, part: Part, origin: int, evidence: Evidence) -> Mixture:
        self.latest = origin, evidence
        return super().predict(part, origin, evidence)


def sample(seen: layer_snippets.Seen, model: Watched, rng: np.random.Generator) -> Floats:
    origin, evidence = model.latest
    chances = np.outer(KEPT, seen.coded * min(1, 300 / (1 + seen.coded.sum())))
    position, block = np.nonzero(rng.random(chances.shape) < chances)
    step = evidence.steps[position, block]
    values = evidence.values[:, position, block] / step
    index, rounding = seen.indices[block, position], ROUNDING[position]
    offset = (position == 0) * evidence.guess[position, block] / step
    columns = [
        rough_log(0.03 + np.abs(values)) - CENTRE,
        evidence.block_inputs[:, block],
        values[:HYPOTHESES],
        index - np.where(index > 0, rounding, 1 - rounding) - offset,
        index + np.where(index < 0, rounding, 1 - rounding) - offset,
        seen.truth[position, block] - offset,
        (0.2 / KEPT[position]) ** 0.7 * (step / 25) ** 0.5,
        64 * origin + position,
    ]
    return np.vstack(columns).T.astype(np.float32)


def fit(network: Network, rows: Tensor, updates: int) -> float:
    optimiser = torch.optim.Adam(network.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.012, total_steps=updates)
    for _ in range(updates):
        optimiser.zero_grad()
        network.loss(rows[torch.randint(len(rows), (2048,))]).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.5, foreach=True)
        optimiser.step()
        schedule.step()
    return float(network.loss(rows[:: 1 + len(rows) // 100_000]).detach())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path)
    parser.add_argument("--snippets", type=int, default=400)
    parser.add_argument("--updates", type=int, default=7000)
    args = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng, clips = np.random.default_rng(0), layer_snippets.load(args.clips)
    weights: dict[str, Floats] = {}
    model = Watched(weights)
    for part in Part:  # each is built on those before it
        network = Network()
        weights |= network.export(part)
        rows = [
            sample(seen, model, rng)
            for _ in range(args.snippets)
            for seen in layer_snippets.climb(layer_snippets.snippet(clips, rng), part, model, rng)
        ]
        loss = fit(network, torch.from_numpy(np.vstack(rows)), args.updates)
        weights |= network.export(part)
        print(f"{part.name}: {sum(map(len, rows))} samples, loss {loss:.4f}", flush=True)
    halves = {name: array.astype(np.float16) for name, array in weights.items()}
    np.savez_compressed(
        Path(layers.__file__).with_name("weights.npz"), allow_pickle=False, **halves
    )


if __name__ == "__main__":
    main()
