"""One Wyner-Ziv frame, from its side information to its verified picture."""

from collections.abc import Sequence

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.papers.classic import codes, codewords
from wzcam.papers.classic.codewords import (
    BAND_CHECK_BITS,
    CRC_BITS,
    FRAME_CHECK_BITS,
    Band,
    Groups,
    Kind,
    lay_out,
)
from wzcam.papers.classic.estimate import Estimate, rebuilt
from wzcam.papers.classic.noise import Laplacian, NoiseModel, entropy_bits, ideal_bits
from wzcam.papers.classic.opening import WynerZivHeader
from wzcam.papers.classic.quantiser import Symbols
from wzcam.papers.classic.queries import Bits, Dialogue, Query, together
from wzcam.papers.classic.references import Predictor
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.stored import Verified
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.stats import Effort
from wzcam.transport.protocol.types import Planes


class Fetcher:
    """Gets one Wyner-Ziv frame's symbols from the camera, a bit plane at a time."""

    def __init__(self, frame: int, settings: ClassicSettings, effort: Effort) -> None:
        """`frame` is the frame's place among its group's Wyner-Ziv frames."""
        self._frame = frame
        self._settings = settings
        self._effort = effort
        self._crcs = self._check = np.zeros(0, np.uint8)

    def begin(self, groups: Groups, bands: Sequence[Band]) -> Dialogue[None]:
        """Tell the camera the map, and get the checks that follow from it."""
        if not bands:
            return
        if self._settings.has_map:
            bits = codewords.map_bits(groups, self._settings)
            yield [Query((Kind.MAP, self._frame, 0), 0, len(bits), written=bits)]
        self._crcs, self._check = yield [
            self._query(Kind.CRCS, 0, CRC_BITS * codewords.codeword_count(bands), "checks"),
            self._query(Kind.FRAME_CHECK, 0, FRAME_CHECK_BITS, "checks"),
        ]

    def fetch(self, band: Band, model: Laplacian) -> Dialogue[Symbols]:
        symbols = np.zeros(len(band.blocks), np.uint8)
        for depth in range(band.bit_planes):
            half = 1 << (band.bit_planes - 1 - depth)
            ratios = model.ratios(*(band.edges[symbols + n * np.intp(half)] for n in range(3)))
            found = yield from together(
                [
                    self._fetch_codeword(band.codeword(depth, number), ratios[part])
                    for number, part in enumerate(band.parts)
                ]
            )
            for part, bits in zip(band.parts, found, strict=True):
                symbols[part] |= bits * np.uint8(half)
        return symbols

    def verify(self, bands: Sequence[Band], symbols: list[Symbols]) -> Dialogue[bool]:
        """Mend in place what got past its CRC, and return whether any symbols had to change."""
        if not bands or np.array_equal(codewords.frame_check(symbols), self._check):
            return False
        self._effort.fooled_frames += 1
        checks, self._check = yield [
            self._query(Kind.BAND_CHECKS, 0, BAND_CHECK_BITS * len(bands), "checks"),
            self._query(Kind.FRAME_CHECK, 0, FRAME_CHECK_BITS, "checks"),
        ]
        wrong = [
            place
            for place, check in enumerate(checks.reshape(len(bands), -1))
            if not np.array_equal(codewords.band_check(symbols[place]), check)
        ]
        mended = yield from together([self._fetch_raw(bands[place]) for place in wrong])
        for place, values in zip(wrong, mended, strict=True):
            symbols[place] = values
        if not np.array_equal(codewords.frame_check(symbols), self._check):
            raise MalformedPacket("a frame fails its check")
        return True

    def _fetch_codeword(self, number: int, ratios: Floats) -> Dialogue[Bits]:
        code = codes.code(self._settings.code, len(ratios))
        crc = self._crcs[CRC_BITS * number : CRC_BITS * (number + 1)]
        parity = np.zeros(0, np.uint8)
        wanted = code.first_ask(entropy_bits(ratios))
        while wanted < code.length:
            if wanted > len(parity):
                item = Kind.PARITY, self._frame, number
                (more,) = yield [Query(item, len(parity), wanted - len(parity), "syndromes")]
                parity = np.concatenate([parity, more])
            self._effort.attempts += 1
            bits = code.decode(ratios, parity)
            if bits is not None and np.array_equal(codewords.crc(bits), crc):
                break
            wanted = code.next_ask(len(parity))
        else:
            (bits,) = yield [self._query(Kind.RAW, number, code.length, "plain")]
        self._effort.codewords += 1
        self._effort.ideal_bits += ideal_bits(ratios, bits)
        return bits

    def _fetch_raw(self, band: Band) -> Dialogue[Symbols]:
        places = [(d, n) for d in range(band.bit_planes) for n in range(len(band.parts))]
        planes = yield [
            self._query(Kind.RAW, band.codeword(depth, part), len(band.parts[part]), "plain")
            for depth, part in places
        ]
        symbols = np.zeros(len(band.blocks), np.uint8)
        for (depth, part), bits in zip(places, planes, strict=True):
            symbols[band.parts[part]] |= bits << (band.bit_planes - 1 - depth)
        return symbols

    def _query(self, kind: Kind, number: int, count: int, account: str) -> Query:
        return Query((kind, self._frame, number), 0, count, account)


def decode_frame(
    fetcher: Fetcher,
    header: WynerZivHeader,
    references: Predictor,
    settings: ClassicSettings,
    noise: NoiseModel,
) -> Dialogue[tuple[Planes, Verified]]:
    estimate = Estimate(references, settings, noise)
    groups = estimate.groups(header)
    bands = lay_out(settings, header.ranges, groups)
    yield from fetcher.begin(groups, bands)
    found: dict[int, Symbols] = {}
    for stage in estimate.stages(bands):
        some = [bands[number] for number in stage]
        symbols = yield from together([fetcher.fetch(b, estimate.model(b)) for b in some])
        estimate.absorb(some, symbols)
        found.update(zip(stage, symbols, strict=True))
    symbols = [found[number] for number in range(len(bands))]
    if (yield from fetcher.verify(bands, symbols)):
        picture = rebuilt(references, settings, noise, bands, symbols)
    else:
        picture = estimate.finish()
    return picture, Verified(groups, symbols)
