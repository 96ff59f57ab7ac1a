"""Reads a packet's list of blocks, which is too slow in Python. Past the end it reads zeros."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from wzcam.transport.protocol.kernels import plain_states, read_bit, read_plain_block

SKIP, SYNDROME, INTRA, SETTLED, ELSEWHERE, OUTLINE = range(6)
"""Only a description has the last two."""
OUTLINE_POSITIONS = 6  # bands 0 to 2
_LONGEST_RUN_BITS = 16


@njit(cache=True)
def read_blocks(
    packet: NDArray[np.uint8],
    at: int,
    class_bits: int,
    classes: NDArray[np.uint8],
    indices: NDArray[np.int16],
) -> tuple[int, int]:
    """Fill in each block's class, and a zeroed row of `indices` for each that is coded.

    Return the number of blocks and the bit after them, which is -1 if the list is malformed.
    """
    states = plain_states()
    count = coded = dc = 0
    last = -1
    while True:
        kind = 0
        for _ in range(class_bits):
            kind, at = 2 * kind + read_bit(packet, at), at + 1
        if at > 8 * packet.size or kind > OUTLINE:
            return 0, -1
        if kind == last:
            return count, at
        last = kind
        if kind in (SKIP, ELSEWHERE):
            length, word = 1, 1
            while not read_bit(packet, at) and length <= _LONGEST_RUN_BITS:
                at, length = at + 1, length + 1
            for i in range(length):
                word = 2 * word + read_bit(packet, at + 1 + i)
            at += 1 + length
            if count + word - 1 > classes.size:
                return 0, -1
            classes[count : count + word - 1] = kind
            count += word - 1
            continue
        more = 1
        while more:
            if count == classes.size or coded == len(indices):
                return 0, -1
            stop = 1 if kind == SYNDROME else OUTLINE_POSITIONS if kind == OUTLINE else 64
            at = read_plain_block(packet, at, 0, stop, states, dc, indices[coded])
            if at < 0:
                return 0, -1
            classes[count], dc = kind, int(indices[coded, 0])
            more = read_bit(packet, at)
            count, coded, at = count + 1, coded + 1, at + 1


def warm_up() -> None:
    """Compile the kernel, or load it from the cache."""
    nothing = np.frombuffer(b"", np.uint8)
    read_blocks(nothing, 0, 2, np.empty(0, np.uint8), np.empty((0, 64), np.int16))
