"""The rule in which the camera says which key frame each sample is more like."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers.fusion.masks import Mask, nearer, resized
from wzcam.transport.protocol.types import Planes


def camera_mask(frame: Planes, before: Planes, after: Planes) -> Mask:
    """The camera's half: the samples that are nearer to `before` than to `after`.

    A closing and an opening remove the specks, which would be dear to send.
    """
    closed = _eroded(_dilated(nearer(frame[0], before[0], after[0])))
    return _dilated(_eroded(closed))


def by_camera_mask(
    temporal: Interpolation, inter_view: Interpolation, before: Planes, after: Planes, sent: Mask
) -> Mask:
    """The host's half: where the inter-view guess is the nearer to the key frame that is named."""
    reference = np.where(resized(sent, before[0].shape), before[0], after[0])
    return nearer(reference, inter_view.guess[0], temporal.guess[0])


def _dilated(mask: Mask) -> Mask:
    rows = sliding_window_view(np.pad(mask, 1, "edge"), 3, 0).any(-1)
    return np.asarray(sliding_window_view(rows, 3, 1).any(-1))


def _eroded(mask: Mask) -> Mask:
    return ~_dilated(~mask)
