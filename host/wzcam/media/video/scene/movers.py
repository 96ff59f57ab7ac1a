"""The things that move: drawn once, then placed to a fraction of a pixel in each frame."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw

from wzcam.media.video.scene.paint import Picture, resample

SIDE = 200  # sprites are drawn on a square of this size


@dataclass(frozen=True)
class Mover:
    sprite: Picture  # colour premultiplied by the fourth channel, its cover
    start: tuple[float, float]  # of its top left corner, as shares of the picture
    speed: float  # picture widths a second
    bob: float  # picture heights, up and down
    bob_seconds: float

    def draw(self, picture: Picture, seconds: float) -> None:
        height, width = picture.shape[:2]
        span = self.sprite.shape[1]
        # It leaves the picture whole before it comes round again.
        x = ((self.start[0] + self.speed * seconds) * width + span) % (width + span) - span
        y = (self.start[1] + self.bob * math.sin(math.tau * seconds / self.bob_seconds)) * height
        left, top = math.floor(x), math.floor(y)
        sprite = np.pad(self.sprite, ((0, 1), (0, 1), (0, 0)))
        for axis, fraction in enumerate((y - top, x - left)):
            sprite += fraction * (np.roll(sprite, 1, axis) - sprite)
        sprite = sprite[max(-top, 0) : height - top, max(-left, 0) : width - left]
        behind = picture[max(top, 0) :, max(left, 0) :][: sprite.shape[0], : sprite.shape[1]]
        behind *= 1 - sprite[..., 3:]
        behind += sprite[..., :3]


def make_movers(width: int, height: int) -> list[Mover]:
    def sized(sprite: Picture, share: float) -> Picture:
        side = max(2, round(share * height))
        return resample(sprite, side, side * sprite.shape[0] // SIDE)

    return [
        Mover(sized(_balloon(), 0.25), (0.80, 0.07), speed=-0.028, bob=0.03, bob_seconds=13),
        Mover(sized(_reflected(_boat()), 0.27), (0.14, 0.50), 0.055, bob=0.003, bob_seconds=2.7),
    ]


def _premultiplied(canvas: Image.Image) -> Picture:
    return np.asarray(canvas.convert("RGBa"), np.float32) / np.float32(255)


def _balloon() -> Picture:
    rigging = Image.new("RGBA", (SIDE, SIDE))
    pen = ImageDraw.Draw(rigging)
    for side in (-1, 1):
        pen.line([(100 + 13 * side, 160), (100 + 7 * side, 182)], (50, 42, 38), 2)
    pen.rounded_rectangle((90, 180, 110, 195), 3, (104, 70, 40))
    sprite = _premultiplied(rigging)

    y, x = np.mgrid[:SIDE, :SIDE].astype(np.float32)
    dome = np.sqrt(np.maximum(66**2 - (y - 70) ** 2, 1e-3))
    cone = 13 + 53 * np.cos(np.clip((y - 70) / 92, 0, 0.99) * math.pi / 2) ** 1.15
    across = (x - 100) / np.where(y < 70, dome, cone)
    longitude = np.arcsin(np.clip(across, -1, 1))
    gores = (longitude / math.pi + 0.5) * 9
    palette = np.array([(0.86, 0.16, 0.13), (0.99, 0.76, 0.16), (0.95, 0.44, 0.12)])
    cloth = palette[gores.astype(int) % 3]
    cloth[(y > 100) & (y < 114)] = (0.14, 0.24, 0.50)
    light = 0.42 + 0.66 * np.maximum(np.cos(longitude + 0.65), 0) * (1.08 - y / 330)
    light *= 0.88 + 0.12 * np.sqrt(np.abs(np.sin(gores * math.pi)))
    envelope = np.dstack([np.minimum(cloth * light[..., None], 1), np.ones_like(light)])
    inside = (np.abs(across) < 1) & (y > 4) & (y < 162)
    sprite[inside] = envelope[inside]
    return sprite


def _boat() -> Picture:
    canvas = Image.new("RGBA", (SIDE, SIDE))
    pen = ImageDraw.Draw(canvas)
    # Each sail is a fan of strips from its head, shaded as cloth that bellies in the wind.
    for head, tack, clew, cloth in (
        ((98, 8), (97, 166), (30, 163), (255, 252, 242)),
        ((102, 26), (168, 174), (106, 168), (236, 92, 58)),
    ):
        for share in np.linspace(1, 0.05, 20):
            foot = np.add(tack, share * np.subtract(clew, tack))
            belly = (foot + head) / 2 - (9 * share, 0)
            light = 0.74 + 0.26 * math.sin(share * 2.2)
            colour = tuple(int(level * light) for level in cloth)
            pen.polygon([head, tack, tuple(foot), tuple(belly)], colour)
    pen.line([(99, 3), (99, 180)], (70, 60, 54), 3)
    pen.line([(28, 166), (99, 169)], (70, 60, 54), 3)
    pen.polygon([(72, 181), (76, 173), (118, 174), (128, 181)], (226, 220, 204))
    pen.rectangle((46, 172, 53, 182), (214, 170, 40))
    pen.circle((50, 169), 3, (206, 156, 124))
    pen.polygon([(26, 182), (178, 178), (158, 199), (36, 199)], (240, 240, 236))
    pen.polygon([(32, 192), (166, 191), (158, 199), (36, 199)], (26, 44, 84))
    return _premultiplied(canvas)


def _reflected(sprite: Picture) -> Picture:
    """The sprite above its rippled, fading mirror image."""
    mirrored = sprite[::-1][np.linspace(0, SIDE - 1, SIDE * 3 // 4).astype(int)]
    for row, line in enumerate(mirrored):
        sway = (1 + row / 30) * (math.sin(row * 0.7) + 0.6 * math.sin(row * 0.29))
        line[:] = np.roll(line, round(sway), axis=0) * 0.55 * (1 - row / SIDE)
    mirrored[..., :3] *= 0.8
    return np.concatenate([sprite, mirrored])
