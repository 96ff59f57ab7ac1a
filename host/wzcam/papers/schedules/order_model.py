"""The rate-distortion model that ranks the orders for a run of three Wyner-Ziv frames.

It is that of sections 4 and 5.2.2 of Maugey and Pesquet-Popescu. A prediction's error is
what it would be from perfect references, plus each reference's distortion by the square of its
weight. Decoding at a given rate then shrinks that error by a fixed factor.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TypeAlias

import numpy as np

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers.schedules.patterns import ORDERS
from wzcam.transport.protocol.types import Planes

Interpolator: TypeAlias = Callable[[Planes, Planes, float], Interpolation]

# Fitted by `research/studies/schedule_study.py keys` on training clips.
_ERROR_AT_QP_32 = 18.4  # a key frame's mean squared error
_QPS_TO_DOUBLE = 4.2  # the rise in qp that doubles it


@dataclass(frozen=True)
class Errors:
    """The paper's M: luma's mean squared error, predicted from references at these distances."""

    near: float  # 1 and 1
    middle: float  # 2 and 2
    uneven: float  # 1 and 3


def measure(run: Sequence[Planes], interpolate: Interpolator) -> Errors:
    """Take five padded frames in a row, along time or across the cameras."""

    def error(before: int, place: int, after: int) -> float:
        side = interpolate(run[before], run[after], (place - before) / (after - before))
        return float(np.mean((side.guess[0] - run[place][0]) ** 2))

    near = fmean(error(place - 1, place, place + 1) for place in (1, 2, 3))
    return Errors(near, error(0, 2, 4), fmean(error(0, place, 4) for place in (1, 3)))


def mean_errors(runs: Sequence[Errors]) -> Errors:
    return Errors(*map(fmean, zip(*(vars(run).values() for run in runs), strict=True)))


def key_distortion(qp: int) -> float:
    """Return the mean squared error that a key frame usually has."""
    return _ERROR_AT_QP_32 * math.pow(2, (qp - 32) / _QPS_TO_DOUBLE)


def distortions(errors: Errors, key: float) -> dict[str, float]:
    """Return the summed distortion of a run's three frames in each order, at equal rates.

    `key` is the key frames' distortion. The rate is that at which the middle frame, decoded first,
    is as good as they are, or 0 if its prediction already is.
    """
    from_keys_middle, from_keys_side = errors.middle + key / 2, errors.uneven + 5 * key / 8
    shrink = min(key / from_keys_middle, 1.0)
    middle, side = shrink * from_keys_middle, shrink * from_keys_side
    return {
        "sides-first": 2 * side + shrink * (errors.near + side / 2),
        "middle-first": middle + 2 * shrink * (errors.near + (middle + key) / 4),
        "together": middle + 2 * side,
    }


def best_order(axes: Sequence[Errors], key: float) -> str:
    """Fusion leans on the axis that predicts better, so each order is judged by its better one."""
    predicted = [distortions(errors, key) for errors in axes]
    return min(ORDERS, key=lambda order: min(each[order] for each in predicted))
