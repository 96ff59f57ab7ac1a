"""Which blocks are coded: signatures, ages and the host's steering."""

from ..compat import TYPE_CHECKING, const, micropython, ptr8

if TYPE_CHECKING:
    from ..settings import Settings
    from .planes import Picture
    from .requests import Steering

SKIPPED = const(0)
CHANGED = const(1)
SETTLED = const(2)
_OLDEST = const(255)


class Selection:
    def __init__(self, settings: "Settings", picture: "Picture", steering: "Steering") -> None:
        self._picture, self._steering = picture, steering
        self._signatures = bytearray(4 * settings.blocks)
        self._means = bytearray(4)
        self.tick = 0
        self.context = 0

        # The planes' ages lie one below another. An old block borders each, so that looking at a
        # neighbour needs no test for the edge.
        self._pitch = settings.columns + 1
        chroma_rows = (settings.rows + 1) // 2 + 1
        self._tops = (1, settings.rows + 2, settings.rows + 2 + chroma_rows)
        rows = self._tops[2] + chroma_rows if settings.colour else self._tops[1]
        self._ages = bytearray(b"\xff" * (rows * self._pitch))

    @micropython.viper
    def choose(self, block: int, plane: int, row: int, column: int) -> int:
        """Decide on the located block, and leave its change map context in `context`."""
        steering = self._steering
        ages = ptr8(self._ages)
        pitch = int(self._pitch)
        at = (int(self._tops[plane]) + row) * pitch + column
        age = ages[at]

        before = int(ages[at - 1] == 0) + int(ages[at - pitch] == 0)
        if plane:
            luma = (1 + 2 * row) * pitch + 2 * column
            others = int(ages[luma] == 0) + int(ages[luma + 1] == 0)
            others += int(ages[luma + pitch] == 0) + int(ages[luma + pitch + 1] == 0)
            others = 27 + (others if others < 2 else 2)
        else:
            others = int(ages[at + 1] == 0) + int(ages[at + pitch] == 0)
        self.context = 9 * before + (6 if age == 0 else 3 if age < 8 else 0) + others

        distance = int(self._measure(block))
        choice = SETTLED
        if steering.key:
            ages[at] = _OLDEST
        elif distance > int(
            steering.near_threshold if before > 0 or age == 0 else steering.far_threshold
        ):
            ages[at] = 0
            choice = CHANGED
        else:
            age += int(age < _OLDEST)
            ages[at] = age
            period = 1 << int(steering.refresh_log2)
            due = period > 1 and (37 * block + int(self.tick)) & (period - 1) == 0
            if age != int(steering.settle_age) and int(due) == 0:
                return SKIPPED

        means = ptr8(self._means)
        signatures = ptr8(self._signatures)
        for quarter in range(4):
            signatures[4 * block + quarter] = means[quarter]
        return choice

    @micropython.viper
    def _measure(self, block: int) -> int:
        """Fill `_means`, and return their distance from the block's signature."""
        picture = self._picture
        samples = ptr8(picture.samples)
        pitch = int(picture.pitch)
        start = int(picture.start)
        means = ptr8(self._means)
        signatures = ptr8(self._signatures)
        distance = 0
        for quarter in range(4):
            at = start + 4 * ((quarter >> 1) * pitch + (quarter & 1))
            total = 8
            for _ in range(4):
                total += samples[at] + samples[at + 1] + samples[at + 2] + samples[at + 3]
                at += pitch
            means[quarter] = total >> 4
            difference = (total >> 4) - signatures[4 * block + quarter]
            distance += difference * difference
        return distance
