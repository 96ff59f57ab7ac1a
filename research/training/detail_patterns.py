"""Searches for the signature's detail patterns: python -m research.training.detail_patterns CLIP...

It prints the table of docs/formats/signature.md, and the share of each kind of change that the
patterns miss. The search anneals: it swaps a plus with a minus in one quarter of one pattern, and
keeps the swap if fewer of the changes then fall under the threshold.
"""

import sys
from itertools import islice, product
from pathlib import Path

import av
import numpy as np
from matplotlib import get_data_path
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

Changes = NDArray[np.float32]  # a block's difference a row, 64 samples wide

THRESHOLD = 73  # the far threshold at qp 32
GAIN = 7 / 64
HARD = 4 * THRESHOLD  # a change whose means move more than this is seen with any pattern
WEIGHTS = {"clips": 4.0, "digits": 1.5, "gratings": 2.0, "strokes": 4.0, "swaps": 0.5}
STEPS = 15_000
SMALL_DIGITS = (0x7B6F, 0x2C97, 0x73E7, 0x73CF, 0x5BC9, 0x79CF, 0x79EF, 0x7249, 0x7BEF, 0x7BCF)
Y, X = np.divmod(np.arange(64), 8)
QUARTER = Y // 4 * 2 + X // 4
MEANS = (np.arange(4)[:, None] == QUARTER) / 16


def means_distance(changes: Changes) -> Changes:
    return np.asarray(((changes @ MEANS.T) ** 2).sum(-1), np.float32)


def cut(pictures: NDArray[np.generic]) -> Changes:
    count, rows, columns = len(pictures), pictures.shape[1] // 8, pictures.shape[2] // 8
    whole = pictures[:, : 8 * rows, : 8 * columns].reshape(count, rows, 8, columns, 8)
    return whole.swapaxes(2, 3).reshape(count, -1, 64).astype(np.float32)


def clip_changes(path: str, rng: np.random.Generator) -> Changes:
    """Changes of over 11 levels RMS since the means last had a block coded, turned every way."""
    with av.open(path) as file:
        frames = islice(file.decode(video=0), 70)
        blocks = cut(np.array([frame.to_ndarray()[: frame.height] for frame in frames]))
    kept, found = blocks[0].copy(), []
    for now in blocks[1:]:
        change = now - kept
        distance = means_distance(change)
        found.append(change[(distance < HARD) & ((change**2).mean(1) > 121)])
        kept[distance > THRESHOLD] = now[distance > THRESHOLD]
    squares = np.concatenate(found).reshape(-1, 8, 8)
    turned = [np.rot90(one, n, (1, 2)) for one in (squares, squares[:, ::-1]) for n in range(4)]
    return rng.permutation(np.concatenate(turned).reshape(-1, 64))[:1500]


def glyphs(rng: np.random.Generator) -> NDArray[np.float64]:
    """The ten digits of a font, from 0 to 1."""
    drawn, kind, size = np.zeros((10, 32, 32)), rng.integers(5), int(rng.integers(8, 22))
    fonts = sorted(Path(get_data_path()).glob("fonts/ttf/DejaVuS*[sfod].ttf"))
    path = fonts[rng.integers(len(fonts))]
    font = ImageFont.load_default(size) if kind < 3 else ImageFont.truetype(path, size)
    for digit, bits in enumerate(SMALL_DIGITS):
        if kind:
            image = Image.new("L", (32, 32))
            ImageDraw.Draw(image).text((0, 0), str(digit), 255, font)
            drawn[digit] = np.array(image) / 255
        else:
            zoom, dots = 1 + size % 2, (bits >> np.arange(15)[::-1] & 1).reshape(5, 3)
            drawn[digit, : 5 * zoom, : 3 * zoom] = np.kron(dots, np.ones((zoom, zoom)))
    return drawn


def digit_changes(rng: np.random.Generator) -> Changes:
    """The blocks that hold most of the difference between two digits."""
    found = []
    for _ in range(300):
        drawn = glyphs(rng)
        for step in (1, 1, 1, 2, 3, 4, 5):
            placed = cut(np.roll(drawn, rng.integers(0, 8, 2), (1, 2)) * rng.uniform(40, 130))
            change = placed - np.roll(placed, step, 0)
            power = (change**2).mean(2)
            telling = (power > 40) & (power > 0.3 * power.sum(1, keepdims=True))
            found.append(change[telling & (means_distance(change) < HARD)])
    return rng.permutation(np.concatenate(found))[:8000]


