"""Chooses a host's effort from its load, so that dropping frames is the last resort.

Load is the share of wall time that a camera keeps its loop busy. That includes waiting for a core,
so the workers of a hub feel each other without being told.
"""

import math
from dataclasses import dataclass

from wzcam.codec.effort import Effort
from wzcam.transport.protocol.types import DecodedFrame, Run

FALLS_ABOVE = 0.85  # of load
RISES_BELOW = {Effort.FAST: 0.35, Effort.DEFAULT: 0.2}  # so that the next effort fits as well
FIRST_HOLD_S = 4.0  # for which the load has to stay that low
LONGEST_HOLD_S = 256.0  # each rise that does not last doubles the hold
LASTING_S = 30.0

SHORTEST_PERIOD_S = 0.5  # that load is measured over
PERIOD_FRAMES, PERIOD_LATENCIES = 4, 2  # and the least that a period holds of those
DRIFT = 0.05  # the share of a period by which a live camera's delay may change
STEADY_PERIODS = 4  # in a row with no more drift, and with time to spare, show a live camera
SPARE_BELOW = 0.75  # of load

_ORDER = list(Effort)


@dataclass
class _Period:
    began_at: float
    busy_before_s: float
    first_delay_s: float  # from a frame's stamp to its picture, plus the clocks' offset
    least_delay_s: float = math.inf
    has_drops: bool = False


class EffortGovernor:
    """A file that is played as fast as the host answers keeps any host busy, and loses nothing by
    it. So the effort stays at its default until the camera shows that it keeps its own time: it
    drops a frame, or its stamps keep step with our clock while we are idle.
    """

    def __init__(self) -> None:
        self._start_run(None)

    def _start_run(self, run: Run | None) -> None:
        self._run, self._effort = run, Effort.DEFAULT
        self._period: _Period | None = None
        self._paced, self._steady_periods, self._least_delay_s = False, 0, math.inf
        self._hold_s, self._calm_since, self._rose_at = FIRST_HOLD_S, math.inf, -math.inf

    def observe(self, frame: DecodedFrame, now: float, busy_s: float) -> Effort:
        """Take each frame as it is made. `busy_s` is a running total."""
        if frame.run is not self._run:
            self._start_run(frame.run)
        period, delay_s = self._period, now - frame.time_ms / 1000
        if frame.repeated:
            if period:
                period.has_drops = True
            return self._effort
        if period:
            period.least_delay_s = min(period.least_delay_s, delay_s)
            frames_s = float(PERIOD_FRAMES / frame.info.rate)
            seconds = now - period.began_at
            if seconds < max(SHORTEST_PERIOD_S, frames_s, PERIOD_LATENCIES * frame.info.latency_s):
                return self._effort
            load = (busy_s - period.busy_before_s) / seconds
            self._judge_pace(period, seconds, load)
            if self._paced:
                catching_up = delay_s < period.first_delay_s - DRIFT * seconds
                self._follow(load, catching_up, now)
        self._period = _Period(now, busy_s, delay_s)
        return self._effort

    def _judge_pace(self, period: _Period, seconds: float, load: float) -> None:
        in_step = abs(period.least_delay_s - self._least_delay_s) < DRIFT * seconds
        self._least_delay_s = period.least_delay_s
        self._steady_periods = (self._steady_periods + 1) * (in_step and load < SPARE_BELOW)
        self._paced |= period.has_drops or self._steady_periods >= STEADY_PERIODS

    def _follow(self, load: float, catching_up: bool, now: float) -> None:
        place = _ORDER.index(self._effort)
        calm = load < RISES_BELOW.get(self._effort, 0)
        self._calm_since = min(self._calm_since, now) if calm else math.inf
        if load > FALLS_ABOVE and not catching_up and place:
            lasted = now - self._rose_at > LASTING_S
            self._hold_s = FIRST_HOLD_S if lasted else min(2 * self._hold_s, LONGEST_HOLD_S)
            self._effort = _ORDER[place - 1]
        elif now - self._calm_since >= self._hold_s:
            self._effort, self._calm_since, self._rose_at = _ORDER[place + 1], math.inf, now
