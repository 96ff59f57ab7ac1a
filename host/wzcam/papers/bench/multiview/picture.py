"""One frame's guesses, side by side."""

from pathlib import Path

from PIL import Image

from wzcam.media.metrics import psnr
from wzcam.media.video.convert import to_rgb
from wzcam.media.video.panels import arrange
from wzcam.papers.bench.multiview.runs import Results
from wzcam.papers.sources.surroundings import OWN

SUFFIXES = (".png", ".jpg")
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