def gratings() -> Changes:
    """Stripes, checkerboards, wires that move, and the cosines, each at 16 levels RMS."""
    found = []
    for along in (X, Y, X + Y, X - Y + 7):
        for width in range(1, 5):
            bars = [(along + phase) // width % 2 - 0.5 for phase in range(2 * width)]
            found += [*bars, *bars, *np.diff(bars, axis=0)]
        for place, step in product(range(along.max()), (1, 2, 3)):
            found += [1.0 * (along == place) - (along == place + step)] * (21 // along.max())
    for width in range(1, 5):
        for right, down in product(range(width), repeat=2):
            found += [((X + right) // width + (Y + down) // width) % 2 - 0.5] * 3
    for u, v in product(range(8), repeat=2):
        found.append(np.cos((2 * X + 1) * u * np.pi / 16) * np.cos((2 * Y + 1) * v * np.pi / 16))
    changes = np.array(found, np.float32)
    return np.asarray(16 * changes / np.sqrt((changes**2).mean(1, keepdims=True)), np.float32)


def strokes() -> Changes:
    """Short dashes and small patches that appear, or move by a sample, at 14 levels RMS."""
    found = []
    for height, width in product(range(1, 7), repeat=2):
        for top, left in product(range(9 - height), range(9 - width)):
            patch = np.zeros((9, 9))
            patch[top : top + height, left : left + width] = 1
            if height * width <= 6:
                found += [patch, *(patch - np.roll(patch, 1, axis) for axis in (0, 1))]
    changes = np.array(found, np.float32)[:, :8, :8].reshape(-1, 64)
    return np.asarray(14 * changes / np.sqrt((changes**2).mean(1, keepdims=True)), np.float32)


def swaps() -> Changes:
    """A bright dot that moves within a quarter."""
    first, second = np.nonzero(np.triu(QUARTER[:, None] == QUARTER, 1))
    dots = 110 * np.eye(64, dtype=np.float32)
    return np.asarray(dots[first] - dots[second])


def first_patterns(rng: np.random.Generator) -> Changes:
    """Each four samples of a row feed one of patterns 0 and 1, and one of 2 and 3."""
    patterns = np.zeros((4, 64), np.float32)
    feeds = (Y + X // 4) % 2, 2 + (Y + Y // 2 + X // 4) % 2
    for pattern, quarter in product(range(4), repeat=2):
        own = (feeds[pattern // 2] == pattern) & (quarter == QUARTER)
        patterns[pattern, own] = rng.permutation([1, -1] * 4)
    return patterns


def anneal(kinds: dict[str, Changes], rng: np.random.Generator) -> Changes:
    samples = np.ascontiguousarray(np.concatenate(list(kinds.values())).T)
    shares = [np.full(len(one), WEIGHTS[kind] / len(one)) for kind, one in kinds.items()]
    weights, patterns = np.concatenate(shares).astype(np.float32), first_patterns(rng)
    sums = (MEANS + GAIN * patterns).astype(np.float32) @ samples
    distances, cost = (sums**2).sum(0), np.inf
    for step in range(STEPS):
        pattern, quarter = rng.integers(4, size=2)
        signs = patterns[pattern] * (quarter == QUARTER)
        plus, minus = rng.choice(np.flatnonzero(signs > 0)), rng.choice(np.flatnonzero(signs < 0))
        moved = sums[pattern] + 2 * GAIN * (samples[minus] - samples[plus])
        trial = distances + moved**2 - sums[pattern] ** 2
        misses = weights @ (1 / (1 + np.square(np.square(trial / THRESHOLD))))
        if misses < cost - 0.008 * (1 - step / STEPS) * np.log(rng.random()):
            distances, cost, sums[pattern] = trial, misses, moved
            patterns[pattern, [plus, minus]] *= -1
    return patterns


def main(paths: list[str]) -> None:
    rng = np.random.default_rng(0)
    kinds = {"clips": np.concatenate([clip_changes(path, rng) for path in paths])}
    kinds |= {"digits": digit_changes(rng), "gratings": gratings()}
    kinds |= {"strokes": strokes(), "swaps": swaps()}
    patterns = anneal(kinds, rng)
    for row in patterns.astype(int).reshape(4, 8, 8).swapaxes(0, 1):
        print("  ".join("".join(".+-"[sign] for sign in signs) for signs in row))
    for kind, changes in kinds.items():
        distances = ((changes @ (MEANS + GAIN * patterns).T) ** 2).sum(1)
        before, after = (np.mean(d <= THRESHOLD) for d in (means_distance(changes), distances))
        print(f"{kind}: {len(changes)}, of which the means miss {before:.1%} and these {after:.1%}")


if __name__ == "__main__":
    main(sys.argv[1:])
