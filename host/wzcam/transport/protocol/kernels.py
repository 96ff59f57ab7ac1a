"""The two codes that are too slow to read in Python: the change map and the plain code.

Both read zeros past the end of a packet and report where they stopped, so no packet can take
them out of bounds. They share a file because Numba's cache notices edits only file by file.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

SKIPPED, CHANGED, SETTLED = 0, 1, 2
OLDEST = 255
_LARGEST_INDEX = 4095  # what the 13 bits of a hash key hold; no picture comes near it
_DC, _COUNT, _RUN, _LEVEL = 0, 1, 2, 5


@njit(cache=True)
def read_bit(packet: NDArray[np.uint8], at: int) -> int:
    return int(packet[at >> 3] >> (7 - (at & 7)) & 1) if at < 8 * packet.size else 0


@njit(cache=True)
def read_change_map(
    packet: NDArray[np.uint8],
    at: int,
    first_block: int,
    neighbours: NDArray[np.int32],
    plane: NDArray[np.int32],
    ages: NDArray[np.uint8],
    chances: NDArray[np.int32],
    settle_age: int,
    refresh_log2: int,
    border: bool,
    tick: int,
    fates: NDArray[np.uint8],
) -> int:
    """Fill in the `fates` of a slice's blocks, update `ages` and `chances`, and return the end.

    `neighbours[block]` lists the two blocks of the context's term a, then the four of term c.
    """
    # Only the distance from the coder's `low` matters, so its three ways to shift are one here.
    offset, span = 0, 65536
    for i in range(16):
        offset = 2 * offset + read_bit(packet, at + i)
    for i in range(fates.size):
        block = first_block + i
        a = c = 0
        for n in range(2):
            a += int(ages[neighbours[block, n]] == 0)
        for n in range(2, 6):
            c += int(ages[neighbours[block, n]] == 0)
        b = 2 if ages[block] == 0 else 1 if ages[block] < 8 else 0
        context = (27 if plane[block] else 0) + 9 * a + 3 * b + min(c, 2)
        chance = chances[context]
        part = span * chance >> 15
        if offset < part:
            span = part
            chances[context] = chance + ((32768 - chance) >> 5)
            ages[block] = 0
            fates[i] = CHANGED
        else:
            offset -= part
            span -= part
            chances[context] = chance - (chance >> 5)
            if ages[block] < OLDEST:
                ages[block] += 1
            due = refresh_log2 > 0 and (37 * block + tick) & ((1 << refresh_log2) - 1) == 0
            due = due or (border and a + c > 0)
            fates[i] = SETTLED if due or ages[block] == settle_age else SKIPPED
        while span <= 16384:
            offset = 2 * offset + read_bit(packet, at + 16)
            span *= 2
            at += 1
    return at + 3


# The signature keeps Numba from compiling a copy for each constant context.
@njit("UniTuple(i8, 2)(Array(u1, 1, 'C', readonly=True), i8, i4[::1], i8)", cache=True)
def _adaptive(
    packet: NDArray[np.uint8], at: int, states: NDArray[np.int32], context: int
) -> tuple[int, int]:
    """Return one value of the plain code, or -1 if it is too long, and the bit after it."""
    state = states[context]
    order = 0
    while state >> (4 + order):
        order += 1
    bits = order
    while not read_bit(packet, at):
        at += 1
        bits += 1
        if bits >= 32:
            return -1, at
    word = 1
    for i in range(bits):
        word = 2 * word + read_bit(packet, at + 1 + i)
    value = word - (1 << order)
    states[context] = state + min(value, 4095) - (state >> 3)
    return value, at + 1 + bits


@njit(cache=True)
def plain_states() -> NDArray[np.int32]:
    states = np.empty(8, np.int32)
    for context in range(8):
        states[context] = 64 if context == _DC else 32 if context == _COUNT else 8
    return states


@njit("i8(Array(u1, 1, 'C', readonly=True), i8, i8, i8, i4[::1], i8, i2[::1])", cache=True)
def read_plain_block(
    packet: NDArray[np.uint8],
    at: int,
    start: int,
    stop: int,
    states: NDArray[np.int32],
    dc: int,
    row: NDArray[np.int16],
) -> int:
    """Read one block into a zeroed `row`; `dc` is the last block's. Return the end, or -1."""
    if start == 0:
        value, at = _adaptive(packet, at, states, _DC)
        dc += (value + 1) >> 1 if value & 1 else -(value >> 1)
        if value < 0 or abs(dc) > _LARGEST_INDEX:
            return -1
        row[0] = dc
    if stop == 1:
        return at
    count, at = _adaptive(packet, at, states, _COUNT)
    if count < 0:
        return -1
    position = max(start, 1)
    for _ in range(count):
        run, at = _adaptive(packet, at, states, _RUN + (position >= 6) + (position >= 15))
        position += run
        level, at = _adaptive(packet, at, states, _LEVEL + (position >= 6) + (position >= 15))
        if run < 0 or position >= stop or not 0 <= level < _LARGEST_INDEX:
            return -1
        row[position] = -level - 1 if read_bit(packet, at) else level + 1
        at += 1
        position += 1
    return at


@njit(cache=True)
def read_plain(
    packet: NDArray[np.uint8], at: int, start: int, stop: int, indices: NDArray[np.int16]
) -> int:
    """Read positions start..stop - 1 into each zeroed row of `indices`. Return the end, or -1."""
    states = plain_states()
    dc = 0
    for block in range(indices.shape[0]):
        at = read_plain_block(packet, at, start, stop, states, dc, indices[block])
        if at < 0:
            return -1
        dc = int(indices[block, 0])
    return at if at <= 8 * packet.size else -1


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    packet, none = np.frombuffer(b"", np.uint8), np.empty(0, np.uint8)
    table, row = np.empty((0, 6), np.int32), np.empty(0, np.int32)
    read_change_map(packet, 0, 0, table, row, none, row, 0, 0, False, 0, none)
    read_plain(packet, 0, 0, 1, np.empty((0, 64), np.int16))
