"""The adaptive arithmetic code of each block's `changed` decision."""

from wzcam_hil.reference.planes import Place
from wzcam_hil.reference.selection import Selection

START = (256, 3072, 9216, 16384, 23552, 28672, 32000)


def initial_probabilities() -> list[int]:
    three = range(3)
    return [START[a + b + c] for _chroma in range(2) for a in three for b in three for c in three]


def context(selection: Selection, place: Place) -> int:
    """Return a block's context. Call it before the block's own age is updated."""
    plane, row, column = place
    age = selection.age[place]
    a = selection.fresh(plane, (row, column - 1), (row - 1, column))
    b = 2 if age == 0 else 1 if age <= 7 else 0
    if plane == 0:
        c = selection.fresh(0, (row, column + 1), (row + 1, column))
    else:
        covered = [(2 * row + down, 2 * column + right) for down in (0, 1) for right in (0, 1)]
        c = min(selection.fresh(0, *covered), 2)
    return 27 * (plane > 0) + 9 * a + 3 * b + c


class MapCoder:
    """Codes one slice's decisions, adapting `probabilities` in place."""

    def __init__(self, probabilities: list[int]) -> None:
        self.probabilities = probabilities
        self.low, self.range, self.pending = 0, 65536, 0
        self.shifts = 0
        self.bits: list[int] = []

    def code(self, context: int, changed: bool) -> None:
        p = self.probabilities[context]
        part = (self.range * p) >> 15
        if changed:
            self.range = part
            self.probabilities[context] += (32768 - p) >> 5
        else:
            self.low += part
            self.range -= part
            self.probabilities[context] -= p >> 5

        while self.range <= 16384:
            if self.low + self.range <= 32768:
                self._emit(0)
            elif self.low >= 32768:
                self._emit(1)
                self.low -= 32768
            else:
                self.pending += 1
                self.low -= 16384
            self.low *= 2
            self.range *= 2
            self.shifts += 1

    def finish(self) -> list[int]:
        v = (self.low + 8191) & ~8191
        self._emit(v >> 15)
        return [*self.bits, v >> 14 & 1, v >> 13 & 1]

    def _emit(self, bit: int) -> None:
        self.bits += [bit] + [1 - bit] * self.pending
        self.pending = 0
