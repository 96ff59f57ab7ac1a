"""Training snippets for several cameras: layers cut from clips, at different depths."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from research.training.corpus import HEIGHT, WIDTH
from wzcam.codec.multiview.prediction.warping import resample
from wzcam.transport.protocol.types import Planes

Clips = list[list[Planes]]
_SPAN = 2.0  # picture widths that a random field covers


def _field(rng: np.random.Generator, cells: float, zoom: int = 1) -> np.ndarray:
    """Return smooth noise of about unit size, with so many cells across a picture."""
    noise = rng.normal(size=(int(cells * HEIGHT / WIDTH * zoom) + 2, int(cells * zoom) + 2))
    image = Image.fromarray(noise.astype(np.float32))
    return np.asarray(image.resize((WIDTH * zoom, HEIGHT * zoom), Image.Resampling.BICUBIC))


@dataclass(frozen=True)
class Lens:
    """Where a camera stands, and how it departs from the first."""

    baseline: complex  # as x + iy, like all places here
    places: np.ndarray  # of its samples, from the middle of the first camera's picture
    delay: int  # frames
    shading: np.ndarray | float
    gamma: float
    offsets: np.ndarray
    blur: float


def _lens(rng: np.random.Generator, baseline: complex) -> Lens:
    y, x = np.indices((HEIGHT, WIDTH), np.float32)
    places = (x - WIDTH / 2) + 1j * (y - HEIGHT / 2)
    if not baseline:
        return Lens(0, places, 0, 1.0, 1.0, np.zeros(3), 0)
    if rng.random() < 0.4:
        bulge = rng.normal(0, 0.01) * np.abs(places / 100) ** 2 + rng.normal(0, 1e-4) * x
        places = places * (1 + complex(*rng.normal(0, 0.025, 2)) + bulge)
        places = places + complex(*rng.normal(0, 7, 2))
    unlike = rng.choice([0, 0.3, 1, 2], p=[0.25, 0.3, 0.35, 0.1])
    shading = rng.normal(0, 0.1) + 0.02 * _field(rng, 1.5) + 0.012 * rng.random() * _field(rng, 14)
    return Lens(
        baseline,
        places.astype(np.complex64),
        int(rng.choice([0, 1, -1, 2, -3], p=[0.7, 0.1, 0.1, 0.05, 0.05])),
        np.exp(unlike * shading),
        float(np.exp(unlike * rng.normal(0, 0.08))),
        unlike * rng.normal(0, [4, 2, 2]),
        rng.uniform(-0.1, 0.2) if rng.random() < 0.3 else 0,
    )


class _Layer:
    """A clip on a slanted, bumpy surface, which drifts and comes nearer."""

    def __init__(
        self, clips: Clips, rng: np.random.Generator, disparity: float, depth: float, pace: float
    ) -> None:
        self._clip = clips[rng.integers(len(clips))]
        self._start, self._stride = rng.integers(len(self._clip)), rng.choice([1, 1, 2, 3, -1, -2])
        size = np.array(self._clip[0][0].shape[::-1])
        self._scale = rng.uniform(0.9, max(size[0] / WIDTH, 1.1))
        room = np.maximum(size - self._scale * np.array([WIDTH, HEIGHT]), 0)
        self._middle = complex(*(size / 2 + room * rng.uniform(-0.5, 0.5, 2)))
        self._turn = rng.choice([1, -1, 1j], p=[0.7, 0.2, 0.1])
        self._speed = pace * complex(*rng.normal(0, [1, 0.5]))
        self._growth = np.exp(pace * rng.normal(0, 0.008))
        self._gain = rng.uniform(0.7, 1.3)
        y, x = np.indices((HEIGHT, WIDTH), np.float32)
        slant = rng.normal(0, 0.1, 2) * [1, rng.choice([1, 4])]
        relief = slant[0] * (2 * x / WIDTH - 1) + slant[1] * (2 * y / HEIGHT - 1)
        relief += 0.08 * rng.random() * _field(rng, 4) + 0.04 * rng.random() ** 2 * _field(rng, 18)
        self._disparity = (disparity + depth * relief).astype(np.float32)
        self._outline: np.ndarray | None = None

    def cut_out(self, rng: np.random.Generator) -> None:
        """Keep only blobs, or thin winding bars."""
        field = _field(rng, rng.uniform(1.5, 7), int(_SPAN))
        inside = field - rng.uniform(0.3, 1.2) if rng.random() < 0.75 else 0.1 - np.abs(field - 0.8)
        self._outline = inside / (np.hypot(*np.gradient(field)) + 1e-3)

    def paint(self, canvas: np.ndarray, lens: Lens, time: int) -> None:
        time += lens.delay
        places = lens.places + np.complex64(lens.baseline) * self._disparity
        places = places * float(self._growth**time) + complex(self._speed * time)
        cover = np.ones(places.shape, np.float32)
        if self._outline is not None:
            cover = resample(self._outline, places.imag + HEIGHT, places.real + WIDTH)
            cover = (cover + 0.5).clip(0, 1)
        shown = cover > 0
        last = len(self._clip) - 1
        planes = self._clip[abs((self._start + self._stride * time + last) % (2 * last) - last)]
        places = places[shown] * complex(self._scale * self._turn) + self._middle
        for number, (target, plane) in enumerate(zip(canvas, planes, strict=False)):
            at = places / 2 if number else places
            # Mirrored, so that a clip has no end.
            y, x = (
                np.abs((each + n - 1) % (2 * n - 2) - n + 1)
                for each, n in zip((at.imag, at.real), plane.shape, strict=True)
            )
            values = self._gain * (1.4 if number else 1) * resample(plane - np.float32(128), y, x)
            target[shown] += cover[shown] * (values - target[shown])


def rig(
    clips: Clips, rng: np.random.Generator, views: int, frames: int, in_a_row: bool = False
) -> list[list[Planes]]:
    """Return each camera's frames. The first camera is the one that the others are to help."""
    colour = rng.random() < 0.3
    depth = rng.choice([2, 6, 12, 20, 32], p=[0.1, 0.25, 0.3, 0.25, 0.1])
    pace = rng.choice([0, 0.5, 2, 5], p=[0.25, 0.2, 0.3, 0.25])
    disparities = depth * np.sort(rng.random(rng.integers(1, 6)))
    layers = [_Layer(clips, rng, each, depth, pace) for each in disparities]
    for layer in layers[1:]:
        layer.cut_out(rng)
    direction = rng.choice([1, -1]) * np.exp(1j * rng.choice([0, 0, 0, rng.uniform(0, np.pi)]))
    third = 2 if in_a_row else rng.choice([-1, -1, 2, 1j, rng.uniform(-2, 2)])
    baselines = [0, 1, third][: 1 + views]
    noise = rng.choice([0, 0.7, 1.5, 2.5, 4], p=[0.2, 0.3, 0.3, 0.13, 0.07])

    def capture(lens: Lens, time: int) -> Planes:
        canvas = np.zeros((3 if colour else 1, HEIGHT, WIDTH), np.float32)
        for layer in layers:
            layer.paint(canvas, lens, time)
        luma = 255 * ((canvas[0] + 128).clip(0, 255) / 255) ** lens.gamma * lens.shading
        around = np.pad(luma, 1, "edge")
        sides = around[1:-1, 2:] + around[1:-1, :-2] + around[2:, 1:-1] + around[:-2, 1:-1]
        planes = [luma + lens.blur * (sides - 4 * luma)]
        planes += [128 + each.reshape(-1, 2, WIDTH // 2, 2).mean((1, 3)) for each in canvas[1:]]
        return tuple(
            (each + offset + rng.normal(0.5, size, each.shape)).clip(0, 255).astype(np.uint8)
            for each, offset, size in zip(
                planes, lens.offsets, (noise, noise / 2, noise / 2), strict=False
            )
        )

    lenses = [_lens(rng, complex(direction * each)) for each in baselines]
    return [[capture(lens, time) for time in range(frames)] for lens in lenses]
