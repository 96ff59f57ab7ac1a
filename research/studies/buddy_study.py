"""Compare buddy frames with the plain hierarchy, when key frames are sent once.

    python -m research.studies.buddy_study CLIP...

Each run is the real protocol, in grey, over a simulated link that loses packets at random both
ways. Rate is every byte that the camera sends. Each seed takes another stretch of the clip.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import wzcam
from wzcam.camera.description import DEFAULT_MTU
from wzcam.papers.bench.markdown import signed, table
from wzcam.transport.protocol.types import Planes

MATRICES = (1, 5)
RIVALS = {4: (4, 2), 8: (8, 4)}
"""For buddies' GOP, the plain one of the same length, and that with as many key frames."""


@dataclass(frozen=True)
class Point:
    bytes_per_frame: float
    decibels: list[float]  # of each frame
    concealed: list[float]  # of those among them that were lost


def measure(
    stretches: Sequence[Sequence[Planes]], profile: wzcam.ClassicSettings, loss: float, mtu: int
) -> Point:
    size, decibels, concealed = 0, [], []
    for seed, frames in enumerate(stretches):
        run = wzcam.simulate(
            frames,
            profile=profile,
            faults=wzcam.Faults(loss=loss),
            seed=100 * profile.qi + seed,
            mtu=mtu,
        )
        for source, frame in run:
            decibels.append(wzcam.psnr(source, frame.planes))
            concealed += decibels[-1:] * frame.concealed
        size += frame.stats.bytes_received + frame.stats.bytes_lost
    return Point(size / len(decibels), decibels, concealed)


def gain(plain: Sequence[Point], buddies: Sequence[Point]) -> float | None:
    """Return the difference in mean PSNR at the middle of the rates that both curves reach."""
    rates = [np.log([point.bytes_per_frame for point in curve]) for curve in (plain, buddies)]
    low, high = max(each[0] for each in rates), min(each[-1] for each in rates)
    anchor, test = (
        np.interp((low + high) / 2, each, [np.mean(point.decibels) for point in curve])
        for each, curve in zip(rates, (plain, buddies), strict=True)
    )
    return float(test - anchor) if low <= high else None


def losses(curve: Sequence[Point]) -> str:
    concealed = [each for point in curve for each in point.concealed]
    return f"{len(concealed)} at {np.mean(concealed):.1f} dB" if concealed else "0"


def compare(
    stretches: Sequence[Sequence[Planes]], loss: float, args: argparse.Namespace
) -> list[list[str]]:
    def curve(gop: int, buddy: bool) -> list[Point]:
        common = {"gop": gop, "keys_once": True, "buddy": buddy, "refine": args.refine}
        profiles = (wzcam.ClassicSettings(qi=qi, **common) for qi in MATRICES)
        return [measure(stretches, profile, loss, args.mtu) for profile in profiles]

    plain = {gop: curve(gop, False) for gop in {each for gop in args.gop for each in RIVALS[gop]}}
    rows = []
    for gop in args.gop:
        buddies = curve(gop, True)
        gains = [signed(gain(plain[rival], buddies), " dB", 2) for rival in RIVALS[gop]]
        rows.append([f"{loss:.0%}", str(gop), *gains, losses(buddies), losses(plain[gop])])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--frames", type=int, default=33)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--loss", type=float, nargs="+", default=(0, 0.05, 0.1, 0.2))
    parser.add_argument("--gop", type=int, nargs="+", choices=RIVALS, default=tuple(RIVALS))
    parser.add_argument("--mtu", type=int, default=DEFAULT_MTU)
    parser.add_argument("--refine", action="store_true")
    args = parser.parse_args()
    heading = "loss", "GOP", "same GOP", "same share", "keys lost, buddies", "keys lost, plain"
    for path in args.clips:
        with wzcam.open_source(path, gray=True) as source:
            frames = list(source)
        starts = np.linspace(0, max(len(frames) - args.frames, 0), args.seeds).astype(int)
        stretches = [frames[start : start + args.frames] for start in starts]
        rows = [row for loss in args.loss for row in compare(stretches, loss, args)]
        print(f"{path.stem}\n\n{table(heading, rows)}\n", flush=True)


if __name__ == "__main__":
    main()
