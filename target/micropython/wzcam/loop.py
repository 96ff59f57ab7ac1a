"""A camera's main loop."""

from .compat import TYPE_CHECKING, sleep_ms, ticks_diff, ticks_ms, unsigned_bytes

if TYPE_CHECKING:
    from collections.abc import Callable

    from .compat import Buffer
    from .encoder import Encoder
    from .links import SerialLink, UdpLink


class _Clock:
    """Milliseconds since start-up. `ticks_ms` wraps at 2^30, sooner than the wire's times do."""

    def __init__(self) -> None:
        self._ticks = ticks_ms()
        self._total = 0

    def now(self) -> int:
        ticks = ticks_ms()
        self._total += ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return self._total


class _Camera:
    """Captures, numbers and stamps frames."""

    def __init__(
        self, encoder: "Encoder", capture: "Callable[[], Buffer | None]", clock: _Clock, pace: bool
    ) -> None:
        self._encoder, self._capture, self._clock, self._pace = encoder, capture, clock, pace
        self._next_number = 0
        self._first_ms: int | None = None
        self._warned = False

    def offer_frame(self) -> None:
        if self._number_at(self._clock.now()) < self._next_number:
            return
        try:
            pixels = self._capture()
        except EOFError:
            self._encoder.end(self._next_number)
            return
        if pixels is None or not self._is_whole(pixels):
            return
        now = self._clock.now()
        number = self._number_at(now)
        if self._first_ms is None:
            self._first_ms = now
        self._encoder.submit(pixels, number, now)
        self._next_number = number + 1

    def _number_at(self, now: int) -> int:
        if not self._pace or self._first_ms is None:
            return self._next_number
        frames, seconds = self._encoder.settings.rate
        return (now - self._first_ms) * frames // (1000 * seconds)

    def _is_whole(self, pixels: "Buffer") -> bool:
        size, needed = len(unsigned_bytes(pixels)), self._encoder.settings.frame_bytes
        if size < needed and not self._warned:
            # Drivers do this now and then, but a wrong size or format does it for ever.
            print(f"wzcam: skipping frames of {size} bytes, as the settings need {needed}")
            self._warned = True
        return size >= needed


def run(
    encoder: "Encoder",
    capture: "Callable[[], Buffer | None]",
    link: "SerialLink | UdpLink",
    pace: bool = True,
) -> None:
    """Stream until `capture` raises EOFError and the host confirms the end; then close the link.

    `capture` returns a frame's bytes, or None if it has none yet. It is called only once the
    previous frame is done with. With `pace`, frames are taken at the nominal rate at most and are
    numbered by the clock, so that the video plays at its true speed however many are missed.
    """
    clock = _Clock()
    camera = _Camera(encoder, capture, clock, pace)
    try:
        while not encoder.finished:
            received = link.receive()
            if received:
                encoder.receive(link.packet, received, clock.now())
            elif encoder.wants_frame:
                # Only with the input read: a slow capture lets the host's repeats pile up.
                camera.offer_frame()
            length = encoder.poll(clock.now())
            if length:
                link.send(encoder.packet, length)
            elif not received:
                sleep_ms(1)
    finally:
        link.close()
