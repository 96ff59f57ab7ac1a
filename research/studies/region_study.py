"""Measure what grouping and perceptual regions would be worth in the live profile.

Syndromes are the shortest that the real polar code decodes, so no round trip is charged for.
"""

import argparse
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from research.studies.block_choice_replay import BlockChoiceReplay, Choice, Labels, Ranks
from research.training import corpus
from wzcam.codec.arrays import Floats
from wzcam.media.metrics import psnr, rate_at, ssim
from wzcam.papers.classic.estimate import group
from wzcam.transport.protocol.types import Planes

QP = 32
MORE_QP = (0, 2, 5, 9, 14)

Split = Callable[[Floats], NDArray[np.integer]]


def _four_groups(expected_bits: Floats) -> NDArray[np.int8]:
    return group(expected_bits, np.ones(len(expected_bits), bool))


SPLITS: dict[str, tuple[Split, bool]] = {
    "not split": (lambda bits: np.zeros(len(bits), np.int8), False),
    "four groups by expected bits": (_four_groups, True),
    "two groups by expected bits": (lambda bits: _four_groups(bits) // 2, True),
    "four pieces, by rank": (lambda bits: np.arange(len(bits)) % 4, False),
}
"""How to number each block's codeword, and whether the camera has to be sent the numbers."""

CHOICES = {
    "region for every stage": Choice(whole_stages=0),
    "region after the DC": Choice(whole_stages=1),
    "region for the last stage": Choice(whole_stages=3),
    "skip thresholds doubled": Choice(threshold_scale=2),
}


def map_length(numbers: NDArray[np.integer]) -> float:
    """Return the ideal bits of a code that knows how common each number is."""
    counts = np.unique(numbers, return_counts=True)[1]
    return float(counts @ np.log2(numbers.size / counts))


def study_grouping(snippets: list[list[Planes]]) -> None:
    totals = {name: np.zeros(3) for name in SPLITS}

    def watch(labels: Labels, ranks: Ranks) -> None:
        for name, (split, sent) in SPLITS.items():
            numbers = split(labels.expected_bits)
            for number in np.unique(numbers):
                totals[name][:2] += labels.cost(ranks[numbers == number])
            totals[name][2] += map_length(numbers) if sent else 0

    for frames in snippets:
        BlockChoiceReplay(frames, QP, Choice(), watch).run()
    print("| codewords | syndromes | with checks | with the map |")
    for name, bits in totals.items():
        changes = bits.cumsum() / totals["not split"].cumsum() - 1
        print(f"| {name} |", *(f"{each:+.1%} |" for each in changes), flush=True)


def measure(frames: list[Planes], choice: Choice) -> list[float]:
    """Return log bits without and with the maps, PSNR, SSIM and the share of coded blocks left."""
    costs = []
    replay = BlockChoiceReplay(
        frames, QP, choice, lambda labels, ranks: costs.append(labels.cost(ranks))
    )
    pairs = list(zip(frames, replay.run(), strict=True))[1:]
    bits = float(np.sum(costs)) + replay.header_bits
    return [
        np.log(bits),
        np.log(bits + replay.map_bits),
        *(float(np.mean([metric(*pair) for pair in pairs])) for metric in (psnr, ssim)),
        replay.blocks_left / max(replay.blocks_coded, 1),
    ]


def study_regions(snippets: list[list[Planes]]) -> None:
    def mean(choice: Choice) -> NDArray[np.float64]:
        return np.asarray(np.mean([measure(frames, choice) for frames in snippets], axis=0))

    raised = np.array([mean(Choice(more_qp=more)) for more in MORE_QP])
    curves = [list(zip(np.exp(raised[:, 0]), raised[:, column], strict=True)) for column in (2, 3)]
    print(
        "| choice | blocks left | bits | PSNR | at equal PSNR | at equal SSIM | SSIM, maps free |"
    )
    for name, choice in CHOICES.items():
        bare, whole, quality, similarity, left = mean(choice)
        by_psnr, by_ssim = rate_at(curves[0], quality), rate_at(curves[1], similarity)
        pairs = (whole, by_psnr), (whole, by_ssim), (bare, by_ssim)
        print(
            f"| {name} | {left:.0%} | {np.expm1(whole - raised[0, 0]):+.0%} |",
            f"{quality - raised[0, 2]:+.2f} dB |",
            *(f"{np.exp(ours) / qp - 1:+.1%} |" if qp else "off the curve |" for ours, qp in pairs),
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder of training clips")
    parser.add_argument("--snippets", type=int, default=12)
    arguments = parser.parse_args()
    stream = corpus.snippets(corpus.load_clips(arguments.clips), np.random.default_rng(1000))
    snippets: list[list[Planes]] = [
        [frame[:1] for frame in frames] for frames in islice(stream, arguments.snippets)
    ]
    study_grouping(snippets)
    study_regions(snippets)


if __name__ == "__main__":
    main()
