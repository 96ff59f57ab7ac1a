"""The layers module, in floating point: docs/formats/layers-1.md, followed as plainly as can be."""

import re
import zlib
from collections.abc import Iterator
from functools import cache

import numpy as np

from wzcam_hil.reference import syndrome
from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.checks import index_sum, mix, top_bits
from wzcam_hil.reference.layers_base import base_pieces
from wzcam_hil.reference.plain import PlainCoder
from wzcam_hil.reference.planes import Place, Samples, ceil_div, read_planes, row_bytes
from wzcam_hil.reference.signature import DETAIL_GAIN, signatures
from wzcam_hil.reference.transform import BANDS, Indices, band_of, quantise
from wzcam_target import Mode, Settings, sources
from wzcam_target.layers import QUALITY, SPATIAL, TEMPORAL, LayerSetup

BASE, FIRST_PART, NAME, END = 8, 9, 14, 15
NEEDS = (QUALITY, SPATIAL, TEMPORAL, SPATIAL | TEMPORAL)
ALL = range(64)
LEVELS, CLASSES = 10, 12
MARGIN_BITS = 40


@cache
def rates() -> Indices:
    text = (sources.path("core") / "layers" / "layer_rates.h").read_text()
    return np.array(re.findall(r"\d+", text.split("=")[1]), np.int64).reshape(len(NEEDS), -1)


