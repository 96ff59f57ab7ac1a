"""One encoder interface over the two back ends."""

from .compat import TYPE_CHECKING, unsigned_bytes
from .settings import GRAY, Settings

if TYPE_CHECKING:
    from typing import Any

    from .compat import Buffer
    from .native import Core as NativeCore
    from .viper.core import Core as ViperCore


def _load(backend: str | None) -> "tuple[str, type[NativeCore | ViperCore]]":
    # Imported on demand: the back end that is not used need not be on the board.
    if backend not in (None, "native", "viper"):
        raise ValueError(f"backend is {backend}, but must be native or viper")
    if backend != "viper":
        try:
            from . import native

            return "native", native.Core
        except (ImportError, ValueError) as error:
            # ValueError is a module built for another processor or MicroPython version.
            if backend == "native":
                raise ImportError(f"wzcam_native.mpy cannot be loaded: {error}")  # noqa: B904
            if isinstance(error, ValueError):
                print("wzcam: using viper, as wzcam_native.mpy cannot be loaded:", error)
    from .viper import core

    return "viper", core.Core


class Encoder:
    """The camera's side of the protocol. It does no I/O, and allocates nothing after set-up.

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
        self.backend, core = _load(backend)
        self._core = core(self.settings, self.packet)
        self._pixels: Buffer | None = None

    @property
    def wants_frame(self) -> bool:
        """The host is waiting for a frame: call `submit`."""
        return self._core.wants_frame()

    @property
    def holds_frame(self) -> bool:
        """The last frame is still being read, so its buffer must not change."""
        return self._core.holds_frame()

    @property
    def finished(self) -> bool:
        """The host has confirmed the end of the stream."""
        return self._core.finished()

    @property
    def bad_packets(self) -> int:
        return self._core.bad_packets()

    def receive(self, packet: "Buffer", length: int, now_ms: int) -> None:
        """Act on the host's packet, which is the first `length` bytes of `packet`."""
        if not 0 <= length <= len(packet):
            raise ValueError(f"length is {length}, but the buffer has {len(packet)} bytes")
        self._core.receive(unsigned_bytes(packet), length, now_ms)
        self._let_go()

    def poll(self, now_ms: int) -> int:
        """Return how many bytes of `self.packet` to send now; 0 if there is nothing to send."""
        return self._core.poll(now_ms)

    def submit(self, pixels: "Buffer", number: int, time_ms: int) -> None:
        """Code a frame, which is read in place. Call it only when `wants_frame`."""
        if not self._core.wants_frame():
            raise RuntimeError("the encoder does not want a frame now")
        pixels = unsigned_bytes(pixels)
        needed = self.settings.frame_bytes
        if len(pixels) < needed:
            raise ValueError(f"the frame has {len(pixels)} bytes, but {needed} are needed")
        # The C core keeps a bare pointer, which would not keep the buffer from being collected.
        self._pixels = pixels
        self._core.submit(pixels, number, time_ms)
        self._let_go()

    def end(self, frames_captured: int) -> None:
        """End the stream after the frame in hand."""
        self._core.end(frames_captured)

    def _let_go(self) -> None:
        if not self._core.holds_frame():
            self._pixels = None
