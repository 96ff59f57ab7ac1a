"""Answers a decoder's asks about one held slice, from the bytes that have come for it."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from wzcam.transport.live.inbox import HeldSlice, String
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.kernels import read_plain
from wzcam.transport.protocol.layout import positions
from wzcam.transport.protocol.types import (
    CHECK_BYTES,
    Answer,
    Ask,
    PlainAnswer,
    PlainAsk,
    SyndromeAnswer,
    SyndromeAsk,
)

_PLAIN_BYTES_A_BLOCK = 4  # asked for at first, since no head gives that code's length
_PLAIN_SPARE = 1.04  # the rest is then judged from the blocks that have come, times this
_LONGEST_PLAIN_BLOCK = 320  # bytes


def want(held: HeldSlice, ask: SyndromeAsk) -> String:
    """Have the next reply ask for what the slice lacks of a syndrome, and return its string."""
    firsts = [stage.first_band for stage in held.head.header.sent]
    string = held.stages[firsts.index(ask.codeword.first_band)][ask.codeword.piece]
    string.wanted = max(string.wanted, CHECK_BYTES + -(-(ask.offset + ask.count) // 8))
    return string


def answer(held: HeldSlice, asks: list[Ask]) -> list[Answer] | None:
    """Return None if bytes are missing, which are then wanted. Raises `MalformedPacket`."""
    plain = _plain_indices(held) if any(isinstance(ask, PlainAsk) for ask in asks) else None
    answers = [
        _syndrome(held, ask) if isinstance(ask, SyndromeAsk) else _bands(plain, ask) for ask in asks
    ]
    whole = [each for each in answers if each]
    return whole if len(whole) == len(answers) else None


def _syndrome(held: HeldSlice, ask: SyndromeAsk) -> SyndromeAnswer | None:
    string = want(held, ask)
    if string.missing:
        return None
    bits = np.unpackbits(np.frombuffer(bytes(string.data), np.uint8, offset=CHECK_BYTES))
    return SyndromeAnswer(int.from_bytes(string.data[:CHECK_BYTES]), bits[ask.offset :])


def _bands(indices: NDArray[np.int16] | None, ask: PlainAsk) -> PlainAnswer | None:
    if indices is None:
        return None
    rows, wanted = (
        slice(ask.first_rank, ask.first_rank + ask.blocks),
        positions(ask.first_band, ask.last_band),
    )
    some = np.zeros_like(indices[rows])
    some[:, wanted] = indices[rows, wanted]
    return PlainAnswer(some, 0)


def _plain_indices(held: HeldSlice) -> NDArray[np.int16] | None:
    string, blocks = held.plain, len(held.head.header.blocks)
    if string.missing:
        return None
    data = np.frombuffer(bytes(string.data), np.uint8)
    if (indices := _read_blocks(data, blocks)) is not None:
        return indices
    # No code has five zero bytes in a row, so the string's end has come.
    ended = string.data.endswith(bytes(5)) or len(string.data) > _LONGEST_PLAIN_BLOCK * blocks
    if ended or held.head.plain_bytes is not None:
        raise MalformedPacket("a slice's plain code does not decode")
    whole = bisect_left(range(1, blocks), True, key=lambda n: _read_blocks(data, n) is None)
    likely = _PLAIN_SPARE * len(data) * blocks / whole if whole else held.size
    string.wanted = max(round(likely), len(data) + 16, _PLAIN_BYTES_A_BLOCK * blocks)
    return None


def _read_blocks(data: NDArray[np.uint8], blocks: int) -> NDArray[np.int16] | None:
    indices = np.zeros((blocks, 64), np.int16)
    return indices if read_plain(data, 0, 0, 64, indices) >= 0 else None
