"""Records a real host's conversation with the encoder, to be played again on a board.

Playing it back leaves the host's speed out of the figures, and checks each of the board's packets.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING

from wzcam.errors import WzcamError
from wzcam.tools.boards.interface import Board, Pixels
from wzcam_target import Encoder, Settings

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_HELLO = 0x80


@dataclass(frozen=True)
class _Request:
    packet: bytes


@dataclass(frozen=True)
class _Frame:
    number: int
    time_ms: int


@dataclass(frozen=True)
class _Reply:
    packet: bytes


class Recorder(Encoder):
    """The C core, taking notes. Frames go to the empty file `spool`, so a clip may be long."""

    def __init__(self, settings: Settings, spool: IO[bytes]) -> None:
        super().__init__(settings)
        self.frames = 0
        self._spool = spool
        self._events: list[_Request | _Frame | _Reply | int] = []

    def receive(self, packet: "ReadableBuffer", now_ms: int) -> None:
        super().receive(packet, now_ms)
        self._events.append(_Request(bytes(packet)))

    def submit(self, pixels: "Pixels | ReadableBuffer", number: int, time_ms: int) -> None:
        data = bytes(pixels)
        super().submit(data, number, time_ms)
        self._spool.write(data[: self.frame_size])
        self._events.append(_Frame(number, time_ms))
        self.frames += 1

    def end(self, frames_captured: int) -> None:
        super().end(frames_captured)
        self._events.append(frames_captured)

    def poll(self, now_ms: int) -> bytes | None:
        packet = super().poll(now_ms)
        if packet is not None and packet[0] != _HELLO:
            self._events.append(_Reply(packet))
        return packet

    @property
    def replies(self) -> list[bytes]:
        return [event.packet for event in self._events if isinstance(event, _Reply)]

    def play(self, board: Board, on_frame: Callable[[], None]) -> None:
        """Make the same calls on a fresh board, which must give the same packets."""
        self._spool.seek(0)
        number = 0
        for event in self._events:
            match event:
                case _Request(packet):
                    board.receive(packet, 0)
                case _Frame(number, time_ms):
                    board.submit(self._spool.read(self.frame_size), number, time_ms)
                    on_frame()
                case _Reply(packet):
                    if board.poll(0) != packet:
                        raise WzcamError(
                            f"the board's packets differ from the C core's at frame {number}: "
                            "flash it again, from this version"
                        )
                case int(frames_captured):
                    board.end(frames_captured)
