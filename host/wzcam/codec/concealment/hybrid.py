"""Spatial concealment first, and then a search for the motion that matches its result.

After Ouaret, "Selected Topics on Distributed Video Coding", section 4.4. A live decoder has no next
frame, so the last choice is between the frame before and the spatial estimate.
"""

import numpy as np

from wzcam.codec.arrays import Numbers
from wzcam.codec.concealment import spatial, temporal, windows
from wzcam.codec.scene import Scene

_BORDER = 3  # samples around a lost block on which candidates are judged
_ESTIMATE_WEIGHT = np.float32(0.03)  # a spatially estimated sample's weight; a real one has 1
_SHARPNESS = 6  # the power of the cost by which a candidate's weight falls
_POOR_MATCH = 1000.0  # the mean squared error at which both sources count the same
_NUDGES = np.array([(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)], np.float32)


def conceal(scene: Scene, lost: Numbers) -> None:
    spatial.conceal(scene, lost)
    if not scene.frames:
        return
    field = temporal.motion_field(scene, lost)
    cells = windows.cells(scene, lost, _BORDER)
    target = scene.picture.samples.reshape(-1)[cells]
    known = windows.mask(scene, windows.others(scene, lost))[cells]
    weights = known + _ESTIMATE_WEIGHT * windows.mask(scene, lost)[cells]

    around = scene.around_or_self[lost, 1:5].T
    candidates = np.stack([*(field[lost] + _NUDGES[:, None]), *field[around], 0 * field[lost]])
    costs = np.stack(
        [
            (weights * (windows.moved(scene, lost, vectors, _BORDER) - target) ** 2).sum((1, 2))
            for vectors in candidates
        ]
    )
    # A weighted mean of the good candidates is smoother than the best alone.
    shares = ((costs.min(0) + 1) / (costs + 1)) ** _SHARPNESS
    field[lost] = (shares[..., None] * candidates).sum(0) / shares.sum(0)[:, None]

    # With no real samples around a block, the spatial estimate gets no weight.
    mismatch = costs.min(0) / weights.sum((1, 2)) * known.any((1, 2))
    distrust = (mismatch**2 / (mismatch**2 + _POOR_MATCH**2))[:, None, None]
    pixels = temporal.compensate(scene, lost, field)
    scene.picture.write(lost, pixels + distrust * (scene.picture.read(lost) - pixels))
    scene.vectors[:, lost], scene.coded_at[lost] = field[lost], scene.frames
