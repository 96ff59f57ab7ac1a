"""Time a frame at several sizes, and follow the memory of `wzcam receive` over a long stream."""

import argparse
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import cycle, islice

import psutil

import wzcam
from wzcam.media.video import open_source
from wzcam.transport.board import CameraReport

SIZES = ((176, 144), (352, 288), (640, 480), (1280, 720))


def time_sizes() -> None:
    """Every size shows the same grey synthetic scene; the first frame is left out."""
    for size in SIZES:
        with open_source("scene", gray=True, frames=16, size=size) as source:
            frames = list(source)
        times = [time.perf_counter() for _ in wzcam.simulate(frames)]
        frame_s = (times[-1] - times[0]) / (len(times) - 1)
        pixel_s = frame_s / (size[0] * size[1])
        print(f"{size}: {1e3 * frame_s:.1f} ms a frame, {1e9 * pixel_s:.0f} ns a pixel")


def follow_memory(count: int) -> None:
    with open_source("scene", gray=True, size=SIZES[0]) as source:
        frames = list(source)
    command = [sys.executable, "-m", "wzcam", "receive", "udp://127.0.0.1:0", "--once", "--quiet"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as host, ExitStack() as end:
        end.callback(host.terminate)
        assert host.stdout is not None
        link = host.stdout.readline().split()[-1]
        print(f"listening after {time.perf_counter() - started:.2f} s")

        def show(report: CameraReport) -> None:
            if report.frames_coded >= marks[0]:
                megabytes = psutil.Process(host.pid).memory_info().rss / 1e6
                print(f"frame {marks.pop(0)}: {megabytes:.1f} MB", flush=True)

        marks = [count * tenth // 10 for tenth in (1, 4, 7, 10)] + [count + 1]
        wzcam.send(islice(cycle(frames + frames[::-1]), count), link, pace=False, on_progress=show)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=10_000)
    frame_count = parser.parse_args().frames
    time_sizes()
    follow_memory(frame_count)
