"""Measure the classic profile's camera schedules, fusion rules and decoding orders.

    python -m research.studies.schedule_study schedules [VIEW...]
    python -m research.studies.schedule_study fusion [VIEW...]
    python -m research.studies.schedule_study cells
    python -m research.studies.schedule_study orders [ROW...]
    python -m research.studies.schedule_study keys CLIP...

A VIEW is one camera's clip, and a ROW is a clip or a folder of stills named view*.mkv. With none,
the synthetic rig is used. Each run is the real protocol, in grey, and rate is every byte sent.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from unittest.mock import patch

import numpy as np

import wzcam
from wzcam.codec.interpolation.frames import interpolate
from wzcam.media import stills
from wzcam.media.metrics import Curve, bd_rate
from wzcam.media.video.scene.rig import render_rig
from wzcam.papers.bench.markdown import signed, table
from wzcam.papers.classic.transform import padded
from wzcam.papers.schedules import masks, order_model
from wzcam.papers.schedules.patterns import FUSIONS, ORDERS, SCHEDULES, USUAL, Plan
from wzcam.papers.schedules.simulation import simulate_line
from wzcam.papers.sources.disparity import between_views
from wzcam.transport.protocol.types import DecodedFrame, Planes

Views = Sequence[Sequence[Planes]]

MATRICES = (1, 4, 7)
INTRA_QPS = (42, 38, 34, 30, 26)
DB_PER_BIT = 20 * math.log10(2)


@dataclass(frozen=True)
class Run:
    sources: Views
    frames: list[list[DecodedFrame]]

    @property
    def point(self) -> tuple[float, float]:
        size = sum(own[-1].stats.bytes_received for own in self.frames)
        return size, fmean(wzcam.psnr(source, frame.planes) for source, frame in self.pairs())

    def bits(self, *accounts: str) -> int:
        return sum(getattr(own[-1].stats.bits, name) for own in self.frames for name in accounts)

    def pairs(self) -> Iterator[tuple[Planes, DecodedFrame]]:
        for sources, frames in zip(self.sources, self.frames, strict=True):
            yield from zip(sources, frames, strict=True)

    def squared_errors(self, key: bool) -> list[float]:
        chosen = ((source, frame) for source, frame in self.pairs() if frame.key == key)
        return [squared_error(source, frame.planes) for source, frame in chosen]


def squared_error(source: Planes, decoded: Planes) -> float:
    return float(np.mean((source[0].astype(float) - decoded[0]) ** 2))


def jointly(views: Views, plan: Plan, refine: bool = False) -> list[Run]:
    height, width = views[0][0][0].shape
    video, runs = wzcam.VideoFormat(width, height, colour=False), []
    for qi in MATRICES:
        runs.append(Run(views, [[] for _ in views]))
        classic, instants = wzcam.ClassicSettings(qi=qi, refine=refine), zip(*views, strict=True)
        for camera, _, frame in simulate_line(instants, len(views), video, classic, plan):
            runs[-1].frames[camera].append(frame)
    return runs


def alone(views: Views, gop: int, refine: bool) -> list[Run]:
    profiles = (wzcam.ClassicSettings(qi=qi, gop=gop, refine=refine) for qi in MATRICES)
    return [
        Run(views, [[frame for _, frame in wzcam.simulate(own, profile=profile)] for own in views])
        for profile in profiles
    ]


def intra(frames: Sequence[Planes], qp: int) -> tuple[int, list[Planes]]:
    """Return the bytes of H.264 intra with no packets or headers, and its pictures."""
    coded, shapes = [stills.encode("h264", planes, qp) for planes in frames], [frames[0][0].shape]
    return sum(len(each.data) for each in coded), [stills.decode("h264", s, shapes) for s in coded]


def curve(runs: Sequence[Run]) -> Curve:
    return [run.point for run in runs]


def saving(anchor: Curve, runs: Sequence[Run]) -> str:
    return signed(bd_rate(anchor, curve(runs)), "%")


def schedules(views: Views, refine: bool) -> str:
    frames = [planes for own in views for planes in own]
    coded = (intra(frames, qp) for qp in INTRA_QPS)
    by_intra = [(size, fmean(map(wzcam.psnr, frames, pictures))) for size, pictures in coded]
    plain = {gop: alone(views, gop, refine) for gop in (2, 4)}
    found = {f"alone, GOP {gop}": runs for gop, runs in plain.items()}
    found |= {name: jointly(views, Plan(name), refine) for name in SCHEDULES}
    found["asymmetric, views only"] = jointly(views, Plan("asymmetric", fusion="view"), refine)
    found["sym4, time only"] = jointly(views, Plan("sym4", fusion="time"), refine)
    anchors = curve(plain[2]), curve(plain[4]), by_intra
    rows = [[name, *(saving(anchor, runs) for anchor in anchors)] for name, runs in found.items()]
    return table(("schedule", "against GOP 2 alone", "GOP 4 alone", "intra"), rows)


def hybrids(views: Views, fusion: str, refine: bool) -> list[Run]:
    """Hyb2 is the thesis's arrangement, and as there, the key cameras are left out of the count."""
    runs = jointly(views[:3], Plan("hyb2", fusion=fusion), refine)
    return [Run(run.sources[1:2], run.frames[1:2]) for run in runs]


