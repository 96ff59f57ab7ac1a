"""What every board offers."""

from typing import TYPE_CHECKING, Protocol, TypeAlias, runtime_checkable

from wzcam.transport import board

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Pixels: TypeAlias = "ReadableBuffer"
"""One frame's buffer, laid out as the settings say."""

FOREVER = 0xFFFFFFFF
"""What `sleep_ms` gives when no packet will be due until something else happens."""


class Board(board.Board, Protocol):
    """The calls that move frames and packets, which a camera of any release has."""

    @property
    def holds_frame(self) -> bool: ...


@runtime_checkable
class SleepingBoard(Board, Protocol):
    """The camera's side of docs/formats/live-2.md, wherever it runs. wzcam.h explains each call."""

    @property
    def held_frames(self) -> int: ...

    @property
    def dropped_frames(self) -> int: ...

    @property
    def bad_frames(self) -> int: ...

    def sleep_ms(self, now_ms: int, /) -> int: ...

    def save(self) -> bytes: ...

    def resume(self, state: bytes, now_ms: int, /) -> bool: ...
