"""Fills the blocks of a frame that never arrived, one file a method.

A method is called when the scene's picture holds the frame's other blocks and `older_samples` the
frame before. It writes the lost blocks, and leaves its guess at their motion in the scene.
"""

from collections.abc import Callable
from typing import TypeAlias

from wzcam.codec.arrays import Numbers
from wzcam.codec.concealment import hybrid, spatial, temporal
from wzcam.codec.scene import Scene

Method: TypeAlias = Callable[[Scene, Numbers], None]

METHODS: dict[str, Method] = {
    "hybrid": hybrid.conceal,
    "temporal": temporal.conceal,
    "spatial": spatial.conceal,
}
DEFAULT = "hybrid"
