"""Deep sleep. It passes at once on the mock clock, and the test's boot loop then starts again."""

import time

PWRON_RESET, DEEPSLEEP_RESET = 1, 4
_cause = PWRON_RESET
woken_after_ms = 1 << 30  # a test's motion sensor


class Reboot(BaseException):
    pass


def reset_cause() -> int:
    return _cause


def deepsleep(duration_ms: int) -> None:
    global _cause
    _cause = DEEPSLEEP_RESET
    time.skip(min(duration_ms, woken_after_ms))
    raise Reboot
