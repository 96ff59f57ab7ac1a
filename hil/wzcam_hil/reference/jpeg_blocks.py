"""From a JPEG's coefficients to signatures, and to those of our transform."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from wzcam_hil.reference.jpeg_file import read_file
from wzcam_hil.reference.planes import Place, Samples, ceil_div
from wzcam_hil.reference.signature import PATTERNS
from wzcam_hil.reference.transform import Indices, T, dead_zone, quantise_coefficients
from wzcam_target import Settings

DCT = np.cos(np.outer(np.arange(8), 2 * np.arange(8) + 1) * np.pi / 16) / 2
DCT[0] /= np.sqrt(2)

COMMON_FACTORS = np.array([8, 1, 4, 1, 8, 1, 4, 1])  # of the rows of T
LENGTHS = np.linalg.norm(T, axis=1) / COMMON_FACTORS
GAINS = np.round(256 * np.outer(LENGTHS, LENGTHS)) / 256  # over an orthonormal transform
LEAKS = np.round(4096 * T @ DCT.T / np.linalg.norm(T, axis=1)[:, None]) * (1 - np.eye(8)) / 4096
LARGE = 4  # dead zones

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
def halving(placing: int) -> Samples:
    """Return the matrix from the frequencies of the file's block to those of the halved one."""
    if placing == MIRRORED:  # the first half, where the picture ends before the second
        return np.asarray(halving(FIRST) * np.array([2, 0] * 4)[:, None])
    return np.asarray(np.round(1024 * DCT @ PLACINGS[placing] @ DCT.T) / 1024)


@cache
def weights_q19(down: int, across: int, gain: int) -> Samples:
    """Return what a unit of each coefficient adds to each of the signature's four values."""
    rows, columns = (
        PLACINGS[FIRST if placing == MIRRORED else placing] @ np.round(2048 * DCT).T
        for placing in (down, across)
    )
    return np.asarray(np.floor(rows.T @ (4 * QUARTERS + gain * PATTERNS) @ columns / 512))


def _rounded(values: Samples) -> Samples:
    return np.asarray(np.floor(values + 0.5))


def _worth_keeping(coefficients: Samples, qp: int) -> Samples:
    """Return the DC and the coefficients past the dead zone, within the range of any block's."""
    kept = np.abs(coefficients) > dead_zone(qp)
    kept[0, 0] = True
    return np.asarray(np.clip(coefficients, -1024, 1024) * kept)


def _convert(coefficients: Samples, qp: int) -> Indices:
    """Carry the coefficients over, with the leaks of the large ones."""
    least = dead_zone(qp)
    large = np.clip(coefficients, -1024, 1024) * (np.abs(coefficients) > LARGE * least)
    # By our row, our column, and the row or column that leaks.
    parts = _rounded(np.concatenate([LEAKS[:, None] * large.T, LEAKS * large[:, None]], axis=2))
    parts *= np.abs(parts) > least // 4
    kept = (_worth_keeping(coefficients, qp) != 0) | parts.any(axis=2)
    ours = np.clip(coefficients + parts.sum(axis=2), -1024, 1024) * kept
    scaled = _rounded(ours * GAINS) * np.outer(COMMON_FACTORS, COMMON_FACTORS)
    return quantise_coefficients(scaled, qp)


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

    def indices(self, place: Place, qp: int) -> Indices:
        halved = np.zeros((8, 8))
        for indices, steps, down, across in self._parts(place):
            if down == across == WHOLE:
                return _convert(indices * steps, qp)
            for (row, column), value in np.ndenumerate(_worth_keeping(indices * steps, qp)):
                line = _rounded(16 * value * halving(across)[:, column]) / 16
                halved += np.outer(halving(down)[:, row], line)
        return _convert(_rounded(halved), qp)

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
