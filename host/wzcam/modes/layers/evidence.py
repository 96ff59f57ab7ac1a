"""The side information for each part, as the model takes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import MACROBLOCK, blurred, interpolate
from wzcam.codec.transform import COLUMNS, ROWS, steps
from wzcam.media.video.convert import to_bytes
from wzcam.modes.layers import filters
from wzcam.modes.layers.grid import Grid, forward, padded
from wzcam.transport.protocol.types import Planes

HYPOTHESES = 6
VALUES = 2 * HYPOTHESES + 4
BLOCK_INPUTS = HYPOTHESES + 2

Guesses: TypeAlias = tuple[Floats, Floats, Floats, Floats]
"""For one plane: the best guess at it, and three ways in which that may be wrong."""

_NEARBY = np.exp(-((ROWS[:, None] - ROWS) ** 2 + (COLUMNS[:, None] - COLUMNS) ** 2) / 3)
_NEARBY = (_NEARBY / _NEARBY.sum(1, keepdims=True)).astype(np.float32)


@dataclass(frozen=True)
class Evidence:
    guess: Floats  # (position, block)
    values: Floats  # (value, position, block): signed hypotheses, then sizes. The guess has no DC
    block_inputs: Floats  # (input, block)
    steps: Floats  # (position, block)


def weigh(grid: Grid, guesses: Sequence[Guesses], qp: int) -> Evidence:
    step = float(steps(qp)[0])
    by_plane = [_describe(plane, step) for plane in guesses]
    *signed, around, doubt_around = (grid.join(rows) for rows in zip(*by_plane, strict=True))
    guess = signed[0].copy()
    signed[0][0] = around[0] = 0
    sizes = np.abs([*signed, around, doubt_around])
    values = np.concatenate([signed, sizes[HYPOTHESES:], _NEARBY @ sizes])
    block_inputs = np.empty((BLOCK_INPUTS, grid.columns), np.float32)
    block_inputs[:HYPOTHESES] = np.log(0.01 + sizes[:HYPOTHESES].mean(1) / step) + 2.5
    block_inputs[-2] = np.clip((qp - 32) / 10, -2, 1.5)
    block_inputs[-1] = np.arange(grid.columns) >= grid.starts[1]
    return Evidence(guess, values, block_inputs, np.repeat(steps(qp)[:, None], grid.columns, 1))


def _describe(guesses: Guesses, step: float) -> list[Floats]:
    guess, *doubts = (padded(plane, 8) for plane in guesses)
    (shrunk,), around = filters.off_grid(guess, [0.7 * step])
    pictures = (guess - 128, shrunk - guess, blurred(guess) - guess, *doubts)
    return [*map(forward, pictures), around, filters.off_grid(doubts[0], [])[1]]


def from_coarser(planes: Planes, qp: int) -> list[Guesses]:
    guesses = []
    for plane in planes:
        guess, step = padded(plane, 8).astype(np.float32), float(steps(qp)[0])
        (light, heavy), _ = filters.off_grid(guess, [0.3 * step, 1.6 * step])
        guesses.append((guess, heavy - guess, light - guess, filters.steepened(heavy) - heavy))
    return guesses


def from_smaller(planes: Planes, grid: Grid, qp: int) -> list[Guesses]:
    guesses = []
    for plane, shape in zip(planes, grid.shapes, strict=True):
        whole = padded(plane, 8).astype(np.float32)
        (shrunk,), _ = filters.off_grid(whole, [0.4 * float(steps(qp)[0])])
        guess, clean = filters.doubled(plane, shape), filters.doubled(shrunk, shape)
        sharp = filters.steepened(clean)
        guesses.append((guess, sharp - clean, clean - guess, filters.steepened(sharp) - sharp))
    return guesses


def from_neighbours(earlier: Planes, later: Planes) -> list[Guesses]:
    before, after = (
        tuple(padded(plane, MACROBLOCK // (2 if at else 1)) for at, plane in enumerate(planes))
        for planes in (earlier, later)
    )
    moved, guesses = interpolate(before, after), []
    for at, (start, end) in enumerate(zip(earlier, later, strict=True)):
        area = np.s_[: start.shape[0], : start.shape[1]]
        guess, gap = moved.guess[at][area], (moved.later[at] - moved.earlier[at])[area]
        guesses.append((guess, gap, start - guess, end - guess))
    return guesses


def from_both(smaller: Planes, earlier: Planes, later: Planes) -> list[Guesses]:
    """Take the outline from the frame's own smaller picture, and the detail from its neighbours."""
    guesses = []
    for plane, (moved, gap, _, _) in zip(smaller, from_neighbours(earlier, later), strict=True):
        shape = moved.shape[0], moved.shape[1]
        outline = filters.doubled(plane, shape)
        detail = moved - filters.doubled(filters.halved(to_bytes(moved)), shape)
        guesses.append((outline + detail, gap, moved - outline - detail, detail))
    return guesses
