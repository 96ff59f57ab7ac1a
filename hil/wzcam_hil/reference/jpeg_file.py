"""Reads a baseline JPEG as far as its indices, and refuses what a camera does."""

import io
import re
from dataclasses import dataclass, field
from functools import cache
from itertools import product

import numpy as np
from PIL import Image

from wzcam_hil.reference.planes import Samples, ceil_div
from wzcam_hil.reference.transform import ZIGZAG
from wzcam_target import SkippedFrameError

DAMAGED = "the JPEG is damaged or cut off"
PROGRESSIVE = "the JPEG is progressive, not baseline"
UNSUPPORTED = "the JPEG is not baseline grey or YCbCr in one scan"
OTHER_SIZE = "the JPEG has another size than the stream"

MOST_LEADING_BYTES, MOST_STRAY_BYTES, LARGEST_DC = 16, 4, 1279
LONGEST_FILE = 2**23
_PADDING = re.compile(rb"(?:\0|\xff(?=\xff))*")
_STRETCH = re.compile(rb"((?:[^\xff]|\xff\0)*)((?:[^\xff]|\xff(?=[\0\xff]))*)\xff(.)", re.DOTALL)


@dataclass
class Component:
    across: int
    down: int
    steps: Samples  # by row and column
    dc: dict[str, int]  # symbols, by their codes
    ac: dict[str, int]
    indices: Samples = field(init=False)  # by block row, block column, row and column


@dataclass
class _Segments:
    frame: bytes = b""
    steps: dict[int, bytes] = field(default_factory=dict)
    codes: dict[int, bytes] = field(default_factory=dict)  # by the byte that names them
    restart_interval: int = 0
    is_rgb: bool = False


def _require(condition: object, refusal: str = DAMAGED) -> None:
    if not condition:
        raise SkippedFrameError(refusal)


def read_file(data: bytes, width: int, height: int) -> tuple[list[Component], int]:
    """Return the components, and the file's length without its padding."""
    data = data[:LONGEST_FILE]
    found, scan, at = _read_segments(data, width, height)
    components = _components(found, scan)
    across, down = components[0].across, components[0].down
    rows, columns = ceil_div(height, 8 * down), ceil_div(width, 8 * across)
    for each in components:
        each.indices = np.zeros((rows * each.down, columns * each.across, 8, 8))
    mcus = list(product(range(rows), range(columns)))
    interval = found.restart_interval or len(mcus)
    for first in range(0, len(mcus), interval):
        _require(stretch := _STRETCH.match(data, at))
        assert stretch
        marker = 0xD0 + first // interval % 8 if first + interval < len(mcus) else 0xD9
        rest = _read_mcus(
            stretch[1].replace(b"\xff\0", b"\xff"), mcus[first:][:interval], components
        )
        strays = (rest + stretch[2]).translate(None, b"\0\xff")
        _require(stretch[3][0] == marker and len(strays) <= MOST_STRAY_BYTES)
        at = stretch.end()
    return components, at


def _read_segments(data: bytes, width: int, height: int) -> tuple[_Segments, bytes, int]:
    """Return what comes before the scan, the scan's header, and where its data starts."""
    at = data.find(b"\xff\xd8", 0, MOST_LEADING_BYTES + 2) + 2
    _require(at >= 2)
    found = _Segments()
    while True:
        at += len(_PADDING.match(data, at)[0])  # type: ignore[index]
        _require(at + 4 <= len(data) and data[at] == 0xFF)
        marker, length = data[at + 1], int.from_bytes(data[at + 2 : at + 4])
        _require(marker >= 0xC0 and not 0xD0 <= marker <= 0xD9)
        _require(2 <= length <= len(data) - at - 2)
        body, at = data[at + 4 : at + 2 + length], at + 2 + length
        if marker == 0xDA:
            return found, body, at
        if marker == 0xDB:
            _note_steps(found, body)
        elif marker == 0xC4:
            _note_codes(found, body)
        elif marker <= 0xC1:
            _require(not found.frame and len(body) >= 9 and len(body) == 6 + 3 * body[5])
            _require(body[0] == 8 and body[5] in (1, 3), UNSUPPORTED)
            _require(body[1:5] == height.to_bytes(2) + width.to_bytes(2), OTHER_SIZE)
            found.frame = body
        elif marker <= 0xCF:
            raise SkippedFrameError(PROGRESSIVE if marker % 4 == 2 else UNSUPPORTED)
        elif marker == 0xDD:
            _require(len(body) == 2)
            found.restart_interval = int.from_bytes(body)
        elif marker == 0xEE and len(body) >= 12 and body.startswith(b"Ad"):
            found.is_rgb = body[11] == 0