def fusions(views: Views, refine: bool) -> str:
    found = {rule: hybrids(views, rule, refine) for rule in FUSIONS}
    rows = [[rule, *_beside(found["time"], runs)] for rule, runs in found.items()]
    return table(("rule", "against time alone", "masks' share of the rate"), rows)


def cells(views: Views, refine: bool) -> str:
    anchor, rows = hybrids(views, "time", refine), []
    for cell in 1, 4, 8, 16:
        with patch.object(masks, "CELL", cell):
            rows.append([str(cell), *_beside(anchor, hybrids(views, "encoder", refine))])
    return table(("cell", "against time alone", "masks' share of the rate"), rows)


def _beside(anchor: Sequence[Run], runs: Sequence[Run]) -> list[str]:
    share = fmean(run.bits("change_map") / 8 / run.point[0] for run in runs)
    return [saving(curve(anchor), runs), f"{share:.1%}"]


def orders(name: str, views: Views) -> list[str]:
    """Take one camera's clip, or one instant of a row. Gaps are behind the usual order."""
    method = interpolate if len(views) == 1 else between_views

    def errors(pictures: Sequence[Planes]) -> order_model.Errors:
        row = list(map(padded, pictures))
        starts = range(0, len(row) - 4, 4)
        return order_model.mean_errors(
            [order_model.measure(row[n : n + 5], method) for n in starts]
        )

    def modelled(estimate: order_model.Errors, key: float) -> dict[str, float]:
        return {o: 10 * math.log10(d) for o, d in order_model.distortions(estimate, key).items()}

    def measured(run: Run) -> float:
        """Distortion in dB, moved to a rate of 0 along the model's slope."""
        each = run.squared_errors(key=False)
        bits_per_sample = run.bits("syndromes", "plain") / len(each) / views[0][0][0].size
        return 10 * math.log10(fmean(each)) + DB_PER_BIT * bits_per_sample

    def gaps(points: Sequence[dict[str, float]]) -> str:
        others = (order for order in ORDERS if order != USUAL)
        return ", ".join(f"{fmean(p[order] - p[USUAL] for p in points):+.2f}" for order in others)

    runs = {order: jointly(views, Plan("sym4", order)) for order in ORDERS}
    true = errors([planes for own in views for planes in own])
    by_source = [modelled(true, fmean(run.squared_errors(key=True))) for run in runs[USUAL]]
    by_host = [
        modelled(
            errors([frame.planes for _, frame in run.pairs()]),
            order_model.key_distortion(wzcam.ClassicSettings(qi=qi).qp),
        )
        for qi, run in zip(MATRICES, runs[USUAL], strict=True)
    ]
    found = [{order: measured(runs[order][n]) for order in ORDERS} for n in range(len(MATRICES))]
    rates = (saving(curve(runs[USUAL]), runs[order]) for order in ORDERS if order != USUAL)
    return [name, gaps(by_source), gaps(by_host), gaps(found), ", ".join(rates)]


def keys(clips: Views) -> str:
    frames = [own[0] for own in clips]
    logs = [
        fmean(math.log2(squared_error(planes, intra([planes], qp)[1][0])) for planes in frames)
        for qp in INTRA_QPS
    ]
    slope, level = np.polyfit(np.subtract(INTRA_QPS, 32), logs, 1)
    return f"a key frame's error is {2**level:.1f} at QP 32, and doubles in {1 / slope:.1f}"


def read(path: Path, frames: int) -> list[Planes]:
    with wzcam.open_source(path, gray=True, frames=frames) as source:
        return list(source)


def rows_of(paths: Sequence[Path], frames: int, seed: int) -> Iterator[tuple[str, Views]]:
    if not paths:
        yield "synthetic, in time", render_rig(1, frames, seed=seed).views
        yield "synthetic, across", render_rig(9, 1, seed=seed).views
    for path in paths:
        row = [read(view, 1) for view in sorted(path.glob("view*.mkv"))[:5]]
        yield path.stem, row or [read(path, frames)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=("schedules", "fusion", "cells", "orders", "keys"))
    parser.add_argument("paths", type=Path, nargs="*")
    parser.add_argument("--frames", type=int, default=13, help="one more than a multiple of 4")
    parser.add_argument("--cameras", type=int, default=5, help="of the synthetic rig")
    parser.add_argument("--seed", type=int, default=1, help="of the rig; constants come from 0")
    parser.add_argument("--refine", action="store_true")
    args = parser.parse_args()
    if args.study == "orders":
        heading = "row", "model, from the source", "from the host's pictures", "measured", "BD-rate"
        print("sides-first and together, behind middle-first, in dB\n")
        print(table(heading, [orders(*row) for row in rows_of(args.paths, args.frames, args.seed)]))
        return
    views = [read(path, args.frames) for path in args.paths]
    if args.study == "keys":
        print(keys(views))
        return
    study = {"schedules": schedules, "fusion": fusions, "cells": cells}[args.study]
    print(study(views or render_rig(args.cameras, args.frames, seed=args.seed).views, args.refine))


if __name__ == "__main__":
    main()
