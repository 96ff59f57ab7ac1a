"""Deep sleep between frames, with the encoder's state kept in a file.

RTC memory would spare the flash, but has only 2 kB on an ESP32, and a state needs 5 bytes a block.
"""

import os
import struct
import time

import machine

import wzcam

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_FILE = "wzcam_state"
_HEAD = "<qqqqq"  # the RTC's time, the planned sleep, and the Clock's three numbers
_SHORTEST_MS = 2000  # a shorter sleep saves less than starting again costs
_AWAY_MS = 10000  # how long to wait for a host before sleeping without it
_COLD_START_MS = 10000  # awake after a reset, so that mpremote and `wzcam flash` can get in


def _rtc_ms() -> int:
    return time.time_ns() // 1000000


class DeepSleeper:
    """Resumes `encoder` if the board woke from deep sleep. Give `run` its `sleep` and `clock`."""

    def __init__(
        self,
        encoder: wzcam.Encoder,
        light_sleep: "Callable[[int], None]",
        power_down: "Callable[[], None]",
    ) -> None:
        self._encoder, self._light_sleep, self._power_down = encoder, light_sleep, power_down
        woke = machine.reset_cause() == machine.DEEPSLEEP_RESET
        self.clock = (self._resume() if woke else None) or wzcam.Clock()
        self._settled_ms = self.clock.now()
        self._earliest_ms = self._settled_ms + (0 if woke else _COLD_START_MS)

    def sleep(self, duration_ms: int) -> None:
        encoder, now = self._encoder, self.clock.now()
        settled = encoder.wants_frame and not encoder.held_frames
        if settled or duration_ms >= _AWAY_MS:
            self._settled_ms = now
        if now < self._earliest_ms:
            self._light_sleep(min(duration_ms, self._earliest_ms - now))
        elif encoder.holds_frame:
            self._light_sleep(duration_ms)  # the rest of that frame is only in RAM
        elif now - self._settled_ms >= _AWAY_MS:
            # Not until the next call: a camera that resumes starts its calls again at full pace.
            self._deep_sleep(max(self.clock.until_frame(encoder.settings.rate), _SHORTEST_MS))
        elif duration_ms >= (_SHORTEST_MS if settled else _AWAY_MS):
            self._deep_sleep(duration_ms)
        else:
            self._light_sleep(duration_ms)

    def _deep_sleep(self, duration_ms: int) -> None:
        clock = self.clock
        first_ms = clock.now() if clock.first_ms is None else clock.first_ms
        head = struct.pack(_HEAD, _rtc_ms(), duration_ms, clock.now(), first_ms, clock.next_number)
        try:
            with open(_FILE, "wb") as file:
                file.write(head)
                file.write(self._encoder.save())
            if hasattr(os, "sync"):
                os.sync()
        except (OSError, MemoryError) as error:
            print("wzcam: not sleeping deeply, as the state cannot be saved:", error)
            self._light_sleep(duration_ms)
            return
        self._power_down()
        machine.deepsleep(duration_ms)

    def _resume(self) -> "wzcam.Clock | None":
        try:
            with open(_FILE, "rb") as file:
                head, state = file.read(struct.calcsize(_HEAD)), file.read()
        except (OSError, MemoryError):
            state = b""
        if state:
            saved_at, planned_ms, now, first_ms, number = struct.unpack(_HEAD, head)
            slept_ms = _rtc_ms() - saved_at
            if not 0 <= slept_ms <= 2 * planned_ms + 60000:  # the RTC was stopped, or set
                slept_ms = planned_ms
            now += slept_ms
            if slept_ms < planned_ms - _SHORTEST_MS:
                # Something woke the board, such as a motion sensor, so its frame is due now.
                frames, seconds = self._encoder.settings.rate
                first_ms = now + -number * 1000 * seconds // frames
            if self._encoder.resume(state, now):
                return wzcam.Clock(now, first_ms if number else None, number)
        print("wzcam: starting a new stream, as there is no usable saved state")
        return None
