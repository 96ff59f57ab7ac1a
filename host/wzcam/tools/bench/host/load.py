"""Two trials of a hub: cameras that all run at once, and cameras that come and go."""

import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple
from itertools import count
from typing import Any

import numpy as np
import psutil

from wzcam.tools.bench.host.actors import Clip, Run
from wzcam.tools.bench.host.process import Host, Memory

_STAGGER_S = 0.33  # cameras are not switched on together, nor in step
_SETTLE_S = 1.0
_ENDING_S = 15.0


def measure_load(
    host: Host, clip: Clip, cameras: int, seconds: float, stalled: int
) -> dict[str, object]:
    """Return what is dropped, how late pictures are, and what it costs."""
    runs = [Run(f"camera-{number}") for number in range(1, cameras + 1)]
    load_before, hub_before_s = psutil.getloadavg()[0], host.hub_cpu_s()
    psutil.cpu_times_percent()  # which counts from its last call
    with ThreadPoolExecutor(2 * cameras + stalled) as pool:
        playing, watching = [], []
        for index, run in enumerate(runs):
            start = index * len(clip.frames) // cameras
            playing.append(pool.submit(run.play, host, clip, seconds, start))
            watching.append(pool.submit(run.watch, host, playing[-1].done))
            for _ in range(index, stalled, cameras):
                watching.append(pool.submit(run.stall, host, "video.mjpg", playing[-1].done))
            time.sleep(_STAGGER_S)
        time.sleep(max(seconds - cameras * _STAGGER_S - _SETTLE_S, 0))
        memory = host.memory()
        for future in (*playing, *watching):
            future.result()
    machine = psutil.cpu_times_percent()
    totals = _final_totals(host)
    decoded = sum(total.get("frames", 0) for total in totals)
    decoded_s = decoded / clip.rate  # so that dropping frames does not look like capacity
    worker_s = sum(total.get("cpu_ms", 0) for total in totals) / 1000
    hub_s, camera_s = host.hub_cpu_s() - hub_before_s, cameras * seconds
    captured = sum(run.report.frames_captured for run in runs)
    latencies = [ms for run in runs for ms in run.latencies_ms(clip.rate)] or [np.nan]
    median, late, worst = np.percentile(latencies, [50, 99, 100])
    return {
        "cameras": cameras,
        "stalled_viewers": stalled,
        "frames_captured": captured,
        "frames_dropped": captured - decoded,
        "frames_seen": sum(len(run.seen_at) for run in runs),
        "latency_ms_median": round(median, 1),
        "latency_ms_99th": round(late, 1),
        "latency_ms_worst": round(worst, 1),
        "kbps_a_camera": round(sum(r.report.stats.bytes_sent for r in runs) / camera_s / 125, 1),
        "cameras_a_worker_core": round(decoded_s / max(worker_s, 1e-3), 1),
        "cameras_a_hub_core": round(decoded_s / max(hub_s, 1e-3), 1),
        "hub_mb": round(memory.hub_mb),
        "total_mb": round(memory.total_mb),
        "cpu_idle_percent": machine.idle,
        "cpu_stolen_percent": getattr(machine, "steal", 0.0),  # by a virtual machine's neighbours
        "load_average_before": round(load_before, 2),
        "load_average_after": round(psutil.getloadavg()[0], 2),
    }


def _final_totals(host: Host) -> list[dict[str, Any]]:
    """A worker's last counts come when it ends."""
    deadline = time.monotonic() + _ENDING_S
    while True:
        cameras = host.cameras()
        if all(camera["state"] == "offline" for camera in cameras) or time.monotonic() > deadline:
            return [camera["totals"] for camera in cameras]
        time.sleep(0.1)


_PERIODS = 6
_SAMPLES_PER_PERIOD = 30


def measure_churn(
    host: Host, clip: Clip, cameras: int, seconds: float, stay_s: float, say: Callable[[str], None]
) -> dict[str, object]:
    """Show whether memory stays flat. One camera stays; each other, about `stay_s` at a time."""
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
