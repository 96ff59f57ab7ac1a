"""The mask of encoder-driven fusion, as a string that a camera holds and a host reads."""

import math

import numpy as np

from wzcam.papers.classic.codewords import Kind
from wzcam.papers.classic.queries import Bits, Dialogue, Query
from wzcam.papers.fusion import Mask, camera_mask
from wzcam.papers.schedules import mask_code
from wzcam.papers.schedules.patterns import LONGEST_PERIOD
from wzcam.transport.protocol.types import Planes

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
    code, field = mask_code.encode(cells), cells.size.bit_length()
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
    return code.reshape(shape) > 0 if length == cells else mask_code.decode(code, shape)


def _grid(planes: Planes) -> tuple[int, int]:
    return planes[0].shape[0] // CELL, planes[0].shape[1] // CELL
