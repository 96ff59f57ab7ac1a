"""The measurements as the tables of `page.md`, as JSON, and as one frame's guesses side by side."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from urllib.parse import quote

from PIL import Image

from wzcam.media.metrics import psnr
from wzcam.media.video.convert import to_rgb
from wzcam.media.video.panels import arrange
from wzcam.papers.bench.markdown import fill, literal, table
from wzcam.papers.bench.multiview.runs import METHODS, Figures, Results
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.sources.catalogue import SOURCES
from wzcam.papers.sources.surroundings import OWN

PICTURE_SUFFIXES = (".png", ".jpg")
_COLUMNS = 4
_JPEG_QUALITY = 35


def save_picture(results: Results, path: Path) -> None:
    """Captions give the PSNR of this one frame."""
    scene = results.scene
    source = scene.views[OWN][results.frames[0]]
    panels = [(f"source: {scene.name}", source)]
    panels += [(f"{name}, {psnr(source, p):.1f} dB", p) for name, p in results.pictures.items()]
    sheet = arrange([(text, to_rgb(planes, scene.full_range)) for text, planes in panels], _COLUMNS)
    Image.fromarray(sheet).convert("L").save(path, quality=_JPEG_QUALITY, optimize=True)


def page(results: Sequence[Results], settings: ClassicSettings, picture: str | None) -> str:
    """`picture` is the path from the page to the first scene's picture."""
    names = [literal(each.scene.name) for each in results]

    def by_method(heading: str, cell: Callable[[Figures], str], *more: list[str]) -> str:
        rows = (
            [name, *(cell(r.figures[name]) if name in r.figures else "-" for r in results)]
            for name in METHODS
            if any(name in each.figures for each in results)
        )
        return table([heading, *names], [*more, *rows])

    keys = ["as a key frame", *(f"{r.key_bits / 1000:.1f}, {r.key_psnr:.2f}" for r in results)]
    shares = (
        [name, *(f"{r.shares[name]:.0%}" if name in r.shares else "-" for r in results)]
        for name in (source.name for source in SOURCES)
        if any(name in each.shares for each in results)
    )
    return fill(
        "wzcam.papers.bench.multiview",
        matrix=str(settings.qi),
        qp=str(settings.qp),
        scenes=table(["scene", "size", "decoded", "beside it", "frames"], map(_scene, results)),
        picture=f"\n![Each guess at one frame: {names[0]}]({quote(picture)})\n" if picture else "",
        quality=by_method("PSNR of the guess, dB", lambda each: f"{each.guess_psnr:.2f}"),
        rate=by_method("kbit a frame, and decoded dB", _rate, keys),
        shares=table(["samples of the ideal fusion", *names], shares),
        time=by_method("ms a frame (and once)", _time),
        skipped="\n".join(line for each in results for line in _remarks(each)) or "Nothing.",
    )


def as_json(results: Results) -> dict[str, object]:
    scene = results.scene
    return {
        "name": scene.name,
        "width": scene.shape[1],
        "height": scene.shape[0],
        "camera": scene.cameras[OWN],
        "beside": _beside(results),
        "frames": results.frames,
        "notes": scene.notes,
        "key_frame": {"bits": results.key_bits, "psnr": results.key_psnr},
        "methods": {name: asdict(figures) for name, figures in results.figures.items()},
        "skipped": results.skipped,
        "ideal_shares": results.shares,
    }


def _beside(results: Results) -> list[str]:
    return [name for camera, name in sorted(results.scene.cameras.items()) if camera != OWN]


def _scene(results: Results) -> list[str]:
    scene = results.scene
    return [
        literal(scene.name),
        "{1}x{0}".format(*scene.shape),
        scene.cameras[OWN],
        ", ".join(_beside(results)),
        ", ".join(map(str, results.frames)) if scene.frames > 2 else "a still",
    ]


def _rate(figures: Figures) -> str:
    mask = f" (mask {figures.mask_bits / 1000:.1f})" if figures.mask_bits else ""
    return f"{figures.bits / 1000:.1f}{mask}, {figures.psnr:.2f}"


def _time(figures: Figures) -> str:
    once = f" ({figures.setup_milliseconds:.0f})" if figures.setup_milliseconds >= 5 else ""
    return f"{figures.milliseconds:.{int(figures.milliseconds < 9.95)}f}{once}"


def _remarks(results: Results) -> list[str]:
    """Fusions are left out: each is missing only where one of its sources is."""
    by_reason: dict[str, list[str]] = {}
    for name in (source.name for source in SOURCES if source.name in results.skipped):
        by_reason.setdefault(results.skipped[name], []).append(name)
    lines = [literal(note) for note in results.scene.notes]
    lines += [f"{' / '.join(names)}: {literal(reason)}" for reason, names in by_reason.items()]
    heading = f"- {literal(results.scene.name)}"
    return [heading, *(f"  - {line}" for line in lines)] if lines else []
