"""The shapes of codewords, and the checks that tell whether decoded indices are the camera's.

Answers have no separators, so the host has to know their lengths.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wzcam.transport.protocol.layout import BAND_STARTS
from wzcam.transport.protocol.types import Codeword, Slice

MAX_LABEL_BITS = 32768
SLICE_CHECK_BITS = 24
_WORD = 0xFFFFFFFF


@cache
def syndrome_order(slots: int) -> NDArray[np.int32]:
    """Return the polar indices in the order that they are sent."""
    if slots < MAX_LABEL_BITS:
        order = syndrome_order(MAX_LABEL_BITS)
        return order[order < slots]
    text = files("wzcam.transport.protocol").joinpath("syndrome_order.txt").read_text()
    return np.array(text.split(), np.int32)


def slot_count(label_bits: int) -> int:
    return max(32, 1 << (label_bits - 1).bit_length())


def syndrome_length(header: Slice, codeword: Codeword) -> int:
    """Return the bits in the codeword's whole syndrome, or 0 if the codeword does not exist."""
    block_bits = 0
    for band in range(codeword.first_band, codeword.last_band + 1):
        block_bits += header.planes[band] * (BAND_STARTS[band + 1] - BAND_STARTS[band])
    total = block_bits * len(range(codeword.piece, header.blocks.size, codeword.pieces))
    return syndrome_order(slot_count(total)).size if 0 < total <= MAX_LABEL_BITS else 0


def mix(keys: ArrayLike) -> NDArray[np.uint32]:
    """The wire format's hash."""
    x = np.atleast_1d(keys).astype(np.uint32) * np.uint32(0x9E3779B1)
    x = (x ^ (x >> 15)) * np.uint32(0x85EBCA6B)
    return np.asarray(x ^ (x >> 13), np.uint32)


def _hash(key: int) -> int:
    """`mix` for one key, without NumPy's overhead."""
    x = key * 0x9E3779B1 & _WORD
    x = (x ^ x >> 15) * 0x85EBCA6B & _WORD
    return x ^ x >> 13


def chain_salt(previous_check: int, more: int) -> int:
    """Return the term that ties a slice's check to the slice before it."""
    return _hash(_hash(previous_check) + more)


def slice_check(header: Slice, indices: NDArray[np.int16]) -> int:
    """Return the check that a camera holding `indices`, (coded blocks, 64), puts in `header`."""
    flat = indices.ravel()
    (where,) = (flat != 0).nonzero()
    of_indices = mix(where << 13 | flat.take(where) & 0x1FFF)
    of_blocks = mix((2 * header.blocks + header.settled) << 13)
    qps = header.steering.qp_changed << 8 | header.steering.qp_settled
    total = header.salt + int(of_indices @ of_indices) + int(of_blocks.sum())
    total += _hash(_hash(_hash(int(header.number)) + int(header.time_ms)) + int(qps))
    return (total & _WORD) >> (32 - SLICE_CHECK_BITS)
