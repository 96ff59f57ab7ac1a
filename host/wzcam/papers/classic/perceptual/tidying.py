"""Turns scattered suspects into regions."""

from wzcam.papers.classic.perceptual.macroblocks import Mask, neighbours

DIAMOND = ((-1, 0), (0, -1), (0, 1), (1, 0))


def tidy(suspects: Mask) -> Mask:
    """Drop lone macroblocks, except on the border. Then add those with most neighbours inside."""
    region = suspects.copy()
    region[1:-1, 1:-1] &= (neighbours(suspects, DIAMOND) == 1).any(0)[1:-1, 1:-1]
    while True:
        around = neighbours(region, DIAMOND)
        holes = ~region & ((around == 1).sum(0) > (around == 0).sum(0))
        if not holes.any():
            return region
        region |= holes
