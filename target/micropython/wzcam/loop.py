"""A camera's main loop."""

from .compat import TYPE_CHECKING, const, sleep_ms, ticks_diff, ticks_ms, unsigned_bytes

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .compat import Buffer
    from .encoder import Encoder

_MOST_RECEIVED = const(16)  # packets in a row, so that a flood cannot keep frames from being taken
_NAP_MS = const(20)


class Clock:
    """Milliseconds, and where frames fall on them. To carry on after deep sleep, give all three.

    It adds up differences, because `ticks_ms` wraps at 2^30, sooner than the wire's times do.
    """

    def __init__(self, now_ms: int = 0, first_ms: int | None = None, next_number: int = 0) -> None:
        self._ticks, self._total = ticks_ms(), now_ms
        self.first_ms = first_ms  # when frame 0 was taken
        self.next_number = next_number

    def now(self) -> int:
        ticks = ticks_ms()
        self._total += ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return self._total

    def number_at(self, now_ms: int, rate: tuple[int, int]) -> int:
        if self.first_ms is None:
            return self.next_number
        return (now_ms - self.first_ms) * rate[0] // (1000 * rate[1])

    def until_frame(self, rate: tuple[int, int]) -> int:
        """Return the ms until the next frame's turn, which is never the present one's."""
        now = self.now()
        if self.first_ms is None:
            return 1000 * rate[1] // rate[0]
        number = max(self.number_at(now, rate) + 1, self.next_number)
        return self.first_ms - (-number * 1000 * rate[1] // rate[0]) - now


class _Camera:
    """Captures, numbers and stamps frames."""

    def __init__(
        self, encoder: "Encoder", capture: "Callable[[], Buffer | None]", clock: Clock, pace: bool
    ) -> None:
        self._encoder, self._capture, self._clock, self._pace = encoder, capture, clock, pace
        self._warned = False
        self._refusal: str | None = None

    def is_due(self) -> bool:
        return self._number_at(self._clock.now()) >= self._clock.next_number

    def take_frame(self) -> bool:
        """Return whether `capture` had one."""
        clock = self._clock
        try:
            pixels = self._capture()
        except EOFError:
            self._encoder.end(clock.next_number)
            return False
        if pixels is None or not self._is_whole(pixels):
            return False
        now = clock.now()
        number = self._number_at(now)
        if clock.first_ms is None:
            clock.first_ms = now
        if not self._encoder.submit(pixels, number, now):
            if (refusal := self._encoder.refusal) != self._refusal:
                print("wzcam: skipping frames:", refusal)
            self._refusal = refusal
            return False
        clock.next_number = number + 1
        return True

    def _number_at(self, now: int) -> int:
        clock = self._clock
        return (
            clock.number_at(now, self._encoder.settings.rate) if self._pace else clock.next_number
        )

    def _is_whole(self, pixels: "Buffer") -> bool:
        size, needed = len(unsigned_bytes(pixels)), self._encoder.settings.frame_bytes
        if size < needed and not self._warned:
            # Drivers do this now and then, but a wrong size or format does it for ever.
            print(f"wzcam: skipping frames of {size} bytes, as the settings need {needed}")
            self._warned = True
        return size >= needed


class _Radio:
    """Moves packets, and keeps a link that can sleep awake only while the encoder needs it."""

    def __init__(self, encoder: "Encoder", link: "Any", clock: Clock) -> None:
        self._encoder, self._link, self._clock = encoder, link, clock
        self.can_sleep = hasattr(link, "sleep") and hasattr(link, "wake")
        self._asleep, self._told_ms = self.can_sleep, 0

    def exchange(self) -> None:
        encoder, link, clock = self._encoder, self._link, self._clock
        now = clock.now()
        if self._asleep:
            if encoder.sleep_ms(now):
                encoder.poll(now)  # nothing is due, but this sets the encoder's clock
                return
            # Before the poll, since waking may take longer than the encoder then listens.
            link.wake()
            self._asleep, self._told_ms = False, 0
        # Input first: a reply that came during a slow capture makes a call needless.
        for _ in range(_MOST_RECEIVED):
            length = link.receive()
            if not length:
                break
            encoder.receive(link.packet, length, clock.now())
        while length := encoder.poll(clock.now()):
            link.send(encoder.packet, length)

    def sleep(self, duration_ms: int) -> None:
        if self.can_sleep and duration_ms > self._told_ms:
            self._link.sleep(duration_ms)
            self._asleep, self._told_ms = True, duration_ms


def run(
    encoder: "Encoder",
    capture: "Callable[[], Buffer | None]",
    link: "Any",
    pace: bool = True,
    sleep: "Callable[[int], None] | None" = None,
    clock: Clock | None = None,
) -> None:
    """Stream until `capture` raises EOFError and the host confirms the end; then close the link.

    `capture` returns a frame's bytes, or None if it has none yet. It is called only once the
    previous frame is done with. With `pace`, frames are taken at the nominal rate at most and are
    numbered by the clock, so that the video plays at its true speed however many are missed.
    `sleep` is given the ms for which neither a frame nor the radio is due, and may return sooner.
    """
    clock = clock or Clock()
    camera, radio = _Camera(encoder, capture, clock, pace), _Radio(encoder, link, clock)
    rate, latency_ms = encoder.settings.rate, encoder.settings.latency_ms
    try:
        while not encoder.finished:
            radio.exchange()
            taken = encoder.wants_frame and camera.is_due() and camera.take_frame()
            if taken:
                radio.exchange()
            quiet_ms, frame_ms = encoder.sleep_ms(clock.now()), clock.until_frame(rate)
            if camera.is_due():
                # An encoder that refuses a frame may take it later in the same turn.
                frame_ms = 0 if encoder.wants_frame else 125 * rate[1] // rate[0] + 1
            if quiet_ms:
                radio.sleep(min(quiet_ms, frame_ms + latency_ms))
            idle_ms = min(quiet_ms, frame_ms)
            if not idle_ms or encoder.finished:
                sleep_ms(0 if taken else 1)
            elif sleep:
                sleep(idle_ms)
            else:
                # A link that stays on is still read, for a late reply or a console's Ctrl-C.
                sleep_ms(min(idle_ms, 60000 if radio.can_sleep else _NAP_MS))
    finally:
        link.close()
