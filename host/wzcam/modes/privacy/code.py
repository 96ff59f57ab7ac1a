"""Reads the adaptive code of private blocks. Zeros follow the data, so no input overruns it."""

from functools import cache
from importlib import resources

import numpy as np
from numba import njit
from numpy.typing import NDArray

from wzcam.codec.indices.range_code import CODED, QP, ROW, SETTLED, Bytes, Integers, Rows
from wzcam.transport.protocol.layout import BAND_STARTS, ZIGZAG

AGE = CODED  # a slot is a row, with this in place of `CODED`
_CHANGED, _SETTLED, _DC, _MORE, _NON_ZERO, _SIGN, _LEVEL, _EVEN = 0, 16, 19, 37, 127, 343, 352, 592
_LOW, _HIGH, _WINDOW, _AT = range(_EVEN + 6, _EVEN + 10)  # the reader's state follows the chances
_UNARY, _RESTING_AGE, _LARGEST = 12, 5, 4095
_WORD = 0xFFFFFFFF
_ZONES = np.repeat(np.arange(7), np.diff(BAND_STARTS)) - 1
_CELLS = 10 * (ZIGZAG // 8 + 2) + ZIGZAG % 8 + 2  # in a grid with a margin of zeros
_SIXTHS_Q8 = np.array([256, 287, 323, 362, 406, 456])


@cache
def _starting_state() -> Integers:
    text = resources.files(__package__).joinpath("chances.txt").read_text()
    chances = 256 * np.array(text.split(), np.int64) + 128
    return np.concatenate([chances, np.full(10, 32768)])


def new_state() -> Integers:
    return _starting_state().copy()


@njit("i8(i8[::1], u1[::1], i8)", cache=True)
def _bit(state: Integers, data: Bytes, context: int) -> int:
    chance = state[context]
    middle = state[_LOW] + ((state[_HIGH] - state[_LOW]) * chance >> 16)
    bit = int(state[_WINDOW] > middle)
    state[_LOW if bit else _HIGH] = middle + bit
    if context < _EVEN:
        state[context] += -(chance >> 6) if bit else (65536 - chance) >> 6
    while state[_LOW] >> 24 == state[_HIGH] >> 24:
        byte = data[state[_AT]] if state[_AT] < data.size else 0
        state[_WINDOW] = state[_WINDOW] << 8 & _WORD | byte
        state[_LOW], state[_HIGH] = state[_LOW] << 8 & _WORD, state[_HIGH] << 8 & _WORD | 255
        state[_AT] += 1
    return bit


@njit("i8(i8[::1], u1[::1], i8)", cache=True)
def _golomb(state: Integers, data: Bytes, context: int) -> int:
    digits, word = 0, 1
    while digits < 15 and _bit(state, data, context + min(digits, 5)):
        digits += 1
    for _ in range(digits):
        word = 2 * word + _bit(state, data, _EVEN)
    return word - 1


@njit("b1(i8[::1], u1[::1], i2[::1], i2[::1], b1, i8)", cache=True)
def _ac(state: Integers, data: Bytes, row: Rows, guess: Rows, known: bool, dc_step: int) -> bool:
    sizes = np.zeros(100, np.int64)
    left = before = matched = 0
    missed = dc_step
    for at in range(1, 64):
        left += int(guess[at] != 0)
    for at in range(1, 64):
        zone, cell, expected = _ZONES[at], _CELLS[at], abs(int(guess[at]))
        outlook = min(left, 2) + (left > 4) if known else 4
        context = _MORE + 15 * zone + 3 * outlook + min(before, 2)
        if (at == 1 or before) and not _bit(state, data, context):
            break
        total = (sizes[cell - 1] + sizes[cell - 10]) * (2 if cell < 30 or cell % 10 == 2 else 1)
        busy = min(total, 2) + (total > 3) if at > 2 else min(dc_step, 3)
        trust = int(missed <= 2 * matched + 3) + int(2 * missed <= matched + 2) if known else 0
        context = _NON_ZERO + 24 * (zone // 2) + 8 * min(expected, 2) + 2 * busy + (trust > 0)
        far = sizes[cell - 2] + sizes[cell - 11] + sizes[cell - 20]
        before = size = _bit(state, data, context + 72 * min(far, 2))
        if size:
            context = _SIGN + 3 * trust + min(expected, 3) - 1 if expected else _EVEN
            flipped = _bit(state, data, context)
            context = _LEVEL + 80 * min(zone, 2) + 16 * (min(expected, 3) + (expected > 5))
            context += 8 * (trust > 1) + 4 * (busy > 2)
            while size <= _UNARY and _bit(state, data, context + min(size - 1, 3)):
                size += 1
            before = size = size + _golomb(state, data, _EVEN) if size > _UNARY else size
            if size > _LARGEST:
                return False
            row[at] = -size if flipped != int(guess[at] < 0) else size
            matched += 0 if flipped else min(size, expected)
        missed += abs(row[at] - guess[at])
        left -= int(expected > 0)
        sizes[cell] = size
    return True


@njit("b1(i8[::1], u1[::1], b1, i8, i8, i2[:, ::1], i8[:, ::1], i2[:, ::1])", cache=True)
def read_blocks(
    state: Integers,
    data: Bytes,
    key: bool,
    changed_qp: int,
    settled_qp: int,
    slots: Rows,
    own_and_above: NDArray[np.int64],
    rows: Rows,
) -> bool:
    """Fill in zeroed `rows`, and bring `slots` up to date. False if a value is out of range."""
    state[_LOW], state[_HIGH], state[_WINDOW], state[_AT] = 0, _WORD, 0, 4
    for at in range(4):
        state[_WINDOW] = state[_WINDOW] << 8 | (data[at] if at < data.size else 0)
    guess = np.zeros(ROW, np.int16)
    changed = dc = 0
    for place in range(len(rows)):
        row, slot = rows[place], slots[own_and_above[place, 0]]
        age = int(slot[AGE])
        if not key:
            context = _CHANGED + 4 * (min(age, 2) + (age == _RESTING_AGE)) + 2 * changed
            changed = _bit(state, data, context + (slots[own_and_above[place, 1], AGE] == 1))
            if not changed and not _bit(state, data, _SETTLED + min(age, 1) + (age == 4)):
                slot[AGE] += int(0 < age < _RESTING_AGE)
                continue
        qp = changed_qp if changed else settled_qp
        finer = min(max(slot[QP] - qp + 12, 0), 24)
        for at in range(64):
            size = abs(slot[at]) * (_SIXTHS_Q8[finer % 6] << finer // 6) + 512 >> 10
            guess[at] = -size if slot[at] < 0 else size
        step = _golomb(state, data, _DC + (0 if not age else 6 if changed else 12))
        dc = (guess[0] if age else dc) + (-step if step and _bit(state, data, _EVEN) else step)
        if abs(dc) > _LARGEST or not _ac(state, data, row, guess, age > 0, step):
            return False
        row[0], row[QP], row[SETTLED], row[CODED] = dc, qp, 1 - changed, 1
        for at in range(1, 64):
            slot[at] = min(max(row[at], -127), 127)
        slot[0], slot[QP], slot[AGE] = dc, qp, 1 if changed else _RESTING_AGE
    return True
