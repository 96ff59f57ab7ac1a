"""Fits a network to samples, and what every training script starts with."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from wzcam.codec import weights

MOMENTUM = 0.93
DECAY = 0.02
WARM_UP_STEPS = 60
LEAST_MATRIX = 24  # rows and columns; a thinner matrix is left to Adam


def set_up(description: str | None) -> argparse.Namespace:
    """Read a training script's arguments, and make PyTorch repeatable."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("clips", type=Path, help="a folder of training clips")
    parser.add_argument("-o", "--output", type=Path, default=Path(weights.__file__).parent)
    arguments = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    return arguments


def _orthogonal(matrix: Tensor) -> Tensor:
    """Bring all singular values near 1, by the Newton-Schulz steps of the Muon optimiser."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = torch.addmm(
            matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445
        )
    return matrix


def fit(
    network: torch.nn.Module,
    loss: Callable[[Tensor], Tensor],
    samples: np.ndarray,
    steps: int,
    batch: int,
    rate: float,
) -> float:
    """Return the mean loss over the last tenth of the steps.

    The layers' matrices move by their momentum made orthogonal, which needs far fewer steps than
    Adam. The other parameters move by Adam.
    """
    data, everything = torch.from_numpy(samples), dict(network.named_parameters())
    momenta = {
        each: torch.zeros_like(each)
        for name, each in everything.items()
        if each.dim() > 1 and min(each.shape[:2]) >= LEAST_MATRIX and "table" not in name
    }
    rest = [each for each in everything.values() if each not in momenta]
    adam = torch.optim.AdamW(rest, rate, (0.9, 0.99), weight_decay=0, fused=True)
    losses = []
    for step in range(steps):
        pace = rate * min((step + 1) / WARM_UP_STEPS, 1 - step / steps)
        value = loss(data.index_select(0, torch.randint(len(data), (batch,))))
        network.zero_grad()
        value.backward()
        torch.nn.utils.clip_grad_norm_(everything.values(), 1.0, foreach=True)
        adam.param_groups[0]["lr"] = pace
        adam.step()
        with torch.no_grad():
            for each, momentum in momenta.items():
                assert each.grad is not None
                momentum.lerp_(each.grad, 1 - MOMENTUM)
                change = _orthogonal(each.grad.lerp(momentum, MOMENTUM).flatten(1))
                size = 0.2 * max(change.shape) ** 0.5  # about that of one of Adam's steps
                each.mul_(1 - pace * DECAY).add_(change.reshape(each.shape), alpha=-pace * size)
        losses.append(value.item())
    return float(np.mean(losses[-steps // 10 :]))
