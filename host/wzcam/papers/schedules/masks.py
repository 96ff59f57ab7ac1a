"""The mask of encoder-driven fusion, as a string that a camera holds and a host reads.

Its code is adaptive and arithmetic. As in JBIG, the context is nearby cells.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from wzcam.papers.classic.codewords import Kind
from wzcam.papers.classic.queries import Bits, Dialogue, Query
from wzcam.papers.fusion import Mask, camera_mask
from wzcam.papers.schedules.patterns import LONGEST_PERIOD
from wzcam.transport.protocol.types import Planes

_PRECISION = 16  # bits of a probability, and the least that the interval's width has


def encode(mask: Mask) -> Bits:
    """Return the shortest bits that, followed by zeros, decode to `mask`."""
    low, width, size = 0, 1, 0  # the interval, in units of 2 ** -size
    cells = iter(mask.ravel().tolist())

    def put(zeros: int, total: int) -> int:
        nonlocal low, width, size
        shift = max(_PRECISION + total.bit_length() - width.bit_length(), 0)
        low, width, size = low << shift, width << shift, size + shift
        split, bit = width * zeros // total, next(cells)
        low, width = (low + split, width - split) if bit else (low, split)
        return int(bit)

    _scan(mask.shape, put)
    spare = ((low - 1) ^ (low + width - 1)).bit_length() - 1
    value = (low + width - 1) >> spare << spare if low else 0
    return np.array(list(f"{value:0{size}b}".rstrip("0")), np.uint8)


def decode(bits: Bits, shape: tuple[int, ...]) -> Mask:
    """Any bits give some mask."""
    offset, width = 0, 1
    unread = iter(bits.tolist())

    def take(zeros: int, total: int) -> int:
        nonlocal offset, width
        while width.bit_length() < _PRECISION + total.bit_length():
            offset, width = offset << 1 | next(unread, 0), width << 1
        split = width * zeros // total
        bit = offset >= split
        offset, width = (offset - split, width - split) if bit else (offset, split)
        return int(bit)

    return _scan(shape, take)


def _scan(shape: tuple[int, ...], code: Callable[[int, int], int]) -> Mask:
    """Get each cell in raster order from `code`, which is told the chance of a 0 as a fraction."""
    counts = [[1, 1] for _ in range(16)]
    rows = [[0] * (shape[1] + 2) for _ in range(shape[0] + 1)]
    for above, row in pairwise(rows):
        for x in range(1, shape[1] + 1):
            seen = counts[above[x - 1] << 3 | above[x] << 2 | above[x + 1] << 1 | row[x - 1]]
            row[x] = code(seen[0], seen[0] + seen[1])
            seen[row[x]] += 2
    return np.array(rows, np.bool_)[1:, 1:-1]


CELL = 8  # samples a side; `research/studies/schedule_study.py cells` compares sizes
_ACCOUNT = "change_map"


def distances(number: int) -> tuple[int, int]:
    """Return how many places before and after its frame are the two that a mask chooses between."""
    before, after = divmod(number, LONGEST_PERIOD)
    return before + 1, after + 1


def string(frame: Planes, before: Planes, after: Planes) -> Bits:
    """Zeros follow the code as far as a length can reach, so a damaged one stalls nothing."""
    mask = camera_mask(frame, before, after)
    rows, columns = _grid(frame)
    cells = mask.reshape(rows, CELL, columns, CELL).mean((1, 3)) > 0.5
    code, field = encode(cells), cells.size.bit_length()
    if len(code) >= cells.size:
        code = cells.ravel().astype(np.uint8)
    length = len(code) >> np.arange(field)[::-1] & 1
    return np.concatenate([length.astype(np.uint8), np.pad(code, (0, cells.size - len(code)))])


def fetch(place: int, before: int, after: int, like: Planes) -> Dialogue[Mask]:
    """`before` and `after` are `distances`. There is no check: damage only costs parity."""
    item, shape = (Kind.MASK, place, LONGEST_PERIOD * (before - 1) + after - 1), _grid(like)
    cells = math.prod(shape)
    (field,) = yield [Query(item, 0, cells.bit_length(), _ACCOUNT)]
    length = min(int("".join(map(str, field)), 2), cells)
    (code,) = yield [Query(item, len(field), length, _ACCOUNT)]
    return code.reshape(shape) > 0 if length == cells else decode(code, shape)


def _grid(planes: Planes) -> tuple[int, int]:
    return planes[0].shape[0] // CELL, planes[0].shape[1] // CELL
