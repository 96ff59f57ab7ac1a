"""Every source, the anchors first."""

from wzcam.papers.sources import (
    diagonal,
    disparity,
    guesses,
    homography,
    iterative,
    morphing,
    motion,
    synthesis,
)

SOURCES = (
    guesses.TEMPORAL,
    guesses.NEIGHBOURS,
    disparity.DISPARITY,
    homography.FROM_LEFT,
    homography.FROM_RIGHT,
    homography.AVERAGE,
    synthesis.SYNTHESIS,
    morphing.MORPHING,
    motion.MOTION,
    iterative.ITERATIVE,
    diagonal.FROM_LEFT,
    diagonal.FROM_RIGHT,
)
