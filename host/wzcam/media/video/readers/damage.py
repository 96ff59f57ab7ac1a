"""Warnings about an input, and the rule that a bad frame costs only itself."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from wzcam.errors import WzcamError, printable

LOG = logging.getLogger("wzcam.media.video")
LISTED_LOSSES = 20  # later ones are only counted, so that a ruined file cannot flood the log

Frame = TypeVar("Frame")


@dataclass(frozen=True)
class BadFrame:
    """Stands in the place of a frame that cannot be used. `cause` names the file too."""

    cause: str


def warn(message: str) -> None:
    LOG.warning("%s", printable(message))


def without_bad_frames(frames: Iterable[Frame | BadFrame], name: str) -> Iterator[Frame]:
    """Leave out the bad frames, with warnings. An input with nothing else is an error."""
    lost, total = 0, 0
    opening: BadFrame | None = None  # held back, since it is the error if no good frame follows
    try:
        for total, frame in enumerate(frames, 1):
            if total == 2 and opening:
                warn(f"{opening.cause}; left out")
            if not isinstance(frame, BadFrame):
                yield frame
                continue
            lost += 1
            if total == 1:
                opening = frame
            elif lost <= LISTED_LOSSES:
                warn(f"{frame.cause}; left out")
            elif lost.bit_count() == 1:
                warn(f"{name}: {lost} frames have been left out so far")
    finally:
        if 1 < lost < total:
            warn(f"{name}: {lost} of {total} frames were left out")
    if opening and lost == total:
        raise WzcamError(opening.cause + (", and no other frame can be read" if lost > 1 else ""))
