"""One encoder interface over the two back ends."""

from .compat import TYPE_CHECKING, const, unsigned_bytes
from .settings import GRAY, JPEG, Settings

if TYPE_CHECKING:
    from typing import Any

    from .compat import Buffer

# The flags that a back end's functions return.
_WANTS_FRAME = const(1)
_HOLDS_FRAME = const(2)
_FINISHED = const(4)
_REFUSAL_SHIFT = const(3)  # `submit` gives why a JPEG was skipped, above the flags

FOREVER = 0xFFFFFFFF


def _start(backend: str | None, settings: Settings, packet: bytearray) -> "tuple[str, Any, Any]":
    """Return a back end's name, its functions, and the encoder that they take first."""
    if backend not in (None, "native", "viper"):
        raise ValueError(f"backend is {backend}, but must be native or viper")
    jpeg = settings.pixel_format == JPEG
    if jpeg or settings.strip_rows:
        if backend == "viper":
            raise ValueError("JPEG and strip_rows need the native back end, not viper")
        backend = "native"
    # Imported on demand: the back end that is not used need not be on the board.
    if backend != "viper":
        name = "wzcam_native_one_way" if settings.mode else "wzcam_native"
        if jpeg:
            name = "wzcam_native_jpeg"
        try:
            module = __import__(name)
            if not hasattr(module, "submit_strip"):
                raise ValueError("it is from an older wzcam")
        except (ImportError, ValueError) as error:
            # ValueError is a module built for another processor or MicroPython version.
            if backend == "native":
                raise ImportError(f"{name}.mpy cannot be loaded: {error}")  # noqa: B904
            if isinstance(error, ValueError):
                print(f"wzcam: using viper, as {name}.mpy cannot be loaded:", error)
        else:
            from .native import set_up

            return "native", module, set_up(module, settings)
    if settings.expect_loss or settings.two_links:
        raise ValueError("expect_loss and two_links need the native back end, not viper")
    if settings.mode:
        from .viper.one_way import OneWayCore

        return "viper", OneWayCore, OneWayCore(settings, packet)
    from .viper.core import Core

    return "viper", Core, Core(settings, packet)


class Encoder:
    """The camera's side of the protocol. It does no I/O, and only set-up, `save`, `resume`
    and `refusal` allocate.

    Keyword arguments other than `backend` are those of `Settings`. Times are milliseconds that wrap
    at 2^32.
    """

    def __init__(
        self,
        width: int,
        height: int,
        pixel_format: int = GRAY,
        *,
        backend: str | None = None,
        **options: "Any",
    ) -> None:
        self.settings = Settings(width, height, pixel_format, **options)
        self.packet = bytearray(self.settings.mtu)
        self.backend, self._functions, self._core = _start(backend, self.settings, self.packet)
        self._flags = _WANTS_FRAME if self.settings.mode else 0
        self._refusal = 0
        self._pixels: Buffer | None = None

    @property
    def wants_frame(self) -> bool:
        """There is a host, and room for a frame: call `submit`."""
        return self._flags & _WANTS_FRAME != 0

    @property
    def holds_frame(self) -> bool:
        """The last frame is still being read, so its buffer must not change."""
        return self._flags & _HOLDS_FRAME != 0

    @property
    def finished(self) -> bool:
        """The host has confirmed the end of the stream."""
        return self._flags & _FINISHED != 0

    @property
    def bad_packets(self) -> int:
        return int(self._functions.bad_packets(self._core))

    @property
    def held_frames(self) -> int:
        """How many frames the host has yet to confirm."""
        return int(self._functions.held_frames(self._core))

    @property
    def dropped_frames(self) -> int:
        """How many frames were never submitted, or were lost when a stream started again."""
        return int(self._functions.dropped_frames(self._core))

    @property
    def bad_frames(self) -> int:
        """How many JPEG files were skipped."""
        is_jpeg = self.settings.pixel_format == JPEG
        return int(self._functions.bad_frames(self._core)) if is_jpeg else 0

    @property
    def refusal(self) -> str | None:
        """Why the last `submit` returned False, if it did."""
        return str(self._functions.status_text(self._refusal)) if self._refusal else None

    @property
    def wanted_row(self) -> int | None:
        """With `strip_rows`: the first row of the strip that is wanted now, if one is."""
        row: int = self._functions.wanted_row(self._core) if self.settings.strip_rows else -1
        return None if row < 0 else row

    def receive(self, packet: "Buffer", length: int, now_ms: int) -> None:
        """Act on the host's packet, which is the first `length` bytes of `packet`."""
        self._flags = self._functions.receive(self._core, packet, length, now_ms)
        if not self._flags & _HOLDS_FRAME:
            self._pixels = None

    def poll(self, now_ms: int) -> int:
        """Return how many bytes of `self.packet` to send now; 0 if there is nothing to send."""
        length: int = self._functions.poll(self._core, self.packet, now_ms)
        self._flags = self._functions.flags(self._core)
        return length

    def submit(self, pixels: "Buffer", number: int, time_ms: int) -> bool:
        """Code a frame, which is read in place. Call it only when `wants_frame`.

        Returns False for a JPEG file that cannot be used, which is skipped and counted.
        """
        if not self._flags & _WANTS_FRAME:
            raise RuntimeError("the encoder does not want a frame now")
        pixels = unsigned_bytes(pixels)
        needed = self.settings.frame_bytes
        if len(pixels) < needed and self.settings.pixel_format != JPEG:
            raise ValueError(f"the frame has {len(pixels)} bytes, but {needed} are needed")
        self._flags = self._functions.submit(self._core, pixels, number, time_ms)
        self._refusal = self._flags >> _REFUSAL_SHIFT
        # The C core keeps a bare pointer, which would not keep the buffer from being collected.
        self._pixels = pixels if self._flags & _HOLDS_FRAME else None
        return not self._refusal

    def start_frame(self, number: int, time_ms: int) -> None:
        """With `strip_rows`: as `submit`, but with the pixels still to come."""
        if not (self.settings.strip_rows and self._flags & _WANTS_FRAME):
            raise RuntimeError("the encoder does not want a frame in strips now")
        self._flags = self._functions.start_frame(self._core, number, time_ms)

    def submit_strip(self, pixels: "Buffer", row: int) -> bool:
        """Code the strip that starts at `row`, and return True; or False if it is not wanted."""
        if row != self.wanted_row:
            return False
        self._flags = self._functions.submit_strip(self._core, unsigned_bytes(pixels), row)
        return True

    def end(self, frames_captured: int) -> None:
        """End the stream after the frame in hand."""
        self._flags = self._functions.end(self._core, frames_captured)

    def sleep_ms(self, now_ms: int) -> int:
        """Return for how long the radio may be off: 0 while needed. A frame can shorten it."""
        duration: int = self._functions.sleep_ms(self._core, now_ms)
        return FOREVER if duration < 0 else duration

    def save(self) -> "Buffer":
        """Return the state for `resume`. Raises RuntimeError one way, and while `holds_frame`."""
        state: Buffer = self._functions.save(self._core)
        if not state:
            raise RuntimeError("only an encoder with feedback that holds no frame can be saved")
        return state

    def resume(self, state: "Buffer", now_ms: int) -> bool:
        """Make a new encoder carry on from `state`. Return False if that is not usable."""
        resumed = bool(self._functions.resume(self._core, unsigned_bytes(state), now_ms))
        self._flags = self._functions.flags(self._core)
        return resumed
