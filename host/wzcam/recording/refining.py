"""Refines the frames of a file from those after them."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.effort import Effort
from wzcam.codec.lookahead import Frame, Lookahead
from wzcam.errors import WzcamError
from wzcam.recording import records


class Decoded(NamedTuple, Generic[Frame]):
    """What an entry gave."""

    stream: records.Stream
    frame: Frame | None  # if it is to be shown
    rows: NDArray[np.int16] | None = None  # the indices behind a new picture of the live profile
    whole: bool = True
    refinable: bool = True


def refined(entries: Iterable[Decoded[Frame]], effort: Effort | None) -> Iterator[Frame]:
    """Yield the entries' frames, each refined from those after it in its stream."""
    for stream, run in groupby(entries, key=lambda each: each.stream):
        ahead: Lookahead[Frame] = Lookahead(stream.info)
        try:
            yield from _through(ahead, run, effort)
        except (OSError, WzcamError):  # all that could be read comes first
            yield from ahead.release(effort)
            raise
        yield from ahead.release(effort)


def _through(
    ahead: Lookahead[Frame], entries: Iterable[Decoded[Frame]], effort: Effort | None
) -> Iterator[Frame]:
    for _, frame, rows, whole, refinable in entries:
        if frame and refinable and effort:
            ahead.add(frame, rows, whole)
            if ahead.is_full:
                yield from ahead.release(effort, more_to_come=True)
            continue
        if rows is not None or frame:
            yield from ahead.release(effort)
            ahead.pass_over(rows if effort else None, whole)
        if frame:
            yield frame
