"""Seeded test pictures, and the buffers that a camera would hold them in."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.tools.boards.sensor import pack
from wzcam_hil.reference.planes import ceil_div
from wzcam_hil.reference.transform import T
from wzcam_target import Settings

Picture: TypeAlias = NDArray[np.uint8]
"""(3, height, width): Y, Cb and Cr, or R, G and B for an RGB565 camera."""

Scene: TypeAlias = Callable[[int, int], Iterator[Picture]]
"""Gives pictures of a width and a height, without end."""


def noise_of(seed: int, *shape: int) -> NDArray[np.uint8]:
    """Return random bytes. Unlike NumPy's distributions, its raw stream is the same for ever."""
    raw = np.random.PCG64(seed).random_raw(int(np.prod(shape)))
    return (raw >> np.uint64(56)).astype(np.uint8).reshape(shape)


def moving(width: int, height: int) -> Iterator[Picture]:
    """A textured square that crosses a still, shaded background and now and then rests."""
    y, x = np.indices((height, width))
    back = np.array([40 + abs(3 * x + 2 * y) % 170, 90 + (x + y) % 70, 170 - 2 * y % 80])
    side = max(min(width, height) // 3, 7)
    square = noise_of(1, 3, side, side).repeat(2, 1).repeat(2, 2)[:, :side, :side] // 2 + 64
    travelled = 0
    for number in range(2**31):
        travelled += number % 6 < 4
        top, left = travelled % (height - side + 1), 3 * travelled % (width - side + 1)
        picture = back.copy()
        picture[:, top : top + side, left : left + side] = square
        yield (picture + noise_of(number, 3, height, width) % 3).astype(np.uint8)


def panning(width: int, height: int) -> Iterator[Picture]:
    """A soft texture that slides a sample a frame, so that every block changes predictably."""
    texture = noise_of(2, 3, 32, 32).repeat(4, 1).repeat(4, 2).astype(np.int64)
    for axis in (1, 2):
        texture = np.sum([np.roll(texture, shift, axis) for shift in range(4)], axis=0) // 4
    y, x = np.indices((height, width))
    for number in range(2**31):
        yield texture[:, (y + number // 2) % 128, (x + number) % 128].astype(np.uint8)


def noise(width: int, height: int) -> Iterator[Picture]:
    """Nothing to skip, and few zero indices: the most slices."""
    for number in range(2**31):
        yield noise_of(number, 3, height, width)


def flashes(width: int, height: int) -> Iterator[Picture]:
    """Black, white and the grey whose indices are all zero: the ends of the DC range."""
    while True:
        for level in (0, 255, 128, 128, 0):
            yield np.full((3, height, width), level, np.uint8)


def basis(width: int, height: int) -> Iterator[Picture]:
    """Each block drives one coefficient to its greatest or least value."""
    signs = np.einsum("ry,cx->rcyx", T, T).reshape(64, 8, 8) > 0
    patterns = 255 * np.concatenate([signs, ~signs]).astype(np.uint8)
    y, x = np.indices((height, width))
    blocks = y // 8 * ceil_div(width, 8) + x // 8
    for number in range(2**31):
        luma = patterns[(blocks + number * (blocks.max() + 1 | 1)) % 128, y % 8, x % 8]
        yield np.array([luma, luma[y // 2, x // 2], 255 - luma[y // 2, x // 2]])


def sparkle(width: int, height: int) -> Iterator[Picture]:
    """Flat blocks that change at random: the longest change map for the fewest indices."""
    levels = np.full((3, ceil_div(height, 8), ceil_div(width, 8)), 128, np.uint8)
    for number in range(2**31):
        levels ^= noise_of(number, *levels.shape[1:]) & 64
        yield levels.repeat(8, 1).repeat(8, 2)[:, :height, :width]


WORST_CASES: dict[str, Scene] = {
    "noise": noise,
    "flashes": flashes,
    "basis": basis,
    "sparkle": sparkle,
}


def take(scene: Scene, settings: Settings, count: int) -> list[bytes]:
    """Return a scene's first frames as a camera's buffers."""
    pictures = scene(settings.width, settings.height)
    return [pack(next(pictures), settings) for _ in range(count)]
