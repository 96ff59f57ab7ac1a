"""The C core, behind the interface that every back end shares."""

from typing import TYPE_CHECKING

from wzcam_target.binding import WORD, load_core, native_settings, status_text, word
from wzcam_target.settings import Mode, PixelFormat, Settings, SkippedFrameError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class Encoder:
    """The camera's side of one stream. It does no I/O: packets and time in, packets out.

    Raises ValueError, naming the setting, if one is out of range.
    """

    def __init__(self, settings: Settings) -> None:
        self._ffi, self._lib = ffi, lib = load_core()
        if not 0 <= settings.build_id <= WORD:
            raise ValueError(f"build_id must fit 32 bits, not {settings.build_id}")
        if not 0 <= settings.bitrate <= 100_000_000:
            raise ValueError(f"bitrate must be 0..100000000, not {settings.bitrate}")
        if not 0 <= settings.expect_loss <= 50:
            raise ValueError(f"expect_loss must be 0..50 percent, not {settings.expect_loss}")
        if (settings.expect_loss or settings.two_links) and settings.mode != Mode.ONE_WAY:
            raise ValueError("expect_loss and two_links are only for the live one-way mode")
        rows, unit = settings.strip_rows, 16 if settings.colour else 8
        if rows % unit or (rows and not 0 < rows <= settings.height):
            raise ValueError(f"strip_rows must be a multiple of {unit}, up to the height")
        if rows and (settings.mode or settings.pixel_format == PixelFormat.JPEG):
            raise ValueError("strip_rows needs feedback, and pixels rather than JPEG files")
        if "\0" in settings.name:
            raise ValueError("the name must not hold a zero byte")
        native = native_settings(ffi, settings)

        self.settings = settings
        self.memory_size: int = lib.wzcam_memory_size(native)
        self.frame_size: int = lib.wzcam_frame_size(native)
        self._memory = ffi.new("uint8_t[]", self.memory_size)
        handle = ffi.new("wzcam_encoder **")
        if status := lib.wzcam_setup(handle, native, self._memory, self.memory_size, ffi.NULL):
            raise ValueError(status_text(status))
        self._encoder = handle[0]
        self._packet = ffi.new("const uint8_t **")
        self._pixels: object = None

    def receive(self, packet: "ReadableBuffer", now_ms: int) -> None:
        """Act on one packet from the host."""
        data = self._ffi.from_buffer("uint8_t[]", packet)
        self._lib.wzcam_receive(self._encoder, data, len(data), now_ms & WORD)
        if not self.holds_frame:
            self._pixels = None

    def poll(self, now_ms: int) -> bytes | None:
        """Return the next packet to send, if there is one."""
        length = self._lib.wzcam_poll(self._encoder, now_ms & WORD, self._packet)
        return bytes(self._ffi.buffer(self._packet[0], length)) if length else None

    def submit(self, pixels: "ReadableBuffer", number: int, time_ms: int) -> None:
        """Code a frame, in place: `pixels` must not change while `holds_frame`.

        Raises ValueError if it is too short, SkippedFrameError for a JPEG file that cannot be used,
        and RuntimeError unless `wants_frame`.
        """
        data = self._ffi.from_buffer(pixels)
        status = self._lib.wzcam_submit(
            self._encoder, data, len(data), number & WORD, time_ms & WORD
        )
        self._check(status, len(data))
        self._pixels = data if self.holds_frame else None

    def start_frame(self, number: int, time_ms: int) -> None:
        """With `strip_rows`: as `submit`, but with the pixels still to come."""
        self._check(self._lib.wzcam_start_frame(self._encoder, number & WORD, time_ms & WORD))

    @property
    def wanted_row(self) -> int | None:
        """The first row of the strip that is wanted now, if one is."""
        row: int = self._lib.wzcam_wanted_row(self._encoder)
        return None if row == self._lib.WZCAM_NO_ROW else row

    def submit_strip(self, pixels: "ReadableBuffer", row: int) -> bool:
        """Code the strip that starts at `row`, and return True; or False if it is not wanted."""
        data = self._ffi.from_buffer(pixels)
        status = self._lib.wzcam_submit_strip(self._encoder, data, len(data), word(row))
        if status == self._lib.WZCAM_FRAME_NOT_WANTED:
            return False
        self._check(status, len(data))
        return True

    def end(self, frames_captured: int) -> None:
        """Say that no more frames will come."""
        self._lib.wzcam_end(self._encoder, frames_captured & WORD)

    @property
    def wants_frame(self) -> bool:
        """Whether there is a host, and room for a frame."""
        return bool(self._lib.wzcam_wants_frame(self._encoder))

    @property
    def holds_frame(self) -> bool:
        """Whether later slices still need the submitted pixels."""
        return bool(self._lib.wzcam_holds_frame(self._encoder))

    @property
    def finished(self) -> bool:
        """Whether the host has confirmed the end of the stream."""
        return bool(self._lib.wzcam_finished(self._encoder))

    @property
    def bad_packets(self) -> int:
        """How many packets were malformed or unknown."""
        return int(self._lib.wzcam_bad_packets(self._encoder))

    @property
    def held_frames(self) -> int:
        """How many frames the host has yet to confirm."""
        return int(self._lib.wzcam_held_frames(self._encoder))

    @property
    def dropped_frames(self) -> int:
        """How many frames were never submitted, or were lost when a stream started again."""
        return int(self._lib.wzcam_dropped_frames(self._encoder))

    @property
    def bad_frames(self) -> int:
        """How many JPEG files were skipped."""
        return int(self._lib.wzcam_bad_frames(self._encoder))

    def sleep_ms(self, now_ms: int) -> int:
        """Return for how long the radio may be off: 0 while it is needed."""
        return int(self._lib.wzcam_sleep_ms(self._encoder, now_ms & WORD))

    def save(self) -> bytes:
        """Return the state for `resume`. Raises RuntimeError one way, and while `holds_frame`."""
        state = self._ffi.new("uint8_t[]", self._lib.wzcam_state_size(self._encoder))
        if not self._lib.wzcam_save(self._encoder, state, len(state)):
            raise RuntimeError("only an encoder with feedback that holds no frame can be saved")
        return bytes(self._ffi.buffer(state))

    def resume(self, state: "ReadableBuffer", now_ms: int) -> bool:
        """Make a new encoder carry on from `state`. Return False if that is not usable."""
        data = self._ffi.from_buffer(state)
        return not self._lib.wzcam_resume(self._encoder, data, len(data), now_ms & WORD)

    def _check(self, status: int, size: int = 0) -> None:
        if status == self._lib.WZCAM_SHORT_FRAME:
            raise ValueError(f"{status_text(status)}: {size} of {self.frame_size} bytes")
        if status >= self._lib.WZCAM_JPEG_DAMAGED:
            raise SkippedFrameError(status_text(status))
        if status:
            raise RuntimeError(status_text(status))
