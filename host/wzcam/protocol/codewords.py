"""How long a codeword's syndrome is. Answers have no separators, so the host has to know."""

from functools import cache
from importlib.resources import files

from wzcam.protocol.layout import BAND_STARTS
from wzcam.protocol.types import Codeword, Slice

_MAX_LOG2 = 15


@cache
def _lengths() -> tuple[int, ...]:
    text = files("wzcam.protocol").joinpath("syndrome_order.txt").read_text()
    sizes = [int(word).bit_length() for word in text.split()]
    return tuple(sum(map(sizes.count, range(log2 + 1))) for log2 in range(_MAX_LOG2 + 1))


def syndrome_length(header: Slice, codeword: Codeword) -> int:
    """Return the bits in the codeword's whole syndrome, or 0 if the codeword does not exist."""
    block_bits = 0
    for band in range(codeword.first_band, codeword.last_band + 1):
        block_bits += header.planes[band] * (BAND_STARTS[band + 1] - BAND_STARTS[band])
    total = block_bits * len(range(codeword.piece, header.blocks.size, codeword.pieces))
    if not 0 < total <= 1 << _MAX_LOG2:
        return 0
    return _lengths()[max(5, (total - 1).bit_length())]
