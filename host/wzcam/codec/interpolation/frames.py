"""Motion-compensated interpolation of a frame between two decoded ones, after DISCOVER."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation import vector_fields
from wzcam.codec.interpolation.block_matching import Blocks, Matcher, Reference, compensate, search
from wzcam.transport.protocol.types import Planes

MACROBLOCK = 16
REACH = 40  # samples that the search goes in each direction
_SHIFTS = range(-REACH, REACH + 1, 2)
_STIFFNESS = 0.03  # the penalty for a vector that differs from its neighbours'
_SHARPNESS = 1.5
_SMALL = Blocks(8, 16)  # blocks for the search in both directions
_TIGHT = Blocks(8, 8)  # the same blocks with no overlap, for the last half-sample step
_OVERLAPPED = Blocks(8, 24)


@dataclass(frozen=True)
class Interpolation:
    """A frame as its two references predict it. Planes are 0..255."""

    earlier: tuple[Floats, ...]  # the earlier reference, moved to the frame's time
    later: tuple[Floats, ...]  # likewise the later one
    guess: tuple[Floats, ...]  # the side information
    vectors: Floats  # (y, x) from the earlier to the later reference, through each 8x8 block
    cost: Floats  # the mean absolute difference of `earlier` and `later` in each macroblock


def interpolate(before: Planes, after: Planes, position: float = 0.5) -> Interpolation:
    """Predict the frame at `position` in (0, 1) between two, whose luma is whole macroblocks."""
    starts, ends = ([Reference(plane) for plane in planes] for planes in (before, after))
    blurred_start, blurred_end = _low_pass(before[0]), _low_pass(after[0])
    matcher = Matcher(starts[0], ends[0], _SMALL, position)

    # One estimate suits large, fast motion and one small, slow motion. Where they disagree, their
    # mean is a better guess than either.
    wide, narrow = Blocks(MACROBLOCK, 24), Blocks(MACROBLOCK, MACROBLOCK)
    forward = search(blurred_start, blurred_end, wide, _SHIFTS, _SHIFTS, length_price=0.01)
    backward = search(blurred_end, blurred_start, narrow, _SHIFTS, _SHIFTS, length_price=0.06)
    fields = (
        _refined(matcher, wide, _nearest_trajectories(forward, position)),
        _refined(matcher, narrow, -_nearest_trajectories(backward, 1 - position)),
    )

    candidates = np.concatenate([vector_fields.neighbours(field) for field in fields], 2)
    weights = vector_fields.trust(matcher.costs(candidates), _SHARPNESS)
    earlier = move_planes(starts, _OVERLAPPED, -position * candidates, weights)
    later = move_planes(ends, _OVERLAPPED, (1 - position) * candidates, weights)
    guess = tuple(a + np.float32(position) * (b - a) for a, b in zip(earlier, later, strict=True))
    own = np.stack(fields, 2)
    vectors = vector_fields.cheapest(own, matcher.costs(own))
    return Interpolation(earlier, later, guess, vectors, mismatch(earlier[0], later[0]))


def move_planes(
    planes: list[Reference], blocks: Blocks, candidates: Floats, weights: Floats
) -> tuple[Floats, ...]:
    """Compensate a frame by candidates for its luma blocks."""
    luma = compensate(planes[0], blocks, candidates, weights)
    halves, shorter = Blocks(blocks.size // 2, 8), candidates * np.float32(0.5)
    return luma, *(compensate(plane, halves, shorter, weights) for plane in planes[1:])


def mismatch(first: Floats, second: Floats, size: int = MACROBLOCK) -> Floats:
    """Return the mean absolute difference of each block."""
    height, width = first.shape
    rows = np.abs(first - second).reshape(height // size, size, width).mean(1)
    return np.asarray(rows.reshape(height // size, width // size, size).mean(2), np.float32)


def blurred(plane: NDArray[np.uint8] | Floats) -> Floats:
    """Filter by 1, 2, 1 each way."""
    wide = np.pad(np.asarray(plane, np.float32), 1, mode="edge")
    rows = wide[:-2] + 2 * wide[1:-1] + wide[2:]
    return np.asarray((rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16)


def _refined(small: Matcher, macroblocks: Blocks, field: Floats) -> Floats:
    """Turn a field of macroblocks into one of 8x8 blocks, moving both ends of each vector."""

    def improved(matcher: Matcher, field: Floats, *steps: float) -> Floats:
        field = vector_fields.descend(matcher, field, steps, _STIFFNESS, [np.zeros_like(field)])
        return vector_fields.weighted_median(matcher, field)

    field = improved(replace(small, blocks=macroblocks), field, 2, 1)
    field = improved(small, vector_fields.halved(field), 2, 1, 0.5)
    return vector_fields.descend(replace(small, blocks=_TIGHT), field, (0.5,), _STIFFNESS)


def _low_pass(plane: NDArray[np.uint8]) -> Reference:
    padded = np.pad(plane, 1, mode="edge").astype(np.uint16)
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return Reference(((rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] + 4) // 9).astype(np.uint8))


def _nearest_trajectories(forward: Floats, position: float) -> Floats:
    """Return for each macroblock the vector that passes nearest to its centre at `position`."""
    span = round(REACH * position / MACROBLOCK) + 1
    side = 2 * span + 1
    padded = np.pad(forward, ((span, span), (span, span), (0, 0)), mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (side, side), (0, 1))
    candidates = windows.reshape(*forward.shape, -1).swapaxes(2, 3)
    starts = MACROBLOCK * (np.indices((side, side)).reshape(2, -1).T - span)
    return vector_fields.cheapest(candidates, ((starts + position * candidates) ** 2).sum(-1))
