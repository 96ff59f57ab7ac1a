"""Better side information from a partly decoded frame, after Ouaret's thesis, section 4.3."""

import numpy as np

from wzcam.decoding.arrays import Floats
from wzcam.decoding.side_information import vector_fields
from wzcam.decoding.side_information.block_matching import (
    Blocks,
    Matcher,
    Reference,
    search,
)
from wzcam.decoding.side_information.interpolation import Interpolation, mismatch, move_planes
from wzcam.protocol.types import Planes

_BLOCKS = Blocks(8, 16)
_FINAL = Blocks(8, 8)
_SHIFTS = range(-16, 17, 2)
_LENGTH_PRICE = 0.02
_STEPS = (1.0, 0.5, 0.25)
_STIFFNESS = 0.05
_BOUNDARY = 0.0
_SHARPNESS = 4.0
_SUSPICIOUS = 0.5
_MODE_SHARPNESS = 4.0
_MODE_BLOCK = 4
_MODE_FLOOR = 0.5
_MEDIAN = True


def refine(
    first: Interpolation,
    before: Planes,
    after: Planes,
    partial: tuple[Floats, ...],
    position: float = 0.5,
) -> Interpolation:
    """Return `first` with its suspicious blocks matched again, now against `partial`."""
    suspicious = _pooled(mismatch(partial[0], first.guess[0], _MODE_BLOCK)) > _SUSPICIOUS
    if not suspicious.any():
        return first
    target = Reference(partial[0])
    backward, earlier = _match(target, before, -position * first.vectors)
    forward, later = _match(target, after, (1 - position) * first.vectors)
    both = tuple((a + b) / 2 for a, b in zip(earlier, later, strict=True))
    modes = (both, earlier, later)
    costs = np.stack([_pooled(mismatch(partial[0], mode[0], _MODE_BLOCK)) for mode in modes], -1)
    weights = vector_fields.trust(costs + _MODE_FLOOR, _MODE_SHARPNESS)
    guess = _mixed(earlier, later, weights[..., 0] / 2 + weights[..., 2])
    share = _pooled(suspicious.astype(np.float32))
    earlier, later = _mixed(first.earlier, earlier, share), _mixed(first.later, later, share)
    changed = share[::2, ::2, None] > 0.5
    return Interpolation(
        earlier,
        later,
        _mixed(first.guess, guess, share),
        np.where(changed, forward - backward, first.vectors),
        mismatch(earlier[0], later[0]),
    )


def _match(target: Reference, frame: Planes, field: Floats) -> tuple[Floats, tuple[Floats, ...]]:
    """Return the field from `target` into one reference, and the planes that it fetches."""
    planes = [Reference(plane) for plane in frame]
    fresh = search(target, planes[0], _BLOCKS, _SHIFTS, _SHIFTS, _LENGTH_PRICE)
    matcher = Matcher(target, planes[0], _BLOCKS, boundary=_BOUNDARY)
    field = vector_fields.descend(matcher, field, _STEPS, _STIFFNESS, fresh)
    if _MEDIAN:
        field = vector_fields.weighted_median(matcher, field)
    candidates = vector_fields.neighbours(field)
    costs = Matcher(target, planes[0], _FINAL).costs(candidates)
    return field, move_planes(planes, candidates, vector_fields.trust(costs, _SHARPNESS))


def _pooled(values: Floats) -> Floats:
    padded = np.pad(values, 1, mode="edge")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return np.asarray((rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16, np.float32)


def _mixed(old: tuple[Floats, ...], new: tuple[Floats, ...], share: Floats) -> tuple[Floats, ...]:
    """Return `old` with each block's `share` of `new`."""
    sizes = [len(plane) // len(share) for plane in old]
    return tuple(
        a + share.repeat(size, 0).repeat(size, 1) * (b - a)
        for a, b, size in zip(old, new, sizes, strict=True)
    )
