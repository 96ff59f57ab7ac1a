"""Rank the polar indices by how much the decoder needs them, on real codewords.

The result is part of the wire format: a camera and a host with different orders cannot talk.
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from research.training.codewords import Sample, collect
from wzcam.transport.protocol.codewords import MAX_LABEL_BITS, slot_count

LENGTH = 4096
LOG_LOADS = np.linspace(np.log(10), np.log(4500), 40)  # of a codeword's length in bits
OVERSHOOT = 1.6  # bit k is chosen for codewords of k / OVERSHOOT bits: the ones that are late
DISTANCE_BIAS = 0.9  # favours indices with few set bits, which raise the code's distance


def genie_support(support: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return each polar bit's ratio when all earlier ones are known."""
    nodes = support[None]
    while nodes.shape[1] > 1:
        a, b = np.hsplit(nodes, 2)
        same, differ = (np.exp(-np.minimum(abs(x), 30)) for x in (a + b, a - b))
        either = np.sign(a * b) * np.minimum(abs(a), abs(b)) + np.log((1 + same) / (1 + differ))
        nodes = np.stack([either, a + b], 1).reshape(-1, a.shape[1])
    return nodes[:, 0]


def design(samples: list[Sample], rng: np.random.Generator) -> list[int]:
    doubt, seen = np.zeros((2, len(LOG_LOADS), MAX_LABEL_BITS), np.float32)
    for repeat in range(8):
        for sample in samples:
            # Thinned copies stand for sparse codewords, of which the samples hold few.
            share = 1 if repeat < 4 else np.exp(-rng.uniform(0, 2.5))
            kept = sample.support[rng.random(sample.bits.size) < share]
            slots = slot_count(sample.bits.size if repeat % 2 else max(kept.size, 1))
            spread = np.full(slots, 250, np.float32)
            spread[rng.permutation(slots)[: kept.size]] = kept
            support = genie_support(spread)
            load = np.logaddexp(0, -support).sum() / np.log(2)
            row = np.abs(LOG_LOADS - np.log1p(load)).argmin()
            doubt[row, :slots] += np.exp(-np.minimum(abs(support), 40) / 4)
            seen[row, :slots] += 1
    order: list[int] = []
    while len(order) < LENGTH:
        near = np.exp(-8 * (LOG_LOADS - np.log((len(order) + 8) / OVERSHOOT)) ** 2)
        weight = near @ seen
        need = near @ doubt / (weight + 0.01 * weight[0])
        need *= DISTANCE_BIAS ** np.bitwise_count(np.arange(MAX_LABEL_BITS))
        need[order] = -1
        order += np.argsort(-need, kind="stable")[: 1 + len(order) // 100].tolist()
    return order[:LENGTH]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder of training clips")
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    order = design(collect(arguments.clips, 100, seed=1), np.random.default_rng(1))
    np.savetxt(arguments.output, np.reshape(order, (-1, 16)), "%d")


if __name__ == "__main__":
    main()
