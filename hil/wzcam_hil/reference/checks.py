"""The hashes by which the host knows that it decoded the camera's indices."""

import binascii
from collections.abc import Sequence

import numpy as np

from wzcam_hil.reference.selection import Steering
from wzcam_hil.reference.transform import Indices

WORD = 2**32


def mix(x: int) -> int:
    x = x * 0x9E3779B1 % WORD
    x = x ^ x >> 15
    x = x * 0x85EBCA6B % WORD
    return x ^ x >> 13


def crc(seed: int, data: bytes) -> int:
    return binascii.crc_hqx(data, seed)


def index_sum(indices: Indices, ranks: range, positions: range, power: int = 1) -> int:
    """Sum a power of the hashes of the non-zero indices at these ranks and positions."""
    rank, position = np.ix_(ranks, positions)
    q = indices[rank, position]
    keys = rank << 19 | position << 13 | q & 0x1FFF
    return sum(mix(key) ** power for key in keys[q != 0].tolist())


def top_bits(total: int, count: int) -> int:
    return total % WORD >> (32 - count)


def slice_check(
    indices: Indices,
    coded: Sequence[tuple[int, bool]],
    number: int,
    time: int,
    steering: Steering,
    chain: int = 0,
) -> int:
    """Return the 24-bit check.

    `coded` has (block number, settled) for each rank, and `chain` is the term that version 2 adds.
    """
    total = chain + index_sum(indices, range(len(indices)), range(64), power=2)
    total += sum(mix(block << 14 | settled << 13) for block, settled in coded)
    total += mix(mix(mix(number) + time) + (steering.qp_changed << 8 | steering.qp_settled))
    return top_bits(total, 24)
