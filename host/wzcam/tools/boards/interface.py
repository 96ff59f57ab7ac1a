"""What every board offers."""

from typing import TYPE_CHECKING, Protocol, TypeAlias

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Pixels: TypeAlias = "ReadableBuffer"
"""One frame's buffer, laid out as the settings say."""

FOREVER = 0xFFFFFFFF
"""What `sleep_ms` gives when no packet will be due until something else happens."""


class Board(Protocol):
    """The calls that move frames and packets, which a camera of any release has."""

    @property
    def wants_frame(self) -> bool: ...

    @property
    def holds_frame(self) -> bool: ...

    @property
    def finished(self) -> bool: ...

    @property
    def bad_packets(self) -> int: ...

    def receive(self, packet: bytes, now_ms: int, /) -> None: ...

    def poll(self, now_ms: int, /) -> bytes | None: ...

    def submit(self, pixels: Pixels, number: int, time_ms: int, /) -> None: ...

    def end(self, frames_captured: int, /) -> None: ...


class SleepingBoard(Board, Protocol):
    """The camera's side of docs/formats/live-2.md, wherever it runs. wzcam.h explains each call."""

    @property
    def held_frames(self) -> int: ...

    @property
    def dropped_frames(self) -> int: ...

    def sleep_ms(self, now_ms: int, /) -> int: ...

    def save(self) -> bytes: ...

    def resume(self, state: bytes, now_ms: int, /) -> bool: ...
