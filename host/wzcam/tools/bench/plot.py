"""Rate-distortion curves as a figure. Needs the `plot` extra."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from wzcam.errors import printable
from wzcam.tools.bench.curves import OURS, Curves

# Colour, line and marker. Dashes are for codecs that code each frame alone.
STYLES = {
    OURS: ("#d6336c", "-", "o"),
    "jpeg": ("#495057", "--", "s"),
    "jpeg2000": ("#adb5bd", "--", "D"),
    "jpeg-xr": ("#8c6d31", "--", "*"),
    "x264-intra": ("#e69f00", "--", "^"),
    "x264-no-motion": ("#009e73", "-", "v"),
    "x264-ultrafast": ("#56b4e9", "-", "P"),
    "x264-medium": ("#0058a3", "-", "X"),
    "classic": ("#7048e8", "-", "h"),
}
MEASURES = {"psnr": "PSNR (dB)", "ssim": "SSIM"}


def save_plot(clips: Sequence[Curves], path: Path) -> None:
    """One row for each clip: PSNR on the left and SSIM on the right."""
    figure = Figure(figsize=(10, 0.5 + 3.7 * len(clips)), dpi=110, layout="constrained")
    grid = figure.subplots(len(clips), len(MEASURES), squeeze=False)
    for curves, row in zip(clips, grid, strict=True):
        for measure, axes in zip(MEASURES, row, strict=True):
            _draw(axes, curves, measure)
        title = f"{printable(Path(curves.name).name)}: {curves.video}"
        title += f", latency {curves.latency_s:g} s" if curves.latency_s else ""
        row[0].set_title(title, loc="left", fontsize=11, parse_math=False)
    lines, codecs = grid[0, 0].get_legend_handles_labels()
    figure.legend(lines, codecs, loc="outside lower center", ncols=8, frameon=False, fontsize=9)
    figure.savefig(path)


def _draw(axes: Axes, curves: Curves, measure: str) -> None:
    for codec, points in curves.points.items():
        colour, line, marker = STYLES[codec]
        ours = codec == OURS
        axes.plot(
            [point.on_air_kbps for point in points],
            [getattr(point, measure) for point in points],
            label=codec,
            color=colour,
            linestyle=line,
            marker=marker,
            linewidth=2.6 if ours else 1.2,
            markersize=6 if ours else 3.5,
            zorder=3 if ours else 2,
        )
    axes.set(xscale="log", xlabel="kbit/s on air", ylabel=MEASURES[measure])
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(color="#e9ecef")
    axes.spines[["top", "right"]].set_visible(False)