def _note_steps(found: _Segments, body: bytes) -> None:
    while body:
        _require(body[0] // 16 != 1, UNSUPPORTED)
        _require(body[0] <= 3 and len(body) >= 65)
        found.steps[body[0]], body = body[1:65], body[65:]


def _note_codes(found: _Segments, body: bytes) -> None:
    while body:
        size = 17 + sum(body[1:17])
        _require(body[0] // 16 <= 1 and body[0] % 16 <= 3 and size <= min(len(body), 17 + 256))
        _require(body[0] % 16 <= 1, UNSUPPORTED)
        found.codes[body[0]], body = body[1:size], body[size:]


@cache
def standard_codes() -> dict[int, bytes]:
    """Return the tables of annex K of ITU-T T.81, which libjpeg writes unless told otherwise."""
    Image.new("RGB", (16, 16)).save(file := io.BytesIO(), "JPEG")
    return _read_segments(file.getvalue(), 16, 16)[0].codes


def code_of(given: bytes) -> dict[str, int]:
    """Return the symbols of a Huffman table, by their codes."""
    symbols, code, table = iter(given[16:]), 0, dict[str, int]()
    for length, count in enumerate(given[:16], 1):
        _require(code + count <= 2**length)
        table |= {f"{code + i:0{length}b}": next(symbols) for i in range(count)}
        code = 2 * (code + count)
    return table


def _components(found: _Segments, scan: bytes) -> list[Component]:
    frame = found.frame
    _require(frame and scan and len(scan) == 4 + 2 * scan[0])
    _require(scan[0] == frame[5], UNSUPPORTED)
    components = []
    for number in range(scan[0]):
        name, sampling, quantiser = frame[6 + 3 * number :][:3]
        _require(name == scan[1 + 2 * number] and quantiser in found.steps)
        across, down = divmod(sampling, 16) if scan[0] == 3 else (1, 1)
        dc, ac = divmod(scan[2 + 2 * number], 16)
        _require({across, down} <= {1, 2} and max(dc, ac) <= 1, UNSUPPORTED)
        steps = np.zeros(64)
        steps[ZIGZAG] = list(found.steps[quantiser])
        _require(steps.all())
        codes = (code_of((standard_codes() | found.codes)[table]) for table in (dc, 16 + ac))
        components.append(Component(across, down, steps.reshape(8, 8), *codes))
    if scan[0] == 3:
        luma, chroma, _ = components
        _require(
            not found.is_rgb and frame[6:10:3] != b"RG" and frame[10] == frame[13], UNSUPPORTED
        )
        _require(chroma.across <= luma.across and chroma.down <= luma.down, UNSUPPORTED)
    return components


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._bits, self.at = "".join(f"{byte:08b}" for byte in data), 0

    def symbol(self, code: dict[str, int]) -> int:
        for length in range(1, min(16, len(self._bits) - self.at) + 1):
            if (symbol := code.get(self._bits[self.at : self.at + length])) is not None:
                self.at += length
                return symbol
        raise SkippedFrameError(DAMAGED)

    def value(self, size: int) -> int:
        bits = self._bits[self.at : self.at + size]
        _require(len(bits) == size)
        self.at += size
        return int(bits or "0", 2) - ((1 << size) - 1 if bits.startswith("0") else 0)


def _read_mcus(data: bytes, mcus: list[tuple[int, int]], components: list[Component]) -> bytes:
    """Read the MCUs between two markers, and return the whole bytes that are left."""
    bits, dcs = _Bits(data), [0] * len(components)
    for (row, column), (plane, each) in product(mcus, enumerate(components)):
        for y, x in product(range(each.down), range(each.across)):
            block = each.indices[row * each.down + y, column * each.across + x].reshape(64)
            _require((size := bits.symbol(each.dc)) <= 11)
            block[0] = dcs[plane] = dcs[plane] + bits.value(size)
            _require(abs(block[0]) * each.steps[0, 0] <= LARGEST_DC)
            position = 0
            while position < 63 and (symbol := bits.symbol(each.ac)):
                run, size = divmod(symbol, 16)
                position += run + 1
                _require(position <= 63 and (1 <= size <= 10 or symbol == 0xF0))
                block[ZIGZAG[position]] = bits.value(size)
    return data[ceil_div(bits.at, 8) :]
