"""Records a real host's conversation with the encoder, to be played again on a board.

Playing it back leaves the host's speed out of the figures, and checks each of the board's packets.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import IO, TYPE_CHECKING

from wzcam.camera.description import RING_LIMITS
from wzcam.errors import WzcamError
from wzcam.tools.bench.encoder.traffic import Packet, Wake
from wzcam.tools.boards.interface import Board, Pixels
from wzcam_target import Encoder, PixelFormat, Settings, SkippedFrameError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_CLOCK_PERIOD_MS = 1 << 32


@dataclass(frozen=True)
class _Receive:
    packet: bytes
    now_ms: int


@dataclass(frozen=True)
class _Submit:
    number: int
    time_ms: int
    size: int


@dataclass(frozen=True)
class _Poll:
    packet: bytes | None
    now_ms: int


@dataclass(frozen=True)
class _End:
    frames_captured: int


class Recorder(Encoder):
    """The C core, taking notes. Frames go to the empty file `spool`, so a clip may be long."""

    def __init__(self, settings: Settings, spool: IO[bytes]) -> None:
        super().__init__(settings)
        self.frames = 0
        self.wakes: list[Wake] = []  # the radio is off only where `sleep_ms` allowed it
        least = RING_LIMITS[0]
        others = Encoder(replace(settings, ring=least)).memory_size - least
        self.ring_bytes = self.memory_size - others
        self.ring_peak_bytes = 0
        self._empty_state_bytes = len(self.save())
        self._spool = spool
        self._events: list[_Receive | _Submit | _Poll | _End] = []
        self._elapsed_ms = 0  # unlike the encoder's clock, it does not wrap
        self._awake = False

    def receive(self, packet: "ReadableBuffer", now_ms: int) -> None:
        data = bytes(packet)
        super().receive(data, now_ms)
        self._events.append(_Receive(data, now_ms))
        self._note_radio(now_ms, data, sent=False)
        self._note_ring()

    def submit(self, pixels: "Pixels | ReadableBuffer", number: int, time_ms: int) -> None:
        data = bytes(pixels)
        if self.settings.pixel_format != PixelFormat.JPEG:
            data = data[: self.frame_size]
        self._events.append(_Submit(number, time_ms, self._spool.write(data)))
        super().submit(data, number, time_ms)
        self.frames += 1
        self._note_ring()

    def end(self, frames_captured: int) -> None:
        super().end(frames_captured)
        self._events.append(_End(frames_captured))

    def poll(self, now_ms: int) -> bytes | None:
        packet = super().poll(now_ms)
        # A poll that gives nothing only sets the clock, so the last of a run stands for them all.
        if self._events and isinstance(last := self._events[-1], _Poll) and last.packet is None:
            self._events.pop()
        self._events.append(_Poll(packet, now_ms))
        self._note_radio(now_ms, packet, sent=True)
        return packet

    def play(self, board: Board, on_frame: Callable[[], None]) -> None:
        """Make the same calls on a fresh board, which must give the same packets."""
        self._spool.seek(0)
        number = 0
        for event in self._events:
            match event:
                case _Receive(packet, now_ms):
                    board.receive(packet, now_ms)
                case _Submit(number, time_ms, size):
                    with suppress(SkippedFrameError):  # as it was the first time
                        board.submit(self._spool.read(size), number, time_ms)
                    on_frame()
                case _Poll(expected, now_ms):
                    if board.poll(now_ms) != expected:
                        raise WzcamError(
                            f"the board's packets differ from the C core's at frame {number}: "
                            "flash it again, from this version"
                        )
                case _End(frames_captured):
                    board.end(frames_captured)

    def _note_radio(self, now_ms: int, packet: bytes | None, sent: bool) -> None:
        self._elapsed_ms += (now_ms - self._elapsed_ms) % _CLOCK_PERIOD_MS
        now_s, needed = self._elapsed_ms / 1000, not self.sleep_ms(now_ms)
        if self._awake or needed or packet is not None:
            if not self._awake and not (self.wakes and self.wakes[-1].end_s == now_s):
                self.wakes.append(Wake(now_s, now_s))
            self.wakes[-1].end_s = now_s
        if packet is not None:
            self.wakes[-1].packets.append(Packet(now_s, len(packet), sent))
        self._awake = needed

    def _note_ring(self) -> None:
        """A saved state grows by just what the ring holds. A frame is held only if that is full."""
        used = self.ring_bytes if self.holds_frame else len(self.save()) - self._empty_state_bytes
        self.ring_peak_bytes = max(self.ring_peak_bytes, used)
