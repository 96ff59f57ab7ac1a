"""Grey of more than 8 bits, brought to 8 by one mapping that holds for the whole clip.

A thermal camera uses a few hundred of its 65536 levels, so that rounding would leave a flat
picture. A mapping that followed each frame would make still things flicker, and cost bits.
"""

from collections.abc import Iterator
from itertools import chain, islice
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.errors import WzcamError
from wzcam.media.video.convert import to_bytes, to_eight_bits
from wzcam.media.video.readers.damage import warn
from wzcam.transport.protocol.types import Planes

Levels: TypeAlias = tuple[int, int]
"""The stored values that become black and white."""
Picture: TypeAlias = NDArray[np.unsignedinteger]

SURVEY_BYTES = 128 << 20  # of a file's first frames, held while the levels are chosen
LEAST_STRETCHED_BITS = 14  # 10- and 12-bit grey is ordinary video, which may well be dark
NARROW_SHARE = 1 / 4  # a clip that uses no more of its range than this is stretched
OUTLIER_SHARE = 0.001  # of a picture, at each end: dead and stuck pixels
HEADROOM = 0.5  # of the surveyed span, on each side, if there is more to come


def narrow(
    pictures: Iterator[Picture], bits: int, levels: Levels, name: str, warns: bool
) -> Iterator[Planes]:
    low, high = levels
    for number, picture in enumerate(pictures, 1):
        if warns and np.mean((picture < low) | (picture > high)) > 2 * OUTLIER_SHARE:
            warns = False
            warn(
                f"{name}: frame {number} has {bits}-bit levels from {picture.min()} to "
                f"{picture.max()}, and those outside {low}:{high} are clipped; widen --levels"
            )
        yield (to_bytes((picture - np.float32(low)) * np.float32(255 / (high - low))),)


def choose_and_narrow(
    pictures: Iterator[Picture], bits: int, full_range: bool, name: str, can_read_ahead: bool
) -> tuple[Iterator[Planes], bool]:
    """Return the 8-bit frames, and whether they were stretched, which makes them full range."""
    if bits >= LEAST_STRETCHED_BITS:
        seen, pictures, is_all = _survey(pictures, can_read_ahead)
        if seen and (levels := _choose(seen, bits, is_all)):
            warn(
                f"{name}: uses few of its {bits}-bit levels, so {levels[0]}:{levels[1]} "
                "is shown as black to white; --levels LOW:HIGH chooses others"
            )
            return narrow(pictures, bits, levels, name, warns=True), True
    return ((to_eight_bits(picture, bits, full_range),) for picture in pictures), False


def _survey(
    pictures: Iterator[Picture], can_read_ahead: bool
) -> tuple[list[Picture], Iterator[Picture], bool]:
    """Return the first pictures, all the pictures, and whether those are the same."""
    seen = list(islice(pictures, 1))
    wanted = SURVEY_BYTES // seen[0].nbytes if seen and can_read_ahead else 0
    try:
        for picture in islice(pictures, wanted):
            seen.append(picture)
    except WzcamError as error:
        return seen, _then_fail(seen, error), True
    return seen, chain(seen, pictures), len(seen) <= wanted


def _then_fail(pictures: list[Picture], error: WzcamError) -> Iterator[Picture]:
    yield from pictures
    raise error


def _choose(pictures: list[Picture], bits: int, is_all: bool) -> Levels | None:
    top = 2**bits - 1
    # Widened 8-bit pictures have nothing more to show.
    if bits == 16 and any(all(not (p % step).any() for p in pictures) for step in (256, 257)):
        return None
    shares = (0, OUTLIER_SHARE, 1 - OUTLIER_SHARE, 1)
    ends = np.array([np.quantile(p, shares, method="nearest") for p in pictures], int)
    least, low = map(int, ends[:, :2].min(axis=0))
    high, most = map(int, ends[:, 2:].max(axis=0))
    if high - low > NARROW_SHARE * top or (is_all and least == most):
        return None
    # A small warm thing belongs to the picture, but a stuck pixel must not flatten the rest.
    reach = max(255, 3 * (high - low))
    low, high = least if low - least <= reach else low, most if most - high <= reach else high
    span = round((high - low) * (1 if is_all else 1 + 2 * HEADROOM))
    span = min(max(span, 255), top)  # more than one level for each would only enlarge the noise
    low = min(max((low + high - span + 1) // 2, 0), top - span)
    return low, low + span
