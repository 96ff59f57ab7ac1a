"""Cameras and viewers that come and go: whether memory stays flat."""

import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple
from itertools import count

import numpy as np

from wzcam.tools.bench.host.actors import Clip, Run
from wzcam.tools.bench.host.process import Host, Memory

_PERIODS = 6
_SAMPLES_PER_PERIOD = 30


def measure_churn(
    host: Host, clip: Clip, cameras: int, seconds: float, stay_s: float, say: Callable[[str], None]
) -> dict[str, object]:
    """The first camera stays throughout. Each other stays for about `stay_s` at a time."""
    deadline = time.monotonic() + seconds
    runs: list[Run] = []

    def visit(run: Run, length_s: float, cut: bool) -> None:
        runs.append(run)
        with ThreadPoolExecutor(3) as pool:
            playing = pool.submit(run.play, host, clip, length_s, 0, cut)
            watching = pool.submit(run.watch, host, playing.done)
            stalling = pool.submit(run.stall, host, "video.ts", playing.done)
        for future in (playing, watching, stalling):
            future.result()

    def come_and_go(seat: int) -> None:
        chance = random.Random(seat)
        for number in count():
            length_s = min(stay_s * chance.uniform(0.5, 1.5), deadline - time.monotonic())
            if length_s <= 0:
                return
            # Every other visit is under a new name, which the hub must in time forget.
            visit(Run(f"camera-{seat}-{number // 2}"), length_s, cut=chance.random() < 0.5)

    periods = []
    with ThreadPoolExecutor(cameras) as pool:
        seats = [pool.submit(visit, Run("steady"), seconds, False)]
        seats += [pool.submit(come_and_go, seat) for seat in range(1, cameras)]
        for period in range(1, _PERIODS + 1):
            samples = []
            for sample in reversed(range(_SAMPLES_PER_PERIOD)):
                left_s = seconds * (1 - (period - (sample + 0.5) / _SAMPLES_PER_PERIOD) / _PERIODS)
                time.sleep(max(deadline - left_s - time.monotonic(), 0))
                samples.append(astuple(host.memory()))
            median = Memory(*(round(float(value), 1) for value in np.median(samples, axis=0)))
            periods.append({"until_s": round(seconds * period / _PERIODS), **vars(median)})
            say(", ".join(f"{name} {value:g}" for name, value in periods[-1].items()))
        for seat in seats:
            seat.result()
    return {
        "streams": len(runs),
        "frames_captured": sum(run.report.frames_captured for run in runs),
        "frames_seen": sum(len(run.seen_at) for run in runs),
        "median_memory": periods,
    }
