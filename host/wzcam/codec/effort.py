"""How much time a host spends on a frame to save bits and to better its picture."""

from enum import StrEnum

from wzcam.errors import WzcamError


class Effort(StrEnum):
    """From the quickest to the most thorough. A decoder's may change between any two frames."""

    FAST = "fast"
    DEFAULT = "default"
    BEST = "best"


def effort_named(name: str) -> Effort:
    try:
        return Effort(name)
    except ValueError:
        raise WzcamError(f"the effort is one of {', '.join(Effort)}, not {name!r}") from None
