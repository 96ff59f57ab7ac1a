"""The check values that decide whether decoded indices are the camera's."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wzcam.transport.protocol.types import Slice

SLICE_CHECK_BITS = 24
_WORD = 0xFFFFFFFF


def mix(keys: ArrayLike) -> NDArray[np.uint32]:
    """The wire format's hash."""
    x = np.atleast_1d(keys).astype(np.uint32) * np.uint32(0x9E3779B1)
    x = (x ^ (x >> 15)) * np.uint32(0x85EBCA6B)
    return np.asarray(x ^ (x >> 13), np.uint32)


def _hash_sum(keys: ArrayLike, power: int = 1) -> int:
    return int((mix(keys) ** power).sum(dtype=np.uint32))


def slice_check(header: Slice, indices: NDArray[np.int16]) -> int:
    """Return the check that a camera holding `indices`, (coded blocks, 64), puts in `header`."""
    flat = indices.ravel()
    where = np.flatnonzero(flat)
    total = _hash_sum(where << 13 | flat[where] & 0x1FFF, power=2)
    total += _hash_sum(header.blocks << 14 | header.settled.astype(np.int32) << 13)
    qps = header.steering.qp_changed << 8 | header.steering.qp_settled
    total += _hash_sum(_hash_sum(_hash_sum(header.number) + header.time_ms & _WORD) + qps & _WORD)
    return (total & _WORD) >> (32 - SLICE_CHECK_BITS)
