"""The still part of the scene. Heights and widths are shares of the picture, from the top left."""

import numpy as np
from PIL import Image, ImageDraw

from wzcam.media.video.scene.paint import Picture, blend, fractal_noise, resample

WIDTH, HEIGHT = 640, 480  # painted once at this size, then resampled
SHAPE = (HEIGHT, WIDTH)
SHORE = 0.62  # where the water begins, as a share of the height
HAZE = (0.72, 0.79, 0.87)
Y, X = np.meshgrid(
    np.linspace(0, 1, HEIGHT, dtype=np.float32),
    np.linspace(0, 1, WIDTH, dtype=np.float32),
    indexing="ij",
)


def paint_landscape(width: int, height: int, random: np.random.Generator) -> Picture:
    picture = _sky(random)
    for layer in (_mountains, _hills, _forest, _lake, _bank):
        picture = layer(picture, random)
    vignette = 1 - 0.3 * ((X - 0.5) ** 2 + (Y - 0.5) ** 2)
    return np.clip(resample(picture * vignette[..., None], width, height), 0, 1)


def _below(line: Picture) -> Picture:
    """Cover for all that lies below a line, with a soft edge of one pixel."""
    return (Y - line) * HEIGHT


def _profile(random: np.random.Generator, cells: int, octaves: int) -> Picture:
    return fractal_noise(random, (1, WIDTH), (1, cells), octaves, decay=0.5, ridged=True)


def _sky(random: np.random.Generator) -> Picture:
    sky = blend((0.20, 0.42, 0.76), (0.80, 0.86, 0.92), (Y / 0.5) ** 1.2)
    sky = blend(sky, (1.0, 0.95, 0.84), 0.6 * np.exp(-(X**2 + (Y - 0.25) ** 2) / 0.12))
    density = fractal_noise(random, SHAPE, (9, 4), 6)
    shadow = 0.3 - 0.45 * (density - np.roll(density, (5, 4), (0, 1)))
    cloud = blend((1.0, 0.99, 0.96), (0.70, 0.74, 0.83), shadow)
    return blend(sky, cloud, 0.95 * np.tanh(np.maximum(density - 0.25, 0) ** 1.3))


def _mountains(picture: Picture, random: np.random.Generator) -> Picture:
    peaks = 0.19 * np.exp(-np.abs(X - 0.62) / 0.2) + 0.12 * np.exp(-np.abs(X - 0.24) / 0.14)
    ridge = 0.45 - peaks - 0.014 * _profile(random, 7, 6)
    relief = fractal_noise(random, SHAPE, (7, 10), 6, decay=0.56, ridged=True)
    slope = np.gradient(relief, axis=1) + 0.4 * np.gradient(relief, axis=0)
    light = 0.5 + 0.5 * np.tanh(0.7 * slope / slope.std() + 130 * np.gradient(peaks, axis=1))
    rock = blend((0.20, 0.25, 0.35), (0.60, 0.55, 0.50), light)
    snow = blend((0.55, 0.65, 0.83), (1.0, 0.98, 0.95), light)
    patches = fractal_noise(random, SHAPE, (22, 40), 4, decay=0.75)
    face = blend(rock, snow, (0.385 - Y) * 36 - 0.6 * relief + 0.8 * patches)
    return blend(picture, blend(face, HAZE, 0.12 + 2.2 * np.maximum(Y - 0.36, 0)), _below(ridge))


def _hills(picture: Picture, random: np.random.Generator) -> Picture:
    for top, tilt, haze in ((0.50, 0.12, 0.42), (0.545, -0.13, 0.2)):
        crest = top + tilt * (X - 0.5) - 0.01 * _profile(random, 4, 7)
        woods = fractal_noise(random, SHAPE, (24, 14), 5, decay=0.85)
        ground = blend((0.08, 0.19, 0.15), (0.36, 0.46, 0.20), 0.4 + 0.22 * woods)
        picture = blend(picture, blend(ground, HAZE, haze + 0.9 * (Y - crest)), _below(crest))
    return picture


def _forest(picture: Picture, random: np.random.Generator) -> Picture:
    canvas = Image.new("RGBA", (WIDTH, HEIGHT))
    pen = ImageDraw.Draw(canvas)
    for depth in np.linspace(1, 0, 520):
        across = random.uniform()
        tall = HEIGHT * random.uniform(0.6, 1.1) * (0.035 + 0.42 * (across - 0.52) ** 2)
        x, foot = across * WIDTH, HEIGHT * (SHORE - 0.014 * depth)
        green = np.array([30, 58, 36]) * random.uniform(0.6, 1.5) + 26 * depth
        for tier in np.linspace(0, 0.8, 7):
            base, reach = foot - tier * tall, 0.2 * tall * (1 - tier) * random.uniform(0.7, 1.2)
            for side, light in ((-1, (1.5, 1.35, 1.0)), (1, (0.65, 0.75, 0.9))):
                bough = [(x, base - 0.3 * tall), (x + side * reach, base), (x, base - 0.04 * tall)]
                pen.polygon(bough, tuple(int(level) for level in green * light))
    trees = np.asarray(canvas, np.float32) / 255
    picture = blend(picture, trees[..., :3], trees[..., 3])
    beach = SHORE - 0.005 - 0.0015 * _profile(random, 20, 4)
    return blend(picture, (0.52, 0.50, 0.40), _below(beach))


def _lake(picture: Picture, random: np.random.Generator) -> Picture:
    nearness = np.maximum(Y - SHORE, 0) / (1 - SHORE)
    ripples = fractal_noise(random, SHAPE, (130, 16), 3, decay=0.7)
    rows = (2 * SHORE - Y + 0.011 * ripples * (0.15 + nearness)) * HEIGHT
    columns = (X + 0.004 * np.roll(ripples, 9, 0) * (0.2 + nearness)) * WIDTH
    mirrored = picture[
        np.clip(rows, 0, SHORE * HEIGHT - 1).astype(int), np.clip(columns, 0, WIDTH - 1).astype(int)
    ]
    water = blend(0.9 * mirrored, (0.07, 0.24, 0.34), 0.24 + (0.42 + 0.04 * ripples) * nearness)
    return blend(picture, water, (Y - SHORE) * HEIGHT)


def _bank(picture: Picture, random: np.random.Generator) -> Picture:
    edge = 0.93 + 0.34 * X**2 - 0.005 * _profile(random, 8, 4)[0]
    canvas = Image.new("RGBA", (WIDTH, HEIGHT))
    pen = ImageDraw.Draw(canvas)
    for across, down in random.uniform((0, 0), (0.62, 0.15), (3000, 2)):
        x, y = across * WIDTH, (edge[0, int(across * WIDTH)] + down) * HEIGHT
        tall, lean, light = random.uniform((8, -6, 0), (24, 8, 1))
        colour = (int(34 + 120 * light**2), int(58 + 105 * light), int(22 + 40 * light))
        pen.line([(x, y), (x + lean / 3, y - 0.6 * tall), (x + lean, y - tall)], colour)
        if light > 0.965:
            pen.circle((x + lean, y - tall), 1.6, (250, 215, 70) if lean > 0 else (245, 242, 235))
    grass = np.asarray(canvas, np.float32) / 255
    return blend(blend(picture, (0.09, 0.16, 0.06), _below(edge)), grass[..., :3], grass[..., 3])
