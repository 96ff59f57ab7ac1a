"""Short training snippets, cut from a folder of clips and varied as cameras vary."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from research.training.collage import collage
from wzcam.media.video import open_source
from wzcam.media.video.convert import with_chroma
from wzcam.transport.protocol.types import Planes

WIDTH, HEIGHT = 176, 144


class Material(NamedTuple):
    clips: list[list[Planes]]
    stills: list[Planes]


def load_clips(folder: Path) -> list[list[Planes]]:
    clips = [_frames(path) for path in sorted(folder.iterdir()) if path.is_file()]
    if not clips:
        raise SystemExit(f"{folder} holds no clips")
    return clips


def load_material(folder: Path) -> Material:
    """Read a folder's clips, and the photographs in its `stills` folder if it has one."""
    clips = load_clips(folder)
    stills = [_frames(path)[0] for path in sorted(folder.glob("stills/*"))]
    return Material(clips, stills or [clip[0] for clip in clips])


def _frames(path: Path) -> list[Planes]:
    with open_source(str(path)) as source:
        return [with_chroma(planes) for planes in source]


def snippets(clips: list[list[Planes]], rng: np.random.Generator) -> Iterator[list[Planes]]:
    """Yield snippets for ever. A few end in a cut to another clip."""
    while True:
        colour = rng.random() < 0.4
        frames = _snippet(clips[rng.integers(len(clips))], rng, colour)
        if rng.random() < 0.12:
            frames += _snippet(clips[rng.integers(len(clips))], rng, colour)[:2]
        yield frames


def varied_snippets(material: Material, rng: np.random.Generator) -> Iterator[list[Planes]]:
    """Yield those, with scenes made of photographs and with lone first frames among them.

    A still camera shows its first frame for a long time, so those count for more than their number.
    """
    for frames in snippets(material.clips, rng):
        yield frames
        colour = rng.random() < 0.4
        if rng.random() < 0.25:
            yield _snippet(collage(material.stills, rng), rng, colour, framed=True)
        for clips in (material.clips, [[still] for still in material.stills]):
            clip = clips[rng.integers(len(clips))]
            yield _snippet([clip[rng.integers(len(clip))]], rng, colour)


def _snippet(
    clip: list[Planes], rng: np.random.Generator, colour: bool, framed: bool = False
) -> list[Planes]:
    """A clip that is `framed` has the motion that is wanted, and is taken whole."""
    hand_held = rng.random() < 0.4
    stride = 1 if framed else int(rng.choice([1, 1, 1, 2, 2, 3, 6]))
    start = int(rng.integers(max(len(clip) - 10 * stride, 1)))
    frames = clip[start::stride][: 10 if hand_held else 18][:: rng.choice([1, -1])]
    height, width = frames[0][0].shape
    windows = _windows((height, width), len(frames), hand_held, rng)
    if framed:
        windows[:] = 0, 0, width, height
    flips = tuple(slice(None, None, rng.choice([1, -1])) for _ in range(2))
    resampling = Image.Resampling.LANCZOS if rng.random() < 0.7 else Image.Resampling.BICUBIC
    noise = rng.choice([0, 0.7, 1.5, 2.5, 4], p=[0.35, 0.25, 0.22, 0.12, 0.06])
    gains = _gains(len(frames), rng)
    sign = rng.choice([1, -1], p=[0.8, 0.2])

    def develop(
        plane: NDArray[np.uint8], window: NDArray[np.float64], gain: np.ndarray
    ) -> np.ndarray:
        luma = plane.shape == frames[0][0].shape
        size = (WIDTH, HEIGHT) if luma else (WIDTH // 2, HEIGHT // 2)
        left, top, right, bottom = window if luma else window / 2
        image = Image.fromarray(plane.astype(np.float32))
        values = sign * (
            np.asarray(image.resize(size, resampling, (left, top, right, bottom))) - 128
        )
        values = (values[flips] + 128) * gain if luma else values[flips] * 1.3 + 128
        values = values + rng.normal(0, noise if luma else noise / 2, values.shape)
        return np.asarray(values.round().clip(0, 255), np.uint8)

    return [
        tuple(develop(plane, window, gain) for plane in planes[: 3 if colour else 1])
        for planes, window, gain in zip(frames, windows, gains, strict=True)
    ]


def _windows(
    shape: tuple[int, ...], count: int, hand_held: bool, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Return each frame's (left, top, right, bottom): fixed, or panning, shaking and zooming."""
    whole, size = np.array(shape[::-1], float), np.array([WIDTH, HEIGHT], float)
    largest = (whole / size).min()
    if not hand_held:
        size *= rng.choice([1, 1, largest, rng.uniform(1, largest), rng.uniform(0.45, 1)])
        corner = np.floor(rng.random(2) * (whole - size))
        return np.tile(np.concatenate([corner, np.minimum(corner + size, whole)]), (count, 1))
    zoom = np.exp(np.cumsum(rng.normal(rng.normal(0, 0.004), 0.003, count)))
    sizes = size * (rng.uniform(0.6, 0.92) * largest * zoom).clip(0.85, largest * 0.99)[:, None]
    pace = rng.choice([0.3, 0.3, 1, 1, 2.5, 2.5, 8])
    speed = rng.normal(0, pace, 2) + np.cumsum(rng.normal(0, pace * rng.random(), (count, 2)), 0)
    room = whole - sizes
    # Reflecting at the picture's edges keeps the window moving.
    corners = np.abs((rng.random(2) * room[0] + np.cumsum(speed, 0) + room) % (2 * room) - room)
    return np.hstack([corners, np.minimum(corners + sizes, whole)])


def _gains(count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Return (frames, rows, 1) gains: contrast, and at times an exposure ramp or flicker."""
    time = np.arange(count)[:, None, None]
    rows = np.arange(HEIGHT)[:, None] / HEIGHT
    gains = rng.uniform(0.7, 1.15) * np.ones((count, HEIGHT, 1))
    if rng.random() < 0.12:
        gains *= np.exp(rng.normal(0, rng.choice([0.012, 0.04])) * time)
    if rng.random() < 0.12:
        phase = rng.uniform(0, 4) * rows + rng.random() * time
        gains *= 1 + rng.uniform(0, 0.05) * np.sin(2 * np.pi * phase)
    return gains
