"""How far each code is from the Slepian-Wolf bound, on a binary symmetric channel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.papers.classic.codes import NAMES, Code, code
from wzcam.papers.classic.queries import Bits


@dataclass(frozen=True)
class Distance:
    """One code's means over many words of one channel."""

    code: str
    length: int
    crossover: float
    entropy: float  # H(X|Y), in bits a source bit
    rate: float  # parity bits a source bit, without the CRC
    over_bound: float  # rate / entropy
    attempts: float
    wrong_words: float  # attempts that fitted the parity with another word, for the CRC to catch


def bits_needed(chosen: Code, bits: Bits, ratios: Floats, entropy: float) -> tuple[int, int, int]:
    """Ask as a decoder does until `bits` come out; count parity bits, attempts and wrong words."""
    parity, have = chosen.parity(bits), chosen.first_ask(entropy)
    attempts = wrong = 0
    while have < chosen.length:
        attempts += 1
        found = chosen.decode(ratios, parity[:have])
        if found is not None:
            if np.array_equal(found, bits):
                return have, attempts, wrong
            wrong += 1
        have = chosen.next_ask(have)
    return chosen.length, attempts, wrong


def measure(
    lengths: Sequence[int] = (396, 1584, 6336),
    crossovers: Sequence[float] = (0.0056, 0.013, 0.0417, 0.11),
    source_bits: int = 200_000,
) -> list[Distance]:
    """Measure each code on about `source_bits` bits for each length and channel.

    The default channels have entropies of 0.05, 0.1, 0.25 and 0.5. Both codes get the same words.
    """
    return [
        _measure_one(name, length, crossover, max(source_bits // length, 1))
        for name, length, crossover in product(NAMES, lengths, crossovers)
    ]


def _measure_one(name: str, length: int, crossover: float, words: int) -> Distance:
    random = np.random.default_rng(length)
    entropy = -sum(p * math.log2(p) for p in (crossover, 1 - crossover))
    sureness = math.log((1 - crossover) / crossover)
    counts = []
    for _ in range(words):
        bits = random.integers(0, 2, length, dtype=np.uint8)
        seen = bits ^ (random.random(length) < crossover)
        ratios = np.where(seen, -sureness, sureness).astype(np.float32)
        counts.append(bits_needed(code(name, length), bits, ratios, entropy * length))
    sent, attempts, wrong = np.mean(counts, axis=0).tolist()
    rate = sent / length
    return Distance(name, length, crossover, entropy, rate, rate / entropy, attempts, wrong)
