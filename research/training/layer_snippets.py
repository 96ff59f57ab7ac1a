"""Three frames at a time through the layers' ladder, with their true indices in place of parity."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.model import Mixture
from wzcam.codec.transform import ROUNDING, steps
from wzcam.media import stills
from wzcam.media.stills.files import decode_file, encode_file
from wzcam.media.video import open_source
from wzcam.media.video.convert import to_bytes
from wzcam.modes.layers.filters import halved
from wzcam.modes.layers.grid import Grid
from wzcam.modes.layers.ladder import Ladder, Rungs, Verify
from wzcam.modes.layers.model import Model
from wzcam.modes.layers.parity import CODED, SKIPPED, Verified
from wzcam.modes.layers.settings import Layers, Part, base_qp
from wzcam.transport.protocol.types import Planes, StreamInfo
from wzcam_hil.reference.layers import change_level

CROP = (144, 176)


@dataclass(frozen=True)
class Seen:
    part: Part
    grid: Grid
    mixture: Mixture
    truth: Floats  # (position, block), in steps
    indices: Indices  # (block, position)
    levels: Indices  # by block: how much it changed; 0 in a key frame
    coded: np.typing.NDArray[np.bool_]


def load(folder: Path) -> list[list[Planes]]:
    clips = []
    for path in sorted(folder.glob("*.mkv")):
        with open_source(path, frames=40) as source:
            clips.append(list(source))
    return clips


def snippet(clips: Sequence[Sequence[Planes]], rng: np.random.Generator) -> list[Planes]:
    """Vary a clip in speed, scale, direction, contrast, noise, colour and past compression."""
    clip, pace = clips[int(rng.integers(len(clips)))], int(rng.choice([1, 1, 2]))
    start = int(rng.integers(len(clip) - 2 * pace))
    height, width = clip[0][0].shape
    zoom = rng.uniform(1, min(height / CROP[0], width / CROP[1]))
    top, left = rng.uniform(0, [height - zoom * CROP[0], width - zoom * CROP[1]]) * 0.999
    box = np.array([left, top, left + zoom * CROP[1], top + zoom * CROP[0]])
    noise, contrast = rng.choice([0, 0, 1, 2, 3]), rng.uniform(0.8, 1.3)
    turned, planes = rng.random() < 0.3, 3 if rng.random() < 0.4 else 1

    def vary(plane: np.typing.NDArray[np.uint8], shrink: int) -> np.typing.NDArray[np.uint8]:
        size, area = (CROP[1] // shrink, CROP[0] // shrink), tuple(box / shrink * 0.99999)
        found = np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.LANCZOS, area))
        varied = (found - 128.0) * contrast + 128 + rng.normal(0, noise / shrink, found.shape)
        return to_bytes(np.ascontiguousarray(varied.T if turned else varied))

    frames = [
        tuple(vary(plane, 2 if at else 1) for at, plane in enumerate(frame[:planes]))
        for frame in clip[start : start + 2 * pace + 1 : pace]
    ]
    if rng.random() < 0.15:  # a source that was JPEG has its own zeros, on the layers' very grid
        qp, shapes = int(rng.integers(20, 32)), [plane.shape for plane in frames[0]]
        frames = [decode_file(encode_file("jpeg", frame, qp), shapes)[1] for frame in frames]
    return frames


def climb(
    frames: Sequence[Planes], part: Part, model: Model, rng: np.random.Generator
) -> Iterator[Seen]:
    """Yield what `part` meets, in a stream of random settings that has it."""
    layers = part.needs | (Layers.QUALITY if rng.random() < 0.5 else 0)
    layers |= Layers.SPATIAL if rng.random() < 0.25 else 0
    taken = layers if Layers.SPATIAL in part.needs else layers & ~Layers.SPATIAL
    qp, codec = int(rng.triangular(12, 32, 46)), stills.NAMES[rng.integers(len(stills.NAMES))]
    height, width = frames[0][0].shape
    ladder = Ladder(StreamInfo(width, height, len(frames[0]) > 1, qp), layers, taken, model)
    small = [tuple(map(halved, one)) for one in frames] if Layers.SPATIAL in layers else frames
    seen: list[Seen] = []

    def oracle(number: int) -> Verify:
        def verify(met: Part, grid: Grid, mixture: Mixture) -> Verified:
            pictures = frames if Layers.SPATIAL in met.needs else small
            truth = grid.coefficients(pictures[number]) / steps(met.qp(qp))[:, None]
            rounded = np.sign(truth) * np.floor(np.abs(truth) + ROUNDING[:, None])
            levels = np.zeros(grid.count, np.int16)
            if met.is_between:
                levels[:] = _levels(pictures[0], pictures[1], met.qp(qp))
            coded = (levels > 0) | (not met.is_between)
            indices = (rounded.T[: grid.count] * coded[:, None]).astype(np.int16)
            seen.append(Seen(met, grid, mixture, truth, indices, levels, coded))
            return Verified(np.where(coded, CODED, SKIPPED).astype(np.uint8), indices)

        return verify

    def key(number: int) -> Rungs:
        base = encode_file(codec, small[number], base_qp(codec, layers, qp))
        return ladder.key(base, oracle(number))

    earlier = key(0)
    if part.is_between:
        ladder.between(earlier, key(2), oracle(1))
    return (one for one in seen if one.part == part)


def _levels(earlier: Planes, frame: Planes, qp: int) -> list[int]:
    def means(plane: np.typing.NDArray[np.uint8]) -> Floats:
        whole = np.pad(plane, [(0, -side % 8) for side in plane.shape], mode="edge")
        squares = whole.reshape(len(whole) // 8, 2, 4, -1, 2, 4)
        return np.asarray((squares.sum((2, 5), np.float32) + 8) // 16)

    pairs = zip(earlier, frame, strict=True)
    distances = [((means(a) - means(b)) ** 2).sum((1, 3)).ravel() for a, b in pairs]
    return [change_level(int(distance), qp) for distance in np.concatenate(distances)]
