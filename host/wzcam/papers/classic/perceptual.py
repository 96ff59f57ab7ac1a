"""Finds the macroblocks whose side information would look wrong, so that only they get parity.

Four analyses each name suspects:
- Texture distribution similarity (TDS) compares a map that camera and host each draw.
- Motion consistency (MC) finds vectors that disagree with their neighbours, and so tear texture.
- Texture structure consistency (TSC) finds edges that differ between the references, and so ghost.
- Valid motion projection (VMP) finds vectors that leave the picture, and bring made-up samples.

An error that none of them sees, such as an edge drawn whole but a sample out of place, is left.
"""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import MACROBLOCK, Interpolation, blurred
from wzcam.transport.protocol.types import Planes

Mask: TypeAlias = NDArray[np.bool_]
Luma: TypeAlias = NDArray[np.uint8] | Floats


def edge_strength(luma: Luma) -> Floats:
    """Return the sum of the magnitudes of the two Sobel gradients at each sample."""
    padded = np.pad(luma.astype(np.float32), 1, mode="edge")
    across, down = padded[:, 2:] - padded[:, :-2], padded[2:] - padded[:-2]
    horizontal = across[:-2] + 2 * across[1:-1] + across[2:]
    vertical = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
    return np.asarray(np.abs(horizontal) + np.abs(vertical))


def by_macroblock(values: Floats | Mask, size: int = MACROBLOCK) -> Floats:
    """Return (rows, columns, values), where `size` by `size` values cover a macroblock."""
    rows, columns = values.shape[0] // size, values.shape[1] // size
    tiles = values.reshape(rows, size, columns, size).swapaxes(1, 2)
    return tiles.astype(np.float32, order="C").reshape(rows, columns, -1)


def neighbours(grid: Floats | Mask, offsets: Iterable[tuple[int, int]]) -> Floats:
    """Stack each cell's neighbours at (y, x) `offsets` on a new first axis, with NaN outside."""
    offsets = list(offsets)
    reach = int(np.abs(offsets).max())
    rows, columns = grid.shape[:2]
    padded = np.full((rows + 2 * reach, columns + 2 * reach, *grid.shape[2:]), np.nan, np.float32)
    padded[reach:-reach, reach:-reach] = grid
    return np.stack([padded[reach + y :, reach + x :][:rows, :columns] for y, x in offsets])


def texture_map(luma: Luma) -> Mask:
    """Return the macroblocks that hold a greater share of edge samples than the frame does."""
    # Drop the grain that no key frame keeps, or it would pass for texture that the host lacks.
    # The paper maps the quantised frame. This blur does as much, and needs no inverse transform.
    strength = edge_strength(blurred(luma))
    shares = by_macroblock(strength > strength.mean()).mean(2)
    return np.asarray(shares > shares.mean())


LEAST_STRENGTH = 50  # a macroblock's mean edge strength, below which its vectors mean little
_RING = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x]


def irregular_motion(vectors: Floats, strength: Floats) -> Mask:
    """Return the textured macroblocks whose roughest vector is a deviation above the mean.

    `strength` is the side information's edge strength.
    """
    distances = np.linalg.norm(neighbours(vectors, _RING) - vectors, axis=-1)
    vectors_per_side = MACROBLOCK * len(vectors) // len(strength)
    roughness = by_macroblock(np.nanmean(distances, axis=0), vectors_per_side).max(2)
    textured = by_macroblock(strength).mean(2) > LEAST_STRENGTH
    return np.asarray(textured & (roughness > roughness.mean() + roughness.std()))


_FLAT = 1e-3  # makes two macroblocks with no variance agree, and not divide by zero
_ROUNDING = 1e-4  # keeps a frame of perfect matches from having outliers


def inconsistent_structure(earlier: Floats, later: Floats, strength: Floats) -> Mask:
    """Return the structured macroblocks whose edges correlate a deviation below the mean.

    `earlier` and `later` are the compensated references, and `strength` is the side information's
    edge strength.
    """
    first, second = (by_macroblock(edge_strength(each)) for each in (earlier, later))
    covariance = ((first - first.mean(2, keepdims=True)) * second).mean(2)
    correlation = (covariance + _FLAT) / (first.std(2) * second.std(2) + _FLAT)
    structured = by_macroblock(strength).mean(2) >= strength.mean() / 2
    threshold = correlation.mean() - correlation.std() - _ROUNDING
    return np.asarray(structured & (correlation < threshold))


INVALID_SHARE = 0.1  # the share of bad samples from which a macroblock is suspect


def invalid_projection(vectors: Floats, before: Luma, after: Luma, position: float) -> Mask:
    """Return the macroblocks with many samples that come from outside, and match badly."""
    size = len(before) // len(vectors)
    motion = np.moveaxis(vectors, 2, 0).repeat(size, 1).repeat(size, 2)
    early, early_outside = _project(before, -position * motion)
    late, late_outside = _project(after, (1 - position) * motion)
    error = np.abs(early - late)
    invalid = (early_outside | late_outside) & (error > error.mean() + error.std())
    return np.asarray(by_macroblock(invalid).mean(2) >= INVALID_SHARE)


def _project(reference: Luma, shifts: Floats) -> tuple[Floats, Mask]:
    """Return the nearest sample at each (y, x) shift, and whether the shift left the picture."""
    wanted = np.indices(reference.shape, np.int32) + np.rint(shifts).astype(np.int32)
    inside = wanted.clip(0, np.array(reference.shape, np.int32)[:, None, None] - 1)
    return reference[inside[0], inside[1]].astype(np.float32), np.asarray((inside != wanted).any(0))


DIAMOND = ((-1, 0), (0, -1), (0, 1), (1, 0))


def tidy(suspects: Mask) -> Mask:
    """Drop lone macroblocks, except on the border. Then add those with most neighbours inside."""
    region = suspects.copy()
    region[1:-1, 1:-1] &= (neighbours(suspects, DIAMOND) == 1).any(0)[1:-1, 1:-1]
    while True:
        around = neighbours(region, DIAMOND)
        holes = ~region & ((around == 1).sum(0) > (around == 0).sum(0))
        if not holes.any():
            return region
        region |= holes


SCENE_CUT_SHARE = 0.2  # more macroblocks with another texture than the camera saw mean a cut


def regions(
    side: Interpolation, before: Planes, after: Planes, texture: Mask, position: float = 0.5
) -> Mask:
    """Return the macroblocks to ask parity for. `texture` is the camera's `texture_map`.

    `side` was interpolated at `position` between `before` and `after`.
    """
    other_texture = texture_map(side.guess[0]) != texture
    if other_texture.mean() > SCENE_CUT_SHARE:
        return np.ones_like(texture)
    strength = edge_strength(side.guess[0])
    return tidy(
        other_texture
        | irregular_motion(side.vectors, strength)
        | inconsistent_structure(side.earlier[0], side.later[0], strength)
        | invalid_projection(side.vectors, before[0], after[0], position)
    )
