"""Which blocks are coded: signatures, ages and the host's steering."""

from ..compat import TYPE_CHECKING, const, micropython, ptr8
from .signature import Signatures

if TYPE_CHECKING:
    from ..settings import Settings
    from .orders import Steering
    from .planes import Picture

SKIPPED = const(0)
CHANGED = const(1)
SETTLED = const(2)
_OLDEST = const(255)


class Selection:
    def __init__(self, settings: "Settings", picture: "Picture", steering: "Steering") -> None:
        self._steering = steering
        self.signatures = Signatures(picture, settings.blocks)
        self.key = False
        self.watch = -1  # unless negative, a scan only looks for a distance above this
        self.tick = self.distance = self.gain_q6 = 0
        self.choice = SKIPPED
        self.decisions = bytearray(settings.columns)  # 2 * context + changed

        # The planes' ages lie one below another. An old block borders each, so that looking at a
        # neighbour needs no test for the edge.
        self._pitch = settings.columns + 1
        chroma_rows = (settings.rows + 1) // 2 + 1
        self._tops = (1, settings.rows + 2, settings.rows + 2 + chroma_rows)
        rows = self._tops[2] + chroma_rows if settings.colour else self._tops[1]
        self.ages = bytearray(b"\xff" * (rows * self._pitch))

    @micropython.viper
    def scan(self, block: int, plane: int, row: int, column: int, most: int) -> int:
        """Decide on up to `most` blocks of the located row, stopping after one that is coded.

        Return how many. `choice` and `distance` are then the last one's, and `decisions` has what
        the change map needs of each. A run is one call because calls and attributes cost more than
        the samples.
        """
        steering = self._steering
        key = int(self.key)
        watch = int(self.watch)
        near_threshold = int(steering.near_threshold)
        far_threshold = int(steering.far_threshold)
        settle_age = int(steering.settle_age)
        refresh_mask = (1 << int(steering.refresh_log2)) - 1
        border = int(steering.border)
        tick = int(self.tick)
        gain_q6 = int(self.gain_q6)
        signatures = self.signatures
        decisions = ptr8(self.decisions)
        ages = ptr8(self.ages)
        pitch = int(self._pitch)
        cell = (int(self._tops[plane]) + row) * pitch + column
        luma = (1 + 2 * row) * pitch + 2 * column

        count = 0
        distance = 0
        choice = SKIPPED
        while count < most and choice == SKIPPED:
            distance = int(signatures.measure(block, column + count, gain_q6))
            if watch >= 0:
                choice = int(distance > watch)
                count += 1
                block += 1
                continue

            age = ages[cell]
            before = int(ages[cell - 1] == 0) + int(ages[cell - pitch] == 0)
            if plane:
                others = int(ages[luma] == 0) + int(ages[luma + 1] == 0)
                others += int(ages[luma + pitch] == 0) + int(ages[luma + pitch + 1] == 0)
                others = others if others < 2 else 2
            else:
                others = int(ages[cell + 1] == 0) + int(ages[cell + pitch] == 0)
            context = 9 * before + (6 if age == 0 else 3 if age < 8 else 0) + others
            if plane:
                context += 27

            if key:
                age = _OLDEST
                choice = SETTLED
            elif distance > (near_threshold if before > 0 or age == 0 else far_threshold):
                age = 0
                choice = CHANGED
            else:
                age += int(age < _OLDEST)
                due = refresh_mask > 0 and (37 * block + tick) & refresh_mask == 0
                if due or age == settle_age or border * (before + others) > 0:
                    choice = SETTLED
            ages[cell] = age
            decisions[count] = 2 * context + int(choice == CHANGED)
            if choice != SKIPPED:
                signatures.keep(block)
            count += 1
            block += 1
            cell += 1
            luma += 2
        self.choice = choice
        self.distance = distance
        return count
