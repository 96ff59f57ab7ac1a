"""From what a camera calls itself to an id that is safe in a path, a URL and a metric."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import count

PLACEHOLDER = "{camera}"
_LONGEST = 24
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")


def camera_id(name: str) -> str:
    """Lower-case ASCII letters, digits and inner hyphens: `Café Door` gives `cafe-door`."""
    letters = unicodedata.normalize("NFKD", name).lower()
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    words = "-".join(re.findall("[a-z0-9]+", bare))[:_LONGEST].rstrip("-")
    return f"{words}-camera" if _WINDOWS_DEVICES.fullmatch(words) else words or "camera"


def candidate_ids(name: str) -> Iterator[str]:
    """The ids for cameras that share a name, as boards do that were flashed without one."""
    first = camera_id(name)
    yield first
    yield from (f"{first}-{number}" for number in count(2))
