"""What the codes have in common: their interface, their hash and the way into their kernels."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats
from wzcam.papers.classic.queries import Bits
from wzcam.transport.protocol.codewords import mix

MAX_LENGTH = 8192
# The first request, as a share of the model's entropy. Bits sent in excess cannot be taken back.
FIRST_SHARE = 0.85
# Below this entropy the hard decision is usually right, and is tried with no parity at all.
CERTAIN_BITS = 4.0


class Code(Protocol):
    """A rate-adaptive code of `length` source bits and `size` parity bits. Threads may share it."""

    length: int
    size: int

    def parity(self, bits: Bits) -> Bits:
        """Return all the parity bits in sending order."""

    def first_ask(self, entropy_bits: float) -> int:
        """Return how many parity bits to ask for first, given the model's entropy."""

    def next_ask(self, have: int) -> int:
        """Return how many to have after failing with `have`. It may exceed `size`."""

    def decode(self, ratios: Floats, parity: Bits) -> Bits | None:
        """Return bits that reproduce a prefix of the parity, given ln(P(0) / P(1)) of each."""


def hashes(count: int) -> NDArray[np.uint32]:
    """Return the wire format's mix(mix(i)) for i in 1..count."""
    return mix(mix(np.arange(1, count + 1)))


def word(values: NDArray[Any], length: int, dtype: type[np.generic]) -> NDArray[Any]:
    """Return one value for each source bit, in the form that a kernel can safely read."""
    if values.shape != (length,):
        raise ValueError(f"expected {length} values, not an array of shape {values.shape}")
    return np.ascontiguousarray(values, dtype)


def prefix(parity: Bits, size: int) -> Bits:
    """Return received parity in the form that a kernel can safely read."""
    if len(parity) > size:
        raise ValueError(f"the code has {size} parity bits, not {len(parity)}")
    return np.not_equal(parity, 0).view(np.uint8)


def run(kernel: str, *arguments: Any) -> bool:
    """Call a kernel that allocates; say whether it succeeded."""
    status = kernels.call(kernel, *arguments)
    if status < 0:
        raise MemoryError(kernel)
    return bool(status)
