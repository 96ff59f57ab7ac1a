"""The shape of a codeword. Answers have no separators, so the host has to know their lengths."""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from wzcam.transport.protocol.layout import BAND_STARTS
from wzcam.transport.protocol.types import Codeword, Slice

MAX_LABEL_BITS = 32768


@cache
def syndrome_order(slots: int) -> NDArray[np.int32]:
    """Return the polar indices in the order that they are sent."""
    if slots < MAX_LABEL_BITS:
        order = syndrome_order(MAX_LABEL_BITS)
        return order[order < slots]
    text = files("wzcam.transport.protocol").joinpath("syndrome_order.txt").read_text()
    return np.array(text.split(), np.int32)


def slot_count(label_bits: int) -> int:
    return max(32, 1 << (label_bits - 1).bit_length())


def syndrome_length(header: Slice, codeword: Codeword) -> int:
    """Return the bits in the codeword's whole syndrome, or 0 if the codeword does not exist."""
    block_bits = 0
    for band in range(codeword.first_band, codeword.last_band + 1):
        block_bits += header.planes[band] * (BAND_STARTS[band + 1] - BAND_STARTS[band])
    total = block_bits * len(range(codeword.piece, header.blocks.size, codeword.pieces))
    return syndrome_order(slot_count(total)).size if 0 < total <= MAX_LABEL_BITS else 0
