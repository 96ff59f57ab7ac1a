"""Puts a base together from its pieces, making up lost ones by a Cauchy Reed-Solomon code."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from wzcam.modes.layers.packets import Piece

GROUP = 64  # pieces of the base that share parity, at most
_POLYNOMIAL = 0x11D


class BasePieces:
    def __init__(self, first: Piece) -> None:
        self.first = first
        self._count = -(-first.length // first.size)
        groups = 1 << ((self._count - 1) // GROUP).bit_length()
        self._sizes = [len(range(group, self._count, groups)) for group in range(groups)]
        self._groups: list[dict[int, bytes]] = [{} for _ in range(groups)]
        self._lacking = self._count

    @property
    def complete(self) -> bool:
        return not self._lacking

    def add(self, piece: Piece) -> bool:
        """Return False for a piece that is repeated, of no more use, or not of this base."""
        row, group = divmod(piece.index, len(self._groups))
        held, size = self._groups[group], self.first.size
        if (piece.length, piece.size) != (self.first.length, size) or row in held:
            return False
        if len(held) == self._sizes[group] or self._sizes[group] <= row < GROUP or row >= 2 * GROUP:
            return False
        held[row] = piece.data.ljust(size, b"\0")
        self._lacking -= 1
        return True

    def join(self) -> bytes:
        """Return the base, once it is complete."""
        groups = [_solve(held) for held in self._groups]
        places = (divmod(index, len(groups)) for index in range(self._count))
        return b"".join(groups[group][row] for row, group in places)[: self.first.length]


@cache
def _field() -> tuple[NDArray[np.uint8], NDArray[np.intp]]:
    """Return GF(256)'s products and inverses."""
    products, doubled, other = np.zeros((256, 256), int), np.arange(256), np.arange(256)
    for bit in range(8):
        products ^= np.outer(doubled, other >> bit & 1)
        doubled = doubled << 1 ^ (doubled >> 7) * _POLYNOMIAL
    return products.astype(np.uint8), (products == 1).argmax(1)


def _solve(held: dict[int, bytes]) -> dict[int, bytes]:
    """`held` has as many rows as the group has pieces of the base."""
    lost = [column for column in range(len(held)) if column not in held]
    if not lost:
        return held
    products, inverses = _field()
    rows = np.array([row for row in held if row >= GROUP])
    sums = np.array([np.frombuffer(held[row], np.uint8) for row in rows])
    for column in (column for column in held if column < GROUP):
        sums ^= products[inverses[rows ^ column][:, None], np.frombuffer(held[column], np.uint8)]
    system = np.hstack([inverses[rows[:, None] ^ np.array(lost)].astype(np.uint8), sums])
    for pivot in range(len(lost)):  # no minor of a Cauchy matrix is zero
        line = products[inverses[system[pivot, pivot]], system[pivot]]
        system ^= products[system[:, pivot, None], line]
        system[pivot] = line
    return held | {column: system[at, len(lost) :].tobytes() for at, column in enumerate(lost)}
