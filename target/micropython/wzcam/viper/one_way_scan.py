"""Takes a frame's blocks in the order of sending, a packet at a time."""

from ..compat import TYPE_CHECKING, const
from .one_way_blocks import NO_CLASS, Body
from .planes import Picture
from .policy import INTRA, SKIP, SYNDROME
from .signature import Signatures
from .tables import DETAIL_GAIN
from .transform import Indices

if TYPE_CHECKING:
    from ..settings import Settings
    from .bits import Writer
    from .policy import Policy

_OLDEST = const(255)


class Scan:
    def __init__(self, settings: "Settings", policy: "Policy", out: "Writer") -> None:
        self._policy, self.picture = policy, Picture(settings)
        indices = Indices(self.picture, settings.capacity, min(settings.blocks, 8192))
        self._body = Body(policy, indices, out)
        self._signatures = Signatures(self.picture, settings.blocks)
        half = (settings.rows + 1) // 2 if settings.colour else 0
        self._rows = settings.rows, half, half
        self._columns = settings.columns, (settings.columns + 1) // 2, (settings.columns + 1) // 2
        # The planes' ages lie one below another, with an old block above and to the left of each.
        self._pitch = settings.columns + 1
        self._tops = 1, settings.rows + 2, settings.rows + half + 3
        self._ages = bytearray(b"\xff" * ((self._tops[2] + half) * self._pitch))
        self.sent = settings.blocks
        self._plane = self._row = self._column = 0

    def start_frame(self) -> None:
        self.sent = self._plane = self._row = self._column = 0

    def fill_packet(self) -> None:
        self._body.start()
        self.picture.locate(self._plane, self._row)
        while self._add_block() and self._advance():
            pass
        self._body.finish()

    def _add_block(self) -> bool:
        ages, body, column = self._ages, self._body, self._column
        cell = (self._tops[self._plane] + self._row) * self._pitch + column
        distance = self._signatures.measure(self.sent, column, DETAIL_GAIN)
        near = not (ages[cell] and ages[cell - 1] and ages[cell - self._pitch])
        kind = self._policy.classify(self.sent, distance, near, ages[cell])
        if not body.add(kind, column, distance):
            if body.last != NO_CLASS:
                return False
            body.start()
            body.add(INTRA, column, distance)
        if kind != SKIP:
            self._signatures.keep(self.sent)
        ages[cell] = 0 if SYNDROME <= kind <= INTRA else min(ages[cell] + 1, _OLDEST)
        self._policy.observe(distance)
        self.sent += 1
        return True

    def _advance(self) -> bool:
        """Step to the next block, and return whether the packet may take it."""
        self._column += 1
        if self._column < self._columns[self._plane]:
            return True
        self._column, self._row = 0, self._row + 2
        while self._row >= self._rows[self._plane]:
            self._plane, self._row = self._plane + 1, self._row & 1
            if self._plane == 3:
                self._plane, self._row = 0, self._row ^ 1
                if self._policy.moving or not self._row:
                    return False
        self.picture.locate(self._plane, self._row)
        return True
