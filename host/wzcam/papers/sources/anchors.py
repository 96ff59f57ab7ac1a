"""The two guesses that the others are measured against."""

from wzcam.codec.interpolation.frames import Interpolation, interpolate
from wzcam.papers.sources.guesses import from_one, from_pair, unmoved
from wzcam.papers.sources.surroundings import NOW, Source, Surroundings, Unavailable


def temporal(around: Surroundings) -> Interpolation:
    """What a camera that is decoded alone has."""
    return interpolate(*around.key_frames())


def neighbours(around: Surroundings) -> Interpolation:
    """The other cameras' pictures as they are, with no geometry."""
    pictures = [unmoved(around.pictures[side, NOW]) for side in around.sides]
    if not pictures:
        raise Unavailable("needs another camera")
    return from_pair(pictures[0], pictures[1]) if len(pictures) == 2 else from_one(pictures[0])


TEMPORAL = Source("temporal", lambda _: temporal)
NEIGHBOURS = Source("unmoved neighbours", lambda _: neighbours)
