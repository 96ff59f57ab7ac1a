"""The classic profile's Slepian-Wolf codes, which docs/formats/classic-codes-1.md specifies."""

from collections.abc import Callable
from functools import lru_cache

from wzcam.errors import WzcamError
from wzcam.papers.classic.codes.common import MAX_LENGTH, Code
from wzcam.papers.classic.codes.ldpca import Ldpca
from wzcam.papers.classic.codes.turbo import Turbo

__all__ = ["MAX_LENGTH", "NAMES", "Code", "code"]

_BUILDERS: dict[str, Callable[[int], Code]] = {"ldpca": Ldpca, "turbo": Turbo}
NAMES = tuple(_BUILDERS)


@lru_cache(maxsize=64)
def code(name: str, length: int) -> Code:
    """Return the code of this name for `length` source bits."""
    if name not in NAMES:
        raise WzcamError(f"there is no code named {name}; choose {' or '.join(NAMES)}")
    if not 1 <= length <= MAX_LENGTH:
        raise WzcamError(f"a codeword has 1 to {MAX_LENGTH} bits, not {length}")
    return _BUILDERS[name](length)
