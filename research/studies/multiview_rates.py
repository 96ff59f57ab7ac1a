"""Measure what other cameras' views save, through the real protocol."""

import argparse
import time
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wzcam.camera.simulation import HostSetup, simulate
from wzcam.codec import kernels
from wzcam.codec.multiview.joint import JointDecoder, View
from wzcam.media.metrics import bd_rate, psnr
from wzcam.media.video import open_source
from wzcam.transport.protocol.types import Planes, Slice
from wzcam_target import PixelFormat, Settings

QPS = (26, 30, 34, 38)


class Run(NamedTuple):
    pictures: list[Planes]
    size_bytes: int
    psnr: float  # of luma
    cpu_ms: float  # a frame, the camera's included


def play(frames: list[Planes], qp: int, views: Sequence[list[Planes]] = ()) -> Run:
    """Decode a camera, given the other cameras' decoded frames."""

    def offer(header: Slice) -> list[View]:
        number = header.number
        return [View(str(n), view[number % len(view)], number) for n, view in enumerate(views)]

    height, width = frames[0][0].shape
    colour = len(frames[0]) > 1
    settings = Settings(width, height, PixelFormat.I420 if colour else PixelFormat.GRAY, colour, qp)
    buffers = [b"".join(plane.tobytes() for plane in frame) for frame in frames]
    started = time.process_time()
    run = simulate(
        buffers,
        settings,
        host=HostSetup(make_decoder=partial(JointDecoder, views=offer, expects_views=bool(views))),
    )
    decoded = [frame for _, frame in run]
    cpu_ms = 1000 * (time.process_time() - started) / len(frames)
    pictures = [frame.planes for frame in decoded]
    quality = np.mean([psnr(a[:1], b[:1]) for a, b in zip(frames, pictures, strict=True)])
    return Run(pictures, decoded[-1].stats.bytes_received, float(quality), cpu_ms)


@cache
def _load(path: Path, gray: bool) -> list[Planes]:
    with open_source(str(path)) as source:
        return [planes[:1] if gray else planes for planes in source]


@cache
def _alone(path: Path, gray: bool, qp: int) -> Run:
    return play(_load(path, gray), qp)


def compare(clip: Path, others: Sequence[Path], gray: bool, qps: Sequence[int] = QPS) -> str:
    """Return a line of figures. The `others` are decoded alone, at the same qp."""
    pairs = {}
    for qp in {*qps, 32}:
        views = [_alone(other, gray, qp).pictures for other in others]
        pairs[qp] = _alone(clip, gray, qp), play(_load(clip, gray), qp, views)
    curves = [[(pairs[qp][n].size_bytes, pairs[qp][n].psnr) for qp in qps] for n in (0, 1)]
    change = bd_rate(*curves) if qps else None
    alone, joint = pairs[32]
    return (
        f"BD-rate {'unknown' if change is None else f'{change:+.1f}%'}; at qp 32, "
        f"{alone.size_bytes} to {joint.size_bytes} bytes "
        f"({joint.size_bytes / alone.size_bytes - 1:+.1%}), {joint.psnr - alone.psnr:+.2f} dB, "
        f"{alone.cpu_ms:.0f} to {joint.cpu_ms:.0f} ms a frame"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path, help="the camera to measure")
    parser.add_argument("others", type=Path, nargs="+", help="the cameras that may help it")
    parser.add_argument("--gray", action="store_true")
    arguments = parser.parse_args()
    kernels.set_threads(1)
    print(compare(arguments.clip, arguments.others, arguments.gray))


if __name__ == "__main__":
    main()
