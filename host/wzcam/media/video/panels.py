"""Captioned pictures side by side."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

BACKGROUND, INK = (24, 24, 27), (240, 240, 240)
GAP = 4  # samples between panels
LEAST_WIDTH = 300  # narrower pictures are enlarged, to leave room for their captions


def arrange(panels: Sequence[tuple[str, NDArray[np.uint8]]], columns: int) -> NDArray[np.uint8]:
    """Lay out RGB pictures of one size in rows, each above its caption."""
    height, width = panels[0][1].shape[:2]
    zoom = -(-LEAST_WIDTH // width)
    width, height = zoom * width, zoom * height
    font_size = min(max(13, width // 26), 28)
    font = ImageFont.load_default(font_size)
    across, down = width + GAP, height + 2 * font_size
    rows = -(-len(panels) // columns)
    sheet = Image.new("RGB", (columns * across - GAP, rows * down), BACKGROUND)
    pen = ImageDraw.Draw(sheet)
    for index, (caption, rgb) in enumerate(panels):
        left, top = index % columns * across, index // columns * down
        sheet.paste(Image.fromarray(rgb.repeat(zoom, 0).repeat(zoom, 1)), (left, top))
        pen.text((left + width / 2, top + height + font_size), caption, INK, font, anchor="mm")
    return np.asarray(sheet)
