"""From indices to a polar syndrome."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from wzcam_hil.reference.transform import Indices, band_of
from wzcam_target import sources

MOST_BITS = 32768


@cache
def order() -> Indices:
    text = (sources.path("core") / "tables" / "syndrome_order.txt").read_text()
    return np.array([int(word) for word in text.split()])


def label_bits(blocks: Indices, positions: range, planes: Sequence[int]) -> Indices:
    """Return the Gray labels' bits: by block, then position, then from the least significant."""
    columns = []
    for position in positions:
        count = planes[band_of(position)]
        v = blocks[:, position] % 2**count
        columns += [(v ^ v >> 1) >> bit & 1 for bit in range(count)]
    return np.array(columns, np.int64).T.ravel()


def scatter(bits: Indices) -> Indices:
    n = max(5, (len(bits) - 1).bit_length())
    a = np.arange(len(bits)) * 0x4F1B % 2**n
    x = np.zeros(2**n, np.int64)
    b = (a ^ a >> (n + 1) // 2) * 0x2C9D % 2**n
    x[b ^ b >> (n + 1) // 2] = bits
    return x


def polar_transform(x: Indices) -> Indices:
    """Return u, with u[i] the XOR of all x[j] for which j & i == i: one bit of i at a time."""
    u = x.copy()
    for bit in range(len(x).bit_length() - 1):
        halves = u.reshape(-1, 2, 2**bit)
        halves[:, 0] ^= halves[:, 1]
    return u


def syndrome(blocks: Indices, positions: range, planes: Sequence[int]) -> list[int] | None:
    """Return the whole syndrome of a piece's blocks, or None if the codeword does not exist."""
    bits = label_bits(blocks, positions, planes)
    if not 0 < len(bits) <= MOST_BITS:
        return None
    u = polar_transform(scatter(bits))
    return list(u[order()[order() < len(u)]].tolist())
