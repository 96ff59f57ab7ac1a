"""Which blocks are coded: signatures, ages and the host's steering."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from wzcam_hil.reference.planes import Place, Samples, ceil_div

OLDEST = 255


@dataclass(frozen=True)
class Steering:
    key: bool = False
    qp_changed: int = 0
    qp_settled: int = 0
    near_threshold: int = 0
    far_threshold: int = 0
    settle_age: int = 0
    refresh_log2: int = 0
    detail_gain: int = 0
    border: bool = False


class Choice(Enum):
    SKIPPED = 0
    CHANGED = 1
    SETTLED = 2


class Selection:
    """What the camera remembers of each block between frames."""

    def __init__(self, order: list[Place], coarse: bool = False) -> None:
        """With `coarse`, as for JPEG input, distances are rounded up to five significant bits."""
        self.order, self._coarse = order, coarse
        self.age = dict.fromkeys(order, OLDEST)
        self.signature = np.zeros((len(order), 4))

    def fresh(self, plane: int, *cells: tuple[int, int]) -> int:
        """Count the blocks at these (row, column) that exist and have age 0."""
        return sum(self.age.get(Place(plane, *cell)) == 0 for cell in cells)

    def distance(self, block: int, now: Samples) -> int:
        exact = int(np.sum((now - self.signature[block]) ** 2))
        unit = 2 ** max(exact.bit_length() - 5, 0) if self._coarse else 1
        return int(ceil_div(exact, unit) * unit)

    def choose(self, block: int, now: Samples, steering: Steering, tick: int) -> Choice:
        """Decide on one block, and update its age and signature."""
        choice = self._age(block, now, steering, tick)
        if choice is not Choice.SKIPPED:
            self.signature[block] = now
        return choice

    def _borders_a_change(self, place: Place) -> bool:
        plane, row, column = place
        if self.fresh(plane, (row, column - 1), (row - 1, column)):
            return True
        if not plane:
            return self.fresh(0, (row, column + 1), (row + 1, column)) > 0
        return self.fresh(0, *((2 * row + y, 2 * column + x) for y in (0, 1) for x in (0, 1))) > 0

    def _age(self, block: int, now: Samples, steering: Steering, tick: int) -> Choice:
        place = plane, row, column = self.order[block]
        if steering.key:
            self.age[place] = OLDEST
            return Choice.SETTLED

        distance = self.distance(block, now)
        near = self.fresh(plane, (row, column), (row, column - 1), (row - 1, column)) > 0
        if distance > (steering.near_threshold if near else steering.far_threshold):
            self.age[place] = 0
            return Choice.CHANGED

        self.age[place] = min(self.age[place] + 1, OLDEST)
        due = steering.refresh_log2 > 0 and (37 * block + tick) % 2**steering.refresh_log2 == 0
        due |= steering.border and self._borders_a_change(place)
        return Choice.SETTLED if due or self.age[place] == steering.settle_age else Choice.SKIPPED
