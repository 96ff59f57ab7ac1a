"""The real clock, except that long sleeps pass at once."""

import utime
from utime import sleep, ticks_diff  # noqa: F401

longest_real_ms = 2000
_skipped_ms = skips = 0


def skip(duration_ms: int) -> None:
    global _skipped_ms, skips
    skips += 1
    _skipped_ms += duration_ms


def sleep_ms(duration_ms: int) -> None:
    (skip if duration_ms > longest_real_ms else utime.sleep_ms)(duration_ms)


def ticks_ms() -> int:
    return utime.ticks_add(utime.ticks_ms(), _skipped_ms)


def time_ns() -> int:
    return utime.time_ns() + 1000000 * _skipped_ms
