"""The bench's result as a figure. Needs the `plot` extra."""

from pathlib import Path

from matplotlib.figure import Figure

from wzcam.errors import printable
from wzcam.tools.bench.encoder.report import TITLES, Report

_PARTS = {
    "compute": "#d6336c",
    "wake": "#7048e8",
    "send": "#0058a3",
    "listen": "#56b4e9",
    "tail": "#e69f00",
    "sleep": "#adb5bd",
    "joining": "#009e73",
}


def save_plot(report: Report, path: Path) -> None:
    """The steps' cost on the left, and energy beside JPEG's on the right."""
    figure = Figure(figsize=(11, 3.8), dpi=110, layout="constrained")
    title = f"{printable(Path(report.clip).name)}: {report.video}, qp {report.settings.qp}"
    figure.suptitle(title, fontsize=11, parse_math=False)
    left, right = figure.subplots(1, 2)

    steps = report.steps or {"all": report.per_pixel}
    bars = left.barh(list(steps), list(steps.values()), color=_PARTS["compute"])
    left.bar_label(bars, fmt="%.2f", padding=3)
    left.set_xlabel(f"{report.cost.unit} a pixel, {report.per_pixel:.1f} in all")
    left.invert_yaxis()

    columns = report.energy
    names = [
        f"{TITLES[codec]} ({column['source']})\n{column['on_air_kbps']:.0f} kbit/s on air"
        for codec, column in columns.items()
    ]
    totals = [column.get("encoder_and_radio_mj", column["frame_mj"]) for column in columns.values()]
    parts = [
        {"compute": c.get("compute_mj", 0.0)} | c.get("states_mj", {}) for c in columns.values()
    ]
    right.bar_label(right.bar(names, totals, color="#495057"), fmt="%.2f", padding=3)
    right.tick_params(axis="x", labelsize=8)
    bottoms = [0.0] * len(names)
    for part, colour in _PARTS.items():
        heights = [own.get(part, 0.0) for own in parts]
        if any(heights):
            right.bar(names, heights, bottom=bottoms, label=part, color=colour)
            bottoms = [bottom + height for bottom, height in zip(bottoms, heights, strict=True)]
    given = report.assumptions
    right.set_ylabel(f"mJ a frame, {given.chip} and {given.radio_name}")
    right.set_ylim(0, 1.12 * max(totals) or 1)
    if any(bottoms):
        right.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)
