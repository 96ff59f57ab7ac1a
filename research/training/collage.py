"""Synthetic clips: cut-outs of photographs that slide, turn and grow over another photograph."""

import numpy as np
from PIL import Image, ImageFilter

from wzcam.transport.protocol.types import Planes

SIZE = (264, 216)  # larger than a snippet, whose scaling then hides the resampling here
FRAMES = 9
_CENTRE = np.array(SIZE) / 2


def collage(stills: list[Planes], rng: np.random.Generator) -> list[Planes]:
    camera_moves = rng.random() < 0.5
    layers = [_Layer(stills, rng, float(camera_moves), False)]
    layers += [_Layer(stills, rng, 1, True) for _ in range(rng.integers(1 - camera_moves, 4))]
    frames = []
    for time in np.arange(FRAMES) - FRAMES // 2 + rng.normal(0, 0.08, FRAMES):
        canvas = Image.new("RGB", SIZE)  # whose channels are Y, Cb and Cr
        for layer in layers:
            layer.paint(canvas, time)
        luma, *chroma = canvas.split()
        frames.append((np.asarray(luma), *(np.asarray(each.reduce(2)) for each in chroma)))
    return frames


class _Layer:
    def __init__(
        self, stills: list[Planes], rng: np.random.Generator, pace: float, cut_out: bool
    ) -> None:
        planes = [Image.fromarray(plane) for plane in stills[rng.integers(len(stills))]]
        size = planes[0].size
        image = Image.merge("RGB", [plane.resize(size) for plane in planes])
        self._image = image.filter(ImageFilter.GaussianBlur(float(rng.choice([0, 0, 0.7, 1.5, 3]))))
        self._middle = np.array(size) * rng.uniform(0.42, 0.58, 2)
        self._mask = _blob(size, self._middle, rng) if cut_out else None
        self._speed = pace * rng.normal(0, rng.choice([2, 6, 14, 30 if cut_out else 20]), 2)
        self._place = _CENTRE + cut_out * rng.uniform(-0.7, 0.7, 2) * _CENTRE
        self._growth, self._turn = pace * rng.normal(0, rng.choice([0.004, 0.015, 0.04]), 2)

    def paint(self, canvas: Image.Image, time: float) -> None:
        turn = np.exp((self._growth + 1j * self._turn) * time)
        matrix = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
        shift = self._middle - matrix @ (self._place + self._speed * time)
        mapping = SIZE, Image.Transform.AFFINE, np.column_stack([matrix, shift]).ravel().tolist()
        mask = self._mask and self._mask.transform(*mapping, Image.Resampling.BILINEAR)
        moved = self._image.transform(*mapping, Image.Resampling.BICUBIC, fillcolor=(128,) * 3)
        canvas.paste(moved, mask=mask)


def _blob(size: tuple[int, int], middle: np.ndarray, rng: np.random.Generator) -> Image.Image:
    """Return a mask with a ragged outline."""
    x, y = np.meshgrid(*(np.arange(0, each, 4) - at for each, at in zip(size, middle, strict=True)))
    ragged = Image.fromarray(rng.normal(0, 0.3, (14, 20)).astype(np.float32))
    depth = 1 - np.hypot(x / rng.uniform(25, 100), y / rng.uniform(25, 100))
    depth += np.asarray(ragged.resize(x.shape[::-1], Image.Resampling.BICUBIC))
    whole = np.asarray(Image.fromarray(depth.astype(np.float32)).resize(size))
    return Image.fromarray((whole * rng.uniform(2000, 12000)).clip(0, 255).astype(np.uint8))
