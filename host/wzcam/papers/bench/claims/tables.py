"""The measurements as the tables of `page.md`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean

from wzcam.media.metrics import Curve, bd_psnr, bd_rate
from wzcam.papers.bench.claims.runs import PLAIN, VARIANTS, Results, Run
from wzcam.papers.bench.markdown import fill, literal, signed, table
from wzcam.papers.classic.codes.study import Distance
from wzcam.tools.bench.points import Point, by_psnr, by_ssim

_TURBO, _REFINE, _GROUPING, _PERCEPTUAL = "--code turbo", "--refine", "--grouping", "--perceptual"


def page(results: Sequence[Results], distances: Sequence[Distance]) -> str:
    def by_clip(heading: str, rows: dict[str, Callable[[Results], str]]) -> str:
        cells = ([label, *map(cell, results)] for label, cell in rows.items())
        return table([heading, *map(_name, results)], cells)

    switches = (name for name in VARIANTS if name not in (PLAIN, _REFINE, _GROUPING, _PERCEPTUAL))
    codecs = [row.codec for row in results[0].key_frames.rows[1:]]
    return fill(
        "wzcam.papers.bench.claims",
        clips=", ".join(f"{_name(r)} ({len(r.clip.frames)} frames)" for r in results),
        planes="colour" if any(each.clip.video.colour for each in results) else "grey",
        plain=_plain(results),
        switches=by_clip("BD-rate against plain", {f"`{n}`": _gain(n) for n in switches}),
        channel=_channel(distances),
        real_planes=by_clip(
            "parity over the ideal length",
            {"LDPCA": _over_ideal(PLAIN), "turbo": _over_ideal(_TURBO)},
        ),
        key_frames=by_clip("BD-PSNR against JPEG", {c: _key_codec(c) for c in codecs}),
        refinement=by_clip(
            "`--refine`",
            {
                "Wyner-Ziv frames' PSNR, at the same matrix": _spread(
                    _REFINE, _psnr_gain, " dB", 2
                ),
                "parity bits": _spread(_REFINE, _parity_change, "%"),
                "BD-PSNR": lambda r: signed(bd_psnr(*_curves(r, _REFINE, by_psnr)), " dB", 2),
                "BD-rate": _gain(_REFINE),
            },
        ),
        grouping=by_clip(
            "`--grouping`",
            {
                "parity bits": _spread(_GROUPING, _parity_change, "%"),
                "parity bits and checks": _spread(_GROUPING, _checked_change, "%"),
                "BD-rate": _gain(_GROUPING),
            },
        ),
        perceptual=by_clip(
            "`--perceptual`",
            {
                "parity bits": _spread(_PERCEPTUAL, _parity_change, "%"),
                "Wyner-Ziv frames' PSNR": _spread(_PERCEPTUAL, _psnr_gain, " dB", 2),
                "BD-rate": _gain(_PERCEPTUAL),
                "BD-rate by SSIM": _gain(_PERCEPTUAL, by_ssim),
            },
        ),
    )


def _name(results: Results) -> str:
    return literal(Path(results.clip.name).stem)


def _plain(results: Sequence[Results]) -> str:
    rows = []
    for each in results:
        runs = each.runs[PLAIN]
        payload = [(run.payload_kbps, run.point.psnr) for run in runs]
        curves = payload, by_psnr([run.point for run in runs])
        gaps = (signed(bd_rate(by_psnr(each.x264_intra), curve), "%") for curve in curves)
        points = (f"{r.payload_kbps:.1f} ({r.point.kbps:.1f}), {r.point.psnr:.2f} dB" for r in runs)
        rows.append([_name(each), *points, "{} ({})".format(*gaps)])
    matrices = (f"matrix {run.point.setting}" for run in results[0].runs[PLAIN])
    return table(["clip", *matrices, "against x264 intra"], rows)


def _channel(distances: Sequence[Distance]) -> str:
    entropies = sorted({round(each.entropy, 2) for each in distances})
    rows: dict[str, list[str]] = {}
    for each in distances:
        rows.setdefault(f"{each.code}, {each.length} bits", []).append(f"{each.over_bound:.2f}")
    heading = ["parity over the bound", *(f"entropy {entropy:g}" for entropy in entropies)]
    return table(heading, ([label, *cells] for label, cells in rows.items()))


def _curves(results: Results, variant: str, axes: Callable[[list[Point]], Curve]) -> list[Curve]:
    return [axes([run.point for run in results.runs[name]]) for name in (PLAIN, variant)]


def _gain(variant: str, axes: Callable[[list[Point]], Curve] = by_psnr) -> Callable[[Results], str]:
    return lambda results: signed(bd_rate(*_curves(results, variant, axes)), "%")


def _spread(
    variant: str, change: Callable[[Run, Run], float], unit: str, digits: int = 1
) -> Callable[[Results], str]:
    """The mean over the matrices, and its range."""

    def cell(results: Results) -> str:
        values = list(map(change, results.runs[PLAIN], results.runs[variant]))
        low, high = (signed(value, "", digits) for value in (min(values), max(values)))
        return f"{signed(fmean(values), unit, digits)} ({low} to {high})"

    return cell


def _psnr_gain(plain: Run, run: Run) -> float:
    return run.wyner_ziv_psnr - plain.wyner_ziv_psnr


def _parity_change(plain: Run, run: Run) -> float:
    return 100 * (run.parity_bits - plain.parity_bits) / max(plain.parity_bits, 1)


def _checked_change(plain: Run, run: Run) -> float:
    before, after = (each.parity_bits + each.stats.bits.checks for each in (plain, run))
    return 100 * (after / before - 1)


def _over_ideal(variant: str) -> Callable[[Results], str]:
    def cell(results: Results) -> str:
        runs = results.runs[variant]
        ideal = sum(run.stats.effort.ideal_bits for run in runs)
        return f"{sum(run.parity_bits for run in runs) / ideal:.2f}" if ideal else "-"

    return cell


def _key_codec(codec: str) -> Callable[[Results], str]:
    def cell(results: Results) -> str:
        (row,) = (row for row in results.key_frames.rows if row.codec == codec)
        return signed(row.bd_psnr, " dB", 2)

    return cell
