"""A clip's curves as text."""

from collections.abc import Sequence

from wzcam.errors import printable
from wzcam.media.metrics import rate_at
from wzcam.tools.bench.curves import OURS, Curves
from wzcam.tools.bench.key_frames import ANCHOR, KeyFrameTable
from wzcam.tools.bench.losses import LossTable
from wzcam.tools.bench.points import Costs, Point, by_psnr


def describe(curves: Curves) -> str:
    title = f"{printable(curves.name)}: {curves.video}, {curves.frames} frames"
    title += f", with a latency of {curves.latency_s:g} s" if curves.latency_s else ", live"
    return "\n\n".join([title, _our_points(curves.points[OURS]), _comparison(curves)])


def describe_losses(table: LossTable) -> str:
    rows = [["loss", "kbit/s on air", "payload", *(f"{100 * loss:g}%" for loss in table.losses)]]
    rows += [
        [r.codec, f"{r.on_air_kbps:.1f}", f"{r.kbps:.1f}", *(f"{db:.2f}" for db in r.psnr)]
        for r in table.rows
    ]
    title = f"{printable(table.name)}: one way at qp {table.qp}"
    return f"{title}, mean PSNR in dB over {table.seeds} seeds\n\n{_align(rows)}"


def describe_key_frames(table: KeyFrameTable) -> str:
    rows = [[f"against {ANCHOR}", "BD-PSNR", "BD-rate", "kbit/s on air", "PSNR, dB"]]
    for row in table.rows:
        rates, psnrs = [p.on_air_kbps for p in row.points], [p.psnr for p in row.points]
        rows.append(
            [
                row.codec,
                "-" if row.bd_psnr is None else f"{row.bd_psnr:+.2f} dB",
                "-" if row.bd_rate is None else f"{row.bd_rate:+.1f}%",
                f"{min(rates):.1f} to {max(rates):.1f}",
                f"{min(psnrs):.2f} to {max(psnrs):.2f}",
            ]
        )
    return f"{printable(table.name)}: {table.frames} frames, each coded alone\n\n{_align(rows)}"


def _our_points(points: Sequence[Point]) -> str:
    columns = [_column(point, point.costs) for point in points if point.costs]
    return _align([[label, *(column[label] for column in columns)] for label in columns[0]])


def _column(point: Point, costs: Costs) -> dict[str, str]:
    total, syndromes = sum(costs.bits.values()), costs.bits["syndromes"]
    shares = {
        f"bits in {kind.replace('_', ' ')}": f"{bits / total:.1%}"
        for kind, bits in costs.bits.items()
        if kind != "framing"  # of serial links alone
    }
    return {
        OURS: f"qp {point.setting}",
        "on air, kbit/s": f"{point.on_air_kbps:.1f}",
        "PSNR, dB": f"{point.psnr:.2f}",
        "worst frame, dB": f"{point.worst_psnr:.2f}",
        "worst skipped block, RMS": f"{costs.staleness.worst_block_rms:.1f}",
        "longest stale run, frames": str(costs.staleness.longest_stale_run),
        "SSIM": f"{point.ssim:.4f}",
        "frames/s": f"{costs.frames_per_second:.1f}",
        "payload, kbit/s": f"{point.kbps:.1f}",
        "feedback, kbit/s": f"{costs.feedback_kbps:.1f}",
        "round trips a frame": f"{costs.round_trips_per_frame:.1f}",
        **shares,
        "first frame's share": f"{costs.first_frame_bits / total:.1%}",
        "syndromes / ideal": f"{syndromes / costs.ideal_bits:.2f}" if costs.ideal_bits else "-",
    }


def _comparison(curves: Curves) -> str:
    ours = curves.points[OURS]
    rows = [["against", "on air", "by SSIM", "payload", *(f"{p.psnr:.1f} dB" for p in ours)]]
    for rival in curves.rivals:
        gaps = (
            curves.bd_rate(rival, on_air=True),
            curves.bd_rate_ssim(rival, on_air=True),
            curves.bd_rate(rival, on_air=False),
        )
        rates = (rate_at(by_psnr(curves.points[rival], on_air=True), point.psnr) for point in ours)
        rows.append(
            [
                rival,
                *("-" if gap is None else f"{gap:+.1f}%" for gap in gaps),
                *("-" if rate is None else f"{rate:.1f}" for rate in rates),
            ]
        )
    return (
        f"{_align(rows)}\n"
        "These are BD-rates: on air by PSNR, on air by SSIM, and of the camera's payload alone. A\n"
        "negative one means that wzcam needs fewer bits. Under each PSNR is the rival's kbit/s on\n"
        "air at that quality. A dash means that the curves do not meet there."
    )


def _align(rows: Sequence[Sequence[str]]) -> str:
    first, *rest = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, cells, rest)]) for label, *cells in rows
    )
