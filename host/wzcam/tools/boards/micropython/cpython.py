"""The board package's viper back end, run by CPython, which checks every index and store."""

from wzcam.tools.boards.interface import Pixels
from wzcam.tools.boards.micropython import package
from wzcam.tools.boards.micropython.remote import arguments
from wzcam_target import Settings


class ViperEncoder:
    def __init__(self, settings: Settings) -> None:
        self._encoder = package.load().Encoder(backend="viper", **arguments(settings))

    @property
    def wants_frame(self) -> bool:
        return bool(self._encoder.wants_frame)

    @property
    def holds_frame(self) -> bool:
        return bool(self._encoder.holds_frame)

    @property
    def finished(self) -> bool:
        return bool(self._encoder.finished)

    @property
    def bad_packets(self) -> int:
        return int(self._encoder.bad_packets)

    @property
    def held_frames(self) -> int:
        return int(self._encoder.held_frames)

    @property
    def dropped_frames(self) -> int:
        return int(self._encoder.dropped_frames)

    @property
    def bad_frames(self) -> int:
        return int(self._encoder.bad_frames)

    def receive(self, packet: bytes, now_ms: int) -> None:
        self._encoder.receive(packet, len(packet), now_ms)

    def poll(self, now_ms: int) -> bytes | None:
        return bytes(self._encoder.packet[: self._encoder.poll(now_ms)]) or None

    def submit(self, pixels: Pixels, number: int, time_ms: int) -> None:
        self._encoder.submit(bytes(pixels), number, time_ms)

    def end(self, frames_captured: int) -> None:
        self._encoder.end(frames_captured)

    def sleep_ms(self, now_ms: int) -> int:
        return int(self._encoder.sleep_ms(now_ms))

    def save(self) -> bytes:
        return bytes(self._encoder.save())

    def resume(self, state: bytes, now_ms: int) -> bool:
        return bool(self._encoder.resume(state, now_ms))
