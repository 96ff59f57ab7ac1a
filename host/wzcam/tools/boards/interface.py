"""What every board offers."""

from typing import TYPE_CHECKING, Protocol, TypeAlias

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Pixels: TypeAlias = "ReadableBuffer"
"""One frame's buffer, laid out as the settings say."""


class Board(Protocol):
    """The camera's side of docs/formats/live-1.md, wherever it runs."""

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
