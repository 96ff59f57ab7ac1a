"""Better side information from a partly decoded frame.

After section 4.3 of Ouaret, "Selected Topics on Distributed Video Coding".
"""

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation import vector_fields
from wzcam.codec.interpolation.block_matching import Blocks, Matcher, Reference, search
from wzcam.codec.interpolation.frames import Interpolation, blurred, mismatch, move_planes
from wzcam.transport.protocol.types import Planes

_COARSE = Blocks(8, 16)  # blocks for the fresh search
_FINE = Blocks(4, 8)  # blocks for the last step, and for compensation
_SHIFTS = range(-24, 25, 2)
_BOUNDARY = 0.3  # the thesis's alpha
_SUSPICIOUS = 0.25  # the mean correction, in grey levels, that puts a block's vector in doubt
_SHARPNESS = 4.0  # the power of the cost by which a candidate's weight falls


def refine(
    first: Interpolation,
    before: Planes,
    after: Planes,
    partial: tuple[Floats, ...],
    position: float = 0.5,
) -> Interpolation:
    """Return `first` with the blocks that decoding has corrected matched again, to `partial`."""
    suspicious = _misfit(partial, first.guess) > _SUSPICIOUS
    if not suspicious.any():
        return first
    target = Reference(partial[0])
    backward, earlier = _match(target, before, -position * first.vectors)
    forward, later = _match(target, after, (1 - position) * first.vectors)
    guess = _mix_modes(partial, earlier, later, position)

    share = blurred(suspicious.astype(np.float32))
    earlier, later = _mixed(first.earlier, earlier, share), _mixed(first.later, later, share)
    vectors = np.where(share[::2, ::2, None] > 0.5, forward - backward, first.vectors)
    return Interpolation(
        earlier, later, _mixed(first.guess, guess, share), vectors, mismatch(earlier[0], later[0])
    )


def _match(target: Reference, frame: Planes, field: Floats) -> tuple[Floats, tuple[Floats, ...]]:
    """Return a better `field` from `target` into one reference, and the planes that it fetches."""
    planes = [Reference(plane) for plane in frame]
    fresh = search(target, planes[0], _COARSE, _SHIFTS, _SHIFTS, length_price=0.01)
    matcher = Matcher(target, planes[0], _COARSE, boundary=_BOUNDARY)
    field = vector_fields.descend(matcher, field, (2, 1), others=[fresh])
    field = vector_fields.weighted_median(matcher, field)

    matcher = Matcher(target, planes[0], _FINE)
    field = vector_fields.descend(matcher, vector_fields.halved(field), (1, 0.5, 0.25))
    candidates = vector_fields.neighbours(field)
    weights = vector_fields.trust(matcher.costs(candidates), _SHARPNESS)
    return field[::2, ::2], move_planes(planes, _FINE, candidates, weights)


def _mix_modes(
    partial: tuple[Floats, ...],
    earlier: tuple[Floats, ...],
    later: tuple[Floats, ...],
    position: float,
) -> tuple[Floats, ...]:
    """Weigh the backward, forward and bidirectional predictions by how each block fits."""
    both = (earlier[0] + np.float32(position) * (later[0] - earlier[0]),)
    costs = np.stack([_misfit(partial, mode) for mode in (earlier, later, both)], -1)
    weights = vector_fields.trust(costs, _SHARPNESS)
    return _mixed(earlier, later, weights[..., 1] + position * weights[..., 2])


def _misfit(partial: tuple[Floats, ...], prediction: tuple[Floats, ...]) -> Floats:
    return blurred(mismatch(partial[0], prediction[0], _FINE.size))


def _mixed(old: tuple[Floats, ...], new: tuple[Floats, ...], share: Floats) -> tuple[Floats, ...]:
    """Return `old` with each block's `share` of `new`."""
    sizes = [len(plane) // len(share) for plane in old]
    return tuple(
        a + share.repeat(size, 0).repeat(size, 1) * (b - a)
        for a, b, size in zip(old, new, sizes, strict=True)
    )
