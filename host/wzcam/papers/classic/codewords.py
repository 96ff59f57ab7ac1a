"""How a Wyner-Ziv frame is cut into codewords, and the names of what a host can ask about it."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import count
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.papers.classic.quantiser import Symbols, bin_edges, bit_planes
from wzcam.papers.classic.queries import Bits, bits_of, bytes_of
from wzcam.papers.classic.settings import ClassicSettings

Ranges: TypeAlias = Sequence[Sequence[int]]
"""For each plane and band, the largest magnitude of a coefficient; 0 for DC and unsent bands."""

Groups: TypeAlias = NDArray[np.int8]
"""Each macroblock's group, 0 to 3, or -1 if it is not asked for."""

LONGEST = 6336  # bits of a codeword: one plane of a CIF band
CRC_BITS = 8
FRAME_CHECK_BITS = 32
BAND_CHECK_BITS = 16


class Kind(IntEnum):
    """The first number of an item. 0 is the opening."""

    PARITY = 1
    RAW = 2
    CRCS = 3  # of all the frame's codewords
    FRAME_CHECK = 4
    BAND_CHECKS = 5
    MAP = 6  # written by the host
    KEY = 7  # a key frame that is sent once
    MASK = 8  # for encoder-driven fusion, from a camera on a schedule


@dataclass(frozen=True)
class Band:
    plane: int
    position: int
    bit_planes: int
    edges: Floats
    blocks: NDArray[np.intp]  # those that are asked for, ascending
    parts: list[NDArray[np.intp]]  # places in `blocks`; each bit plane of each is a codeword
    first_codeword: int

    def codeword(self, depth: int, part: int) -> int:
        """`depth` counts bit planes from the most significant."""
        return self.first_codeword + depth * len(self.parts) + part

    def bits(self, symbols: Symbols, depth: int, part: int) -> Bits:
        return np.asarray(symbols[self.parts[part]] >> (self.bit_planes - 1 - depth) & 1, np.uint8)


def lay_out(settings: ClassicSettings, ranges: Ranges, groups: Groups) -> list[Band]:
    """Return the bands that are sent, in order."""
    bands: list[Band] = []
    codewords = 0
    for plane, largest in enumerate(ranges):
        side = 2 if plane else 4
        by_block = groups.repeat(side, 0).repeat(side, 1).ravel()
        blocks = np.flatnonzero(by_block >= 0)
        members = (np.flatnonzero(by_block[blocks] == group) for group in range(4))
        parts = [
            some[piece::pieces]
            for some in members
            for pieces in [-(-len(some) // LONGEST)]
            for piece in range(pieces)
        ]
        for position, planes in zip(count(), bit_planes(settings.qi)):
            if parts and planes and (position == 0 or largest[position]):
                edges = bin_edges(position, planes, largest[position])
                bands.append(Band(plane, position, planes, edges, blocks, parts, codewords))
                codewords += planes * len(parts)
    return bands


def codeword_count(bands: Sequence[Band]) -> int:
    return bands[-1].codeword(bands[-1].bit_planes, 0) if bands else 0


def crc(bits: Bits) -> Bits:
    return _check(bytes_of(bits), CRC_BITS)


def band_check(symbols: Symbols) -> Bits:
    return _check(symbols.tobytes(), BAND_CHECK_BITS)


def frame_check(symbols: Sequence[Symbols]) -> Bits:
    """Over whole symbols, so it is independent of the CRCs, which are over bit planes."""
    return _check(b"".join(band.tobytes() for band in symbols), FRAME_CHECK_BITS)


def _check(data: bytes, bits: int) -> Bits:
    return bits_of(zlib.crc32(data).to_bytes(4))[:bits]


def map_bits(groups: Groups, settings: ClassicSettings) -> Bits:
    flat = groups.ravel()
    fields = [flat < 0] * settings.perceptual + [flat >> 1 & 1, flat & 1] * settings.grouping
    return np.array(fields, np.uint8).reshape(-1)


def map_of(bits: Bits, settings: ClassicSettings, shape: tuple[int, int]) -> Groups:
    fields = bits.reshape(-1, *shape).astype(np.int8)
    groups = 2 * fields[-2] + fields[-1] if settings.grouping else np.zeros(shape, np.int8)
    return np.where(fields[0], np.int8(-1), groups) if settings.perceptual else groups
