"""What every board offers."""

from typing import TYPE_CHECKING, Protocol, TypeAlias

from wzcam.transport import board

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Pixels: TypeAlias = "ReadableBuffer"
"""One frame's buffer, laid out as the settings say."""


class Board(board.Board, Protocol):
    """The camera's side of docs/formats/live-1.md, wherever it runs."""

    @property
    def holds_frame(self) -> bool: ...