def change_level(distance: int, qp: int) -> int:
    return min((distance * (161, 128, 102)[qp % 3] >> 1 + qp // 3).bit_length(), LEVELS - 1)


def rate_terms(indices: Indices, level: int) -> Indices:
    """Return what a block's cost is a weighted sum of."""
    terms = np.zeros(CLASSES + 2 * LEVELS, np.int64)
    terms[CLASSES + level] = 1
    for position in np.flatnonzero(indices[1:]) + 1:
        length = abs(int(indices[position])).bit_length()
        terms[4 * (int(position >= 10) + int(position >= 28)) + min(length, 4) - 1] += 1
        terms[CLASSES + LEVELS + level] += 2 + length
    return terms


def planes_of(blocks: Indices) -> list[int]:
    """Return the bits of each band's widest index, in two's complement."""
    spans = (np.bitwise_or.reduce(blocks[:, band] ^ blocks[:, band] << 1, None) for band in BANDS)
    return [int(span).bit_length() for span in spans]


def scattered(rows: int, columns: int, colour: bool) -> Iterator[Place]:
    """Cb and Cr lie side by side under luma, on a sheet that is visited in golden strides."""
    below, across = (ceil_div(rows, 2), ceil_div(columns, 2)) if colour else (0, 0)
    row_bits = (rows + below - 1).bit_length()
    column_bits = (max(columns, 2 * across) - 1).bit_length()
    size = 2 ** (row_bits + column_bits)
    for visit in range(size):
        row, column = divmod(visit * (0x9E3779B1 * size >> 32 | 1) % size, 2**column_bits)
        if row < rows and column < columns:
            yield Place(0, row, column)
        elif rows <= row < rows + below and column < 2 * across:
            yield Place(1 + column // across, row - rows, column % across)


class ReferenceLayers:
    """Each call returns its packets."""

    def __init__(
        self, settings: Settings, setup: LayerSetup, detail_gain: int = DETAIL_GAIN
    ) -> None:
        self._settings, self._setup, self._detail_gain = settings, setup, detail_gain
        self._stream: int | None = None
        self._keys = self._key_number = 0
        self._signatures: dict[tuple[bool, Place], Samples] = {}

    def wants_base(self, number: int) -> bool:
        return not (self._setup.layers & TEMPORAL and self._keys and number == self._key_number + 1)

    def code(self, pixels: bytes, base: bytes | None, number: int, time_ms: int) -> list[bytes]:
        settings, packets = self._settings, []
        if self._stream is None:
            start, total = (
                (settings.stride or row_bytes(settings)) * (settings.height // 2),
                time_ms,
            )
            for byte in pixels[start : start + settings.width]:
                total = mix(total + byte + 1)
            self._stream = total >> 16
        if base:
            if self._keys % 8 == 0:
                name = settings.build_id.to_bytes(4) + settings.name.encode()
                packets.append(self._packet(NAME, number, name))
            self._keys, self._key_number = self._keys + 1, number
            pieces = base_pieces(settings, self._setup, base, time_ms)
            packets += [self._packet(BASE, number, piece) for piece in pieces]
        planes = read_planes(settings, pixels)
        for part in (0, 1) if base else (2, 3):
            halved = bool(self._setup.layers & SPATIAL) and not NEEDS[part] & SPATIAL
            blocks = list(self._blocks(planes, halved, between=not base))
            if NEEDS[part] & ~self._setup.layers == 0:
                bodies = self._bodies(part, blocks)
                packets += [self._packet(FIRST_PART + part, number, body) for body in bodies]
        return packets

    def end(self, frames_captured: int) -> list[bytes]:
        return [self._packet(END, frames_captured, b"")] * 4

    def _packet(self, kind: int, number: int, body: bytes) -> bytes:
        data = (
            bytes([0x83, 16 + kind]) + (self._stream or 0).to_bytes(2) + number.to_bytes(4) + body
        )
        return data + zlib.crc32(data).to_bytes(4)

    def _blocks(
        self, planes: list[Samples], halved: bool, between: bool
    ) -> Iterator[tuple[Indices, int] | None]:
        """Yield each place's indices and level, or None if it is skipped."""
        side, qp = 16 if halved else 8, min(self._settings.qp + 3 * between, 51)
        planes = [np.pad(one, [(0, -n % side) for n in one.shape], mode="edge") for one in planes]
        if halved:
            planes = [_means(plane, 2) for plane in planes]
        for place in scattered(len(planes[0]) // 8, planes[0].shape[1] // 8, len(planes) > 1):
            block = planes[place.plane][8 * place.row :, 8 * place.column :][:8, :8]
            now = signatures(block, self._detail_gain)
            if not between:
                self._signatures[halved, place] = now
            distance = ((now - self._signatures[halved, place]) ** 2).sum()
            level = change_level(int(distance), qp)
            yield (quantise(block, qp), level) if level or not between else None

    def _bodies(self, part: int, blocks: list[tuple[Indices, int] | None]) -> Iterator[bytes]:
        stored, between = self._settings.mode == Mode.STORED, part >= 2
        place, limit = 0, 8 * (self._settings.mtu - 12)
        while place < len(blocks):
            first, runs, run, cost = place, Writer(), 0, 0
            coded, plain, coder = np.zeros((0, 64), np.int64), Writer(), PlainCoder(ALL)
            while place < len(blocks):
                if (block := blocks[place]) is None:
                    place, run = place + 1, run + 1
                    continue
                if len(coded) == 512 or _entries(coded) > 2048 - 128:
                    break
                trial, code = np.vstack([coded, block[0]]), coder.code(block[0])
                more = cost + int(rates()[part] @ rate_terms(*block))
                bits, total, length = self._syndrome_bits(more), *_lengths(trial)
                room = limit - 33 - (len(runs) + 2 * (run + 1).bit_length() + 32) * between
                fits = total <= 1024 or (total <= syndrome.MOST_BITS and bits <= length)
                fits = fits and 60 + min(bits, length) <= room
                if len(coded) and not (len(plain) + len(code) <= room if stored else fits):
                    break
                runs.eg(0, run)
                plain.append(code)
                coded, cost, place, run = trial, more, place + 1, 0
            runs.eg(0, run)
            out = Writer()
            out.u(32, first << 16 | place - first)
            out.append(runs if between else Writer())
            bits = min(self._syndrome_bits(cost), _lengths(coded)[1])
            shorter = len(plain) <= 60 + bits + bits // 16 and len(out) + 1 + len(plain) <= limit
            out.u(1, as_plain := stored or (shorter and (between or self._setup.strength_q4 > 16)))
            out.append(plain if as_plain else _parity(coded, bits + -(len(out) + 60 + bits) % 8))
            yield out.packet()

    def _syndrome_bits(self, cost: int) -> int:
        return cost * self._setup.strength_q4 // 256 + MARGIN_BITS


def _means(plane: Samples, side: int) -> Samples:
    sums = plane.reshape(len(plane) // side, side, -1, side).sum((1, 3))
    return np.asarray(np.floor(sums / side**2 + 0.5))


def _entries(blocks: Indices) -> int:
    return int(np.count_nonzero(blocks) + np.count_nonzero(np.abs(blocks) > 511))


def _lengths(blocks: Indices) -> tuple[int, int]:
    """Return a codeword's label bits, and the bits of its whole syndrome."""
    planes = planes_of(blocks)
    total = len(blocks) * sum(planes[band_of(position)] for position in ALL)
    return total, int((syndrome.order() < max(32, 2 ** (total - 1).bit_length())).sum())


def _parity(blocks: Indices, bits: int) -> Writer:
    out, planes = Writer(), planes_of(blocks)
    for count in planes:
        out.u(4, count)
    if whole := any(planes) and syndrome.syndrome(blocks, ALL, planes):
        out.u(32, top_bits(index_sum(blocks, range(len(blocks)), ALL), 32))
        out.extend(whole[:bits])
    return out
