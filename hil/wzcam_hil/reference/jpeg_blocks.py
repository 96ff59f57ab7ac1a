"""From a JPEG's coefficients to signatures, and to those of our transform."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from wzcam_hil.reference.jpeg_file import read_file
from wzcam_hil.reference.planes import Place, Samples, ceil_div
from wzcam_hil.reference.signature import PATTERNS
from wzcam_hil.reference.transform import T
from wzcam_target import Settings

DCT = np.cos(np.outer(np.arange(8), 2 * np.arange(8) + 1) * np.pi / 16) / 2
DCT[0] /= np.sqrt(2)

COMMON_FACTORS = np.array([8, 1, 4, 1, 8, 1, 4, 1])  # of the rows of T
UNITS = 2.0 ** np.array([8, 5, 7, 5, 8, 5, 7, 5])  # the fixed point of each of those rows
LENGTHS = np.linalg.norm(T, axis=1) / COMMON_FACTORS
LARGEST = np.floor(np.round(1024 * np.outer(LENGTHS, LENGTHS), 3))

QUARTERS = np.eye(4).reshape(4, 2, 2).repeat(4, 1).repeat(4, 2)

# How a file's block lies in one of ours, along one axis: as a matrix from its samples to ours.
WHOLE, FIRST, SECOND, MIRRORED = range(4)
_HALVED = np.eye(4).repeat(2, 1) / 2
PLACINGS = {
    WHOLE: np.eye(8),
    FIRST: np.vstack([_HALVED, 0 * _HALVED]),
    SECOND: np.vstack([0 * _HALVED, _HALVED]),
}


@cache
def conversion(placing: int) -> Samples:
    """Return the matrix from JPEG's frequencies to ours, in `UNITS`."""
    if placing == MIRRORED:  # the first half, where the picture ends before the second
        return np.asarray(conversion(FIRST) * np.array([2, 0] * 4)[:, None])
    return np.asarray(np.round((UNITS / COMMON_FACTORS)[:, None] * T @ PLACINGS[placing] @ DCT.T))


@cache
def weights_q19(down: int, across: int, gain: int) -> Samples:
    """Return what a unit of each coefficient adds to each of the signature's four values."""
    rows, columns = (
        PLACINGS[FIRST if placing == MIRRORED else placing] @ np.round(2048 * DCT).T
        for placing in (down, across)
    )
    return np.asarray(np.floor(rows.T @ (4 * QUARTERS + gain * PATTERNS) @ columns / 512))


def _sources(at: int, halved: bool, count: int) -> list[tuple[int, int]]:
    """Return the file's blocks that make ours along one axis, each with its placing."""
    if not halved:
        return [(at, WHOLE)]
    return [(2 * at, FIRST), (2 * at + 1, SECOND)] if 2 * at + 1 < count else [(2 * at, MIRRORED)]


class JpegFrame:
    def __init__(self, settings: Settings, data: bytes) -> None:
        self._components, length = read_file(data, settings.width, settings.height)
        self._rows, self._columns = ceil_div(settings.height, 8), ceil_div(settings.width, 8)
        self.middle = data[length // 2 :][: min(settings.width, length // 2)]

    def signatures(self, order: list[Place], gain: int) -> Samples:
        sums_q7 = np.full((len(order), 4), 128 * 128 + 64.0)
        for sums, place in zip(sums_q7, order, strict=True):
            for indices, steps, down, across in self._parts(place):
                weights_q7 = np.floor(weights_q19(down, across, gain) * steps / 4096 + 0.5)
                sums += np.sum(weights_q7 * indices, axis=(1, 2))
        sums_q7[:, 1::2] += sums_q7[:, ::2] // 65536  # two sums share a word
        values = sums_q7 // 128 % 512
        return np.asarray(np.minimum(values, 511 - values))

    def coefficients(self, order: list[Place]) -> Samples:
        sums = np.zeros((len(order), 8, 8))
        for block, place in zip(sums, order, strict=True):
            for indices, steps, down, across in self._parts(place):
                values = np.clip(indices * steps, -1024, 1023)
                block += conversion(down) @ values @ conversion(across).T
        rounded = np.clip(np.floor(sums / np.outer(UNITS, UNITS) + 0.5), -LARGEST, LARGEST)
        return np.asarray(rounded * np.outer(COMMON_FACTORS, COMMON_FACTORS))

    def _parts(self, place: Place) -> Iterator[tuple[Samples, Samples, int, int]]:
        """Yield the indices, steps and placings of the file's blocks that make one of ours."""
        if place.plane >= len(self._components):
            return
        luma, own = self._components[0], self._components[place.plane]
        halve_down = place.plane > 0 and own.down == luma.down
        halve_across = place.plane > 0 and own.across == luma.across
        for row, down in _sources(place.row, halve_down, self._rows):
            for column, across in _sources(place.column, halve_across, self._columns):
                yield own.indices[row, column], own.steps, down, across
