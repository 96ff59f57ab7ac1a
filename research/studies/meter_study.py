"""Counts the wrong readings of synthetic meters: python -m research.studies.meter_study [METERS]

Each meter has its own font, size, place, contrast and sensor noise, and counts through 12 readings.
A reading is wrong if, from its third frame on, the host's picture is nearer to another one.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib import get_data_path
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

import wzcam

READINGS, FRAMES = 12, 6
CONTRASTS = (40, 70, 160)
FONTS = ("DejaVuSansMono.ttf", "DejaVuSerif.ttf", "STIXGeneral.ttf", "cmtt10.ttf", "cmss10.ttf")


def meter(contrast: int, rng: np.random.Generator) -> NDArray[np.float64]:
    path = Path(get_data_path(), "fonts", "ttf", FONTS[rng.integers(len(FONTS))])
    font, first = ImageFont.truetype(path, int(rng.integers(10, 21))), rng.integers(80)
    left, top = rng.integers(8, size=2).tolist()
    paper, ink = rng.permutation(rng.integers(16, 235 - contrast) + np.array([0, contrast]))
    readings = []
    for number in range(first, first + READINGS):
        image = Image.new("L", (48, 32), int(paper))
        ImageDraw.Draw(image).text((left, top), f"{number:02d}", int(ink), font)
        readings.append(np.array(image, float))
    return np.array(readings)


def wrong_readings(contrast: int, qp: int, seed: int) -> int:
    rng = np.random.default_rng(seed)
    clean = meter(contrast, rng)
    frames = rng.normal(clean.repeat(FRAMES, 0), rng.uniform(0, 2)).round().astype(np.uint8)
    wrong = set()
    for number, (_, frame) in enumerate(wzcam.simulate(list(frames), qp=qp)):
        reading, age = divmod(number, FRAMES)
        if age > 1 and ((clean - frame.planes[0]) ** 2).sum((1, 2)).argmin() != reading:
            wrong.add(reading)
    return len(wrong)


def main(meters: int) -> None:
    print(f"wrong readings of {meters * READINGS}, at contrasts {CONTRASTS}")
    for qp in (24, 32, 38):
        counts = (sum(wrong_readings(c, qp, seed) for seed in range(meters)) for c in CONTRASTS)
        print(f"qp {qp}:", *counts, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
