"""Compare syndrome codes on real codewords: the shortest syndrome that decodes, over the ideal."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from research.studies.ldpca import ACCUMULATOR, Ldpca
from research.training.codewords import Sample, collect
from wzcam.codec.arrays import Numbers
from wzcam.codec.syndrome import list_decode
from wzcam.transport.protocol.codewords import MAX_LABEL_BITS, slot_count, syndrome_order
from wzcam_hil.reference import syndrome as reference

Decodes = Callable[[int], bool]
CLASSES = ((30, 200), (200, 800), (800, 2100))  # of ideal length, in bits


def polar(order: Numbers, sample: Sample) -> Decodes:
    order = order[order < slot_count(sample.bits.size)]
    sent = reference.polar_transform(reference.scatter(sample.bits.astype(np.int64)))[order]
    errors = (sample.bits ^ (sample.ratios < 0)).astype(np.uint32)

    def decodes(length: int) -> bool:
        flips, alive = list_decode(sample.ratios, sent[:length].astype(np.uint8), order)
        return bool(alive & ~int(np.bitwise_or.reduce(flips ^ -errors)))

    return decodes


def weight_order() -> Numbers:
    """Rank indices by the usual closed form (He and others, "Beta-expansion")."""
    bits = np.arange(MAX_LABEL_BITS)[:, None] >> np.arange(15) & 1
    return np.argsort(bits @ 2 ** (np.arange(15) / 4), kind="stable")[:4096].astype(np.int32)


def ldpca(degrees: dict[int, float], nested: bool = True) -> Callable[[Sample], Decodes]:
    return lambda sample: Ldpca(sample, degrees, nested).decodes


def shortest(decodes: Decodes, ideal_bits: float) -> tuple[float, int]:
    """Bisect to within 3%; return the length and the number of attempts."""
    low, high, attempts = 0.8 * ideal_bits, min(2.5 * ideal_bits + 40, ACCUMULATOR), 0
    while high > 1.03 * low + 1:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if decodes(round(middle)) else (middle, high)
        attempts += 1
    return (low + high) / 2, attempts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder of training clips")
    parser.add_argument("--codewords", type=int, default=30, help="in each class of length")
    arguments = parser.parse_args()
    samples = collect(arguments.clips, 30, seed=2)
    np.random.default_rng(0).shuffle(samples)
    classes = [
        [each for each in samples if low <= each.ideal_bits < high][: arguments.codewords]
        for low, high in CLASSES
    ]
    codes: dict[str, Callable[[Sample], Decodes]] = {
        "polar, learned order": partial(polar, syndrome_order(MAX_LABEL_BITS)),
        "polar, beta-expansion order": partial(polar, weight_order()),
        "LDPCA, degree 3": ldpca({3: 1.0}),
        "LDPCA, degrees 2, 3, 8": ldpca({2: 0.25, 3: 0.55, 8: 0.2}),
        "LDPCA, degrees 3, 10": ldpca({3: 0.85, 10: 0.15}),
        "LDPC, degrees 3, 10, not nested": ldpca({3: 0.85, 10: 0.15}, nested=False),
    }
    ideal = [sum(each.ideal_bits for each in some) for some in classes]
    apart = [sum(np.logaddexp(0, -each.support).sum() for each in some) for some in classes]
    print("| code |", *(f"{low}-{high} bits |" for low, high in CLASSES), "ms an attempt |")
    bounds = np.divide(apart, ideal) / np.log(2)
    print("| bound for label bits taken apart |", *(f"{each:.2f} |" for each in bounds), "|")
    for name, code in codes.items():
        code(classes[0][0])(64)  # compile before timing
        started = time.process_time()
        found = [np.sum([shortest(code(s), s.ideal_bits) for s in some], 0) for some in classes]
        lengths, attempts = np.transpose(found)
        each_ms = 1000 * (time.process_time() - started) / attempts.sum()
        print(
            f"| {name} |",
            *(f"{each:.2f} |" for each in lengths / ideal),
            f"{each_ms:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
