"""The calls that every back end has, in front of the camera that the settings choose."""

from typing import TYPE_CHECKING

from wzcam.tools.boards.interface import FOREVER, Pixels
from wzcam_hil.reference import saved_state
from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.checks import WORD
from wzcam_hil.reference.feedback import FeedbackCamera
from wzcam_hil.reference.frame import read_frame
from wzcam_hil.reference.one_way import OneWayCamera
from wzcam_hil.reference.signature import DETAIL_GAIN
from wzcam_hil.reference.stream import Stream
from wzcam_target import Settings, SkippedFrameError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class Encoder:
    """Packets and frames in, packets out. `stream`, `description` and `sent` show the working."""

    def __init__(self, settings: Settings, detail_gain: int = DETAIL_GAIN) -> None:
        """With feedback, the host steers the gain and this one is not used."""
        self.settings = settings
        self.sent = Writer()
        # One way, the camera with feedback is left idle, and its counts stay at 0.
        self._feedback = FeedbackCamera(settings)
        self._one_way = OneWayCamera(settings, detail_gain) if settings.mode else None
        self._frames_captured: int | None = None

    @property
    def stream(self) -> Stream | None:
        return self._feedback.stream

    @property
    def description(self) -> bytes:
        return self._feedback.description

    @property
    def wants_frame(self) -> bool:
        if self._one_way:
            return not self._one_way.blocks_left and self._frames_captured is None
        return self.stream is not None and self.stream.wants_frame

    @property
    def holds_frame(self) -> bool:
        if self._one_way:
            return self._one_way.blocks_left
        return self.stream is not None and self.stream.slicer.blocks_left

    @property
    def finished(self) -> bool:
        return not self._one_way.ends_left if self._one_way else self._feedback.finished

    @property
    def bad_packets(self) -> int:
        return self._feedback.bad_packets

    @property
    def held_frames(self) -> int:
        return self.stream.ring.held_frames if self.stream else 0

    @property
    def dropped_frames(self) -> int:
        return self._feedback.dropped_frames

    @property
    def bad_frames(self) -> int:
        return self._feedback.bad_frames

    def receive(self, packet: bytes, now_ms: int) -> None:
        if not self._one_way:
            self._feedback.receive(bytes(packet), now_ms % WORD)

    def poll(self, now_ms: int) -> bytes | None:
        if self.finished:
            return None
        if self._one_way:
            packet = self._one_way.next_packet(self._frames_captured)
        else:
            packet = self._feedback.poll(now_ms % WORD)
        self.sent = packet or self.sent
        return packet.packet() if packet else None

    def submit(self, pixels: Pixels, number: int, time_ms: int) -> None:
        if not self.wants_frame:
            raise RuntimeError("the encoder does not want a frame now")
        try:
            frame = read_frame(self.settings, bytes(pixels))
        except SkippedFrameError:
            self._feedback.bad_frames += 1
            raise
        (self._one_way or self._feedback).submit(frame, number, time_ms)

    def end(self, frames_captured: int) -> None:
        self._frames_captured = frames_captured
        self._feedback.end(frames_captured)

    def sleep_ms(self, now_ms: int) -> int:
        if self.finished or (self._one_way and self.wants_frame):
            return FOREVER
        return 0 if self._one_way else self._feedback.sleep_ms(now_ms % WORD)

    def save(self) -> bytes:
        if self._one_way or self.holds_frame:
            raise RuntimeError("only an encoder with feedback that holds no frame can be saved")
        return saved_state.save(self._feedback)

    def resume(self, state: "ReadableBuffer", now_ms: int) -> bool:
        camera = saved_state.load(bytes(state), self._feedback.settings)
        if camera:
            self._feedback = camera
            camera.resume(now_ms % WORD)
        return camera is not None
