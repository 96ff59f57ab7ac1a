"""The fixed entropy code of a recording: adaptive binary decisions, in integers only.

Writing and reading share every function, so they cannot disagree. Each takes the value to write,
which a reader ignores, and returns the value written or read.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from wzcam.transport.protocol.layout import BAND_STARTS

# A block's row: its 64 indices, then these.
QP, BANDS, SETTLED, CODED = range(64, 68)
ROW = 68
MOST_BYTES_PER_BLOCK = 2400  # every decision at the least probability that a context can hold

_LOW, _HIGH, _WINDOW, _AT, _WRITING = range(5)
_WORD = 0xFFFFFFFF
_STARTS = np.array(BAND_STARTS)
_BAND_OF = np.repeat(np.arange(7), np.diff(_STARTS))
_STEPS = np.array([(10, 11, 13, 14, 16, 18)[qp % 6] << qp // 6 for qp in range(52)])

# Where each family of contexts starts.
_CODED, _SETTLED, _SAME, _QP, _BANDS, _DC_SIGN, _SIGN = 0, 4, 8, 9, 73, 81, 82
_MORE, _NONZERO, _DC, _LEVEL = 87, 215, 551, 615
_CONTEXTS = _LEVEL + 32 * 36

Integers = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Rows = NDArray[np.int16]


def new_contexts() -> Integers:
    """Return each context's probability of a 1, in 2^-16, and how often it has been used."""
    return np.tile(np.array([32768, 0], np.int64), (_CONTEXTS, 1))


@njit(cache=True)
def _shift_in(coder: Integers, data: Bytes) -> None:
    byte = int(data[coder[_AT]]) if coder[_AT] < len(data) else 0
    coder[_WINDOW] = (coder[_WINDOW] << 8 & _WORD) | byte


@njit(cache=True)
def _bit(coder: Integers, data: Bytes, contexts: Integers, context: int, value: bool) -> bool:
    chance, uses = contexts[context, 0], contexts[context, 1]
    middle = coder[_LOW] + ((coder[_HIGH] - coder[_LOW]) * chance >> 16)
    bit = value if coder[_WRITING] else bool(coder[_WINDOW] <= middle)
    if bit:
        coder[_HIGH] = middle
        chance += (65536 - chance) // (uses + 2)
    else:
        coder[_LOW] = middle + 1
        chance -= chance // (uses + 2)
    contexts[context, 0], contexts[context, 1] = chance, min(uses + 1, 126)
    while coder[_LOW] >> 24 == coder[_HIGH] >> 24:
        if coder[_WRITING]:
            data[coder[_AT]] = coder[_LOW] >> 24
        else:
            _shift_in(coder, data)
        coder[_AT] += 1
        coder[_LOW] = coder[_LOW] << 8 & _WORD
        coder[_HIGH] = (coder[_HIGH] << 8 & _WORD) | 255
    return bit


@njit(cache=True)
def _tree(coder: Integers, data: Bytes, contexts: Integers, at: int, bits: int, value: int) -> int:
    node = 1
    for shift in range(bits - 1, -1, -1):
        node = 2 * node + _bit(coder, data, contexts, at + node, value >> shift & 1 == 1)
    return node - (1 << bits)


@njit(cache=True)
def _number(coder: Integers, data: Bytes, contexts: Integers, at: int, value: int) -> int:
    """Code 1..32767 as its length in unary, then its lower bits."""
    length = 0
    while length < 14 and _bit(coder, data, contexts, at + length, value >> length + 1 != 0):
        length += 1
    found = 1
    for shift in range(length - 1, -1, -1):
        context = at + (16 + length if shift == length - 1 else 31)
        found = 2 * found + _bit(coder, data, contexts, context, value >> shift & 1 == 1)
    return found


@njit(cache=True)
def _ac(coder: Integers, data: Bytes, contexts: Integers, row: Rows, guess: Integers) -> bool:
    stop = _STARTS[row[BANDS]]
    last = guessed_last = 0
    for position in range(1, stop):
        last = position if row[position] else last
        guessed_last = position if guess[position] else guessed_last
    before = earlier = 0  # the magnitudes at the two previous AC positions
    for position in range(1, stop):
        if position == 1 or before:
            context = _MORE + 2 * position + (guessed_last >= position)
            if not _bit(coder, data, contexts, context, last >= position):
                break
        value, expected = int(row[position]), abs(guess[position])
        busy, band = min(before + earlier, 3), _BAND_OF[position]
        context = _NONZERO + 12 * min(position, 20 + band) + 4 * min(expected, 2) + busy
        earlier, before = before, 0
        if _bit(coder, data, contexts, context, value != 0):
            context = _LEVEL + 32 * (12 * (band // 3) + 2 * min(expected, 5) + busy // 3)
            before = _number(coder, data, contexts, context, abs(value))
            context = _SIGN + 2 + max(min(guess[position], 2), -2)
            value = -before if _bit(coder, data, contexts, context, value < 0) else before
            if not -4096 <= value < 4096:
                return False
            row[position] = value
    return True


@njit(cache=True)
def code_picture(data: Bytes, writing: bool, contexts: Integers, rows: Rows, latest: Rows) -> int:
    """Write `rows` to `data`, or read them into zeroed `rows`; `latest` is then brought up to date.

    Returns the number of bytes, or -1 if a value is out of range.
    """
    coder = np.array([0, _WORD, 0, 0, int(writing)], np.int64)
    if not writing:
        for _ in range(4):
            _shift_in(coder, data)
            coder[_AT] += 1
    guess = np.zeros(64, np.int64)
    qps = np.zeros(2, np.int64)  # the last changed block's, and the last settled one's
    coded = settled = False
    bands, dc = 7, 0
    for block in range(len(rows)):
        row, old = rows[block], latest[block]
        context = _CODED + 2 * coded + old[CODED]
        coded = _bit(coder, data, contexts, context, row[CODED] != 0)
        old[CODED] = coded
        if not coded:
            continue
        context = _SETTLED + 2 * settled + old[SETTLED]
        settled = _bit(coder, data, contexts, context, row[SETTLED] != 0)
        qp = int(qps[int(settled)])
        if not _bit(coder, data, contexts, _SAME, row[QP] == qp and row[BANDS] == bands):
            qp = _tree(coder, data, contexts, _QP, 6, int(row[QP]))
            bands = _tree(coder, data, contexts, _BANDS, 3, int(row[BANDS]))
        if qp > 51 or not bands:
            return -1
        qps[int(settled)] = qp
        row[QP], row[BANDS], row[SETTLED], row[CODED] = qp, bands, settled, 1

        for position in range(64):
            size = (abs(old[position]) * _STEPS[old[QP]] + _STEPS[qp] // 2) // _STEPS[qp]
            guess[position] = min(size, 4095) * np.sign(old[position])
        known = old[BANDS] > 0
        base = int(guess[0]) if known else dc
        change = int(row[0]) - base
        size = _number(coder, data, contexts, _DC + 32 * known, abs(change) + 1) - 1
        dc = base + (-size if size and _bit(coder, data, contexts, _DC_SIGN, change < 0) else size)
        if not -4096 <= dc < 4096 or not _ac(coder, data, contexts, row, guess):
            return -1
        row[0] = dc
        for column in range(ROW):
            old[column] = row[column]
    if not writing:
        return int(coder[_AT]) - 3
    data[coder[_AT]] = coder[_HIGH] >> 24
    return int(coder[_AT]) + 1
