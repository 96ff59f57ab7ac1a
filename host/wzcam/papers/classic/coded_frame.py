"""The camera's side of one Wyner-Ziv frame: its symbols, and the strings made of them."""

from dataclasses import dataclass, field

import numpy as np

from wzcam.papers.classic import codes, codewords
from wzcam.papers.classic.codewords import Band, Kind
from wzcam.papers.classic.opening import Stamp, WynerZivHeader
from wzcam.papers.classic.perceptual import texture_map
from wzcam.papers.classic.quantiser import Symbols, bit_planes, quantise
from wzcam.papers.classic.queries import Bits
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.transform import MACROBLOCK, padded, to_bands
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.types import Planes


@dataclass
class _Coded:
    """What follows from the map."""

    symbols: list[Symbols]
    codewords: list[Bits]
    parities: dict[int, Bits] = field(default_factory=dict)


class CodedFrame:
    def __init__(self, planes: Planes, stamp: Stamp, settings: ClassicSettings) -> None:
        self._settings = settings
        planes = padded(planes)
        self._coefficients = [to_bands(plane) for plane in planes]
        sent = np.array(bit_planes(settings.qi)) * np.arange(16) > 0
        ranges = [
            (np.abs(bands).max(1) * sent).astype(int).tolist() for bands in self._coefficients
        ]
        texture = texture_map(planes[0]) if settings.perceptual else None
        self.header = WynerZivHeader(stamp, ranges, texture)
        self._shape = planes[0].shape[0] // MACROBLOCK, planes[0].shape[1] // MACROBLOCK
        self._map = codewords.map_bits(np.zeros(self._shape, np.int8), settings)
        self._coded: _Coded | None = None

    def write(self, kind: int, offset: int, bits: Bits) -> None:
        if kind != Kind.MAP or offset + len(bits) > len(self._map):
            raise MalformedPacket("a write is out of range")
        self._map[offset : offset + len(bits)] = bits
        self._coded = None

    def read(self, kind: int, number: int) -> Bits:
        coded = self._coded = self._coded or self._code()
        if kind == Kind.FRAME_CHECK:
            return codewords.frame_check(coded.symbols)
        if number >= len(coded.codewords):
            raise MalformedPacket("there is no such codeword")
        bits = coded.codewords[number]
        if kind == Kind.PARITY:
            if number not in coded.parities:
                coded.parities[number] = codes.code(self._settings.code, len(bits)).parity(bits)
            return coded.parities[number]
        if kind == Kind.RAW:
            return bits
        if kind == Kind.CRCS:
            return np.concatenate([codewords.crc(each) for each in coded.codewords])
        if kind == Kind.BAND_CHECKS:
            return np.concatenate([codewords.band_check(each) for each in coded.symbols])
        raise MalformedPacket("there is no such item")

    def _code(self) -> _Coded:
        groups = codewords.map_of(self._map, self._settings, self._shape)
        bands = codewords.lay_out(self._settings, self.header.ranges, groups)
        symbols = [self._quantise(band) for band in bands]
        planes = [
            band.bits(values, depth, part)
            for band, values in zip(bands, symbols, strict=True)
            for depth in range(band.bit_planes)
            for part in range(len(band.parts))
        ]
        return _Coded(symbols, planes)

    def _quantise(self, band: Band) -> Symbols:
        return quantise(self._coefficients[band.plane][band.position, band.blocks], band.edges)
