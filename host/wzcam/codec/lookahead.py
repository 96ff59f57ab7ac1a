"""Holds back a stream's frames, so that their pictures can be refined from the ones after them."""

from collections import deque
from dataclasses import replace
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from wzcam.codec.arrays import Indices
from wzcam.codec.effort import Effort
from wzcam.codec.networks import refining_network
from wzcam.codec.refinement import Refiner
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import Planes, StreamInfo

MOST_PICTURES = 16
FEWEST_PICTURES = 5
MOST_BLOCKS = 250_000  # in all the pictures held, each of which takes about 200 bytes
MOST_FRAMES = 64  # with those that only repeat a picture
OVERLAP = 2  # pictures that stay when the rest leave, as too few have come after them


class Pictured(Protocol):
    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def planes(self) -> Planes: ...


Frame = TypeVar("Frame", bound=Pictured)


class Lookahead(Generic[Frame]):
    """Frames leave in the order in which they came, and differ only in their pictures."""

    def __init__(self, info: StreamInfo) -> None:
        self.layout = BlockLayout(info.width, info.height, info.colour)
        self._refiner = Refiner(self.layout)
        self._room = min(max(MOST_BLOCKS // self.layout.count, FEWEST_PICTURES), MOST_PICTURES)
        self._frames: deque[tuple[Frame, bool]] = deque()  # and whether each has a new picture
        self._shown: Planes = ()

    def __len__(self) -> int:
        return len(self._frames)

    @property
    def is_full(self) -> bool:
        return len(self._refiner) >= self._room or len(self._frames) >= MOST_FRAMES

    def add(self, frame: Frame, rows: Indices | None, whole: bool = True) -> None:
        """Take a frame with `Refiner.add`'s arguments, or with no rows if it repeats a picture."""
        if rows is not None:
            self._refiner.add(frame.planes, rows, whole)
        self._frames.append((frame, rows is not None))

    def pass_over(self, rows: Indices | None, whole: bool = True) -> None:
        """Take note of a frame that is shown as it is, or not at all. None may be held."""
        if rows is not None:
            self._refiner.note(rows, whole)
        self._shown = ()

    def release(self, effort: Effort | None, more_to_come: bool = False) -> list[Frame]:
        """Return the frames, or with `more_to_come` most of them. With no effort, as they are."""
        held = len(self._refiner)
        staying = OVERLAP if more_to_come and effort and held >= self._room else 0
        network = refining_network(effort) if effort else None
        pictures = deque(self._refiner.release(held - staying, network))
        released = []
        while self._frames and (pictures or not self._frames[0][1]):
            frame, is_new = self._frames.popleft()
            self._shown = pictures.popleft() if is_new else self._shown
            planes = tuple(plane.copy() for plane in self._shown)
            released.append(replace(frame, planes=planes) if planes else frame)
        return released
