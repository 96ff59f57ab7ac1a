"""A hypothesis for blocks that an object uncovers: what they showed when they last stood still."""

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.coded_blocks import CodedBlocks

TRUSTED_FRAMES = 30  # so that a moved chair becomes background in the end


def recall_background(blocks: CodedBlocks, held: Floats) -> Floats:
    """Return the blocks' background, after learning from those that end a long rest.

    `held` is what the blocks showed until this frame.
    """
    scene, numbers = blocks.scene, blocks.numbers
    rest = scene.frames - scene.changed_at[numbers]
    learnt = np.flatnonzero(~blocks.settled & (2 * rest >= scene.background_frames[numbers]))
    scene.background[numbers[learnt]] = held.T[learnt]
    scene.background_frames[numbers[learnt]] = np.minimum(rest[learnt], TRUSTED_FRAMES)
    scene.changed_at[numbers[~blocks.settled]] = scene.frames
    return blocks.padded(scene.background[numbers].T)
