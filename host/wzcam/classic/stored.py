"""A group in a recording: its opening, and its verified symbols under a fixed code."""

import zlib
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wzcam.classic.codewords import Groups, lay_out
from wzcam.classic.estimate import rebuilt
from wzcam.classic.hierarchy import Group
from wzcam.classic.noise import NoiseModel
from wzcam.classic.opening import Opening
from wzcam.classic.quantiser import Symbols
from wzcam.classic.settings import ClassicSettings
from wzcam.classic.transform import MACROBLOCK, macroblocks
from wzcam.protocol.bits import MalformedPacket
from wzcam.protocol.types import Planes, StreamInfo

_RAW_DEFLATE = -15
_MOST_BYTES_A_MACROBLOCK = 1 + 3 * MACROBLOCK**2 // 2


@dataclass(frozen=True)
class Verified:
    groups: Groups
    symbols: Sequence[Symbols]


def write(opening: bytes, frames: Sequence[Verified]) -> bytes:
    """`frames` are in the order of decoding."""
    arrays = (array for frame in frames for array in (frame.groups >= 0, *frame.symbols))
    data = b"".join(array.tobytes() for array in arrays)
    return len(opening).to_bytes(4) + opening + zlib.compress(data, 9, _RAW_DEFLATE)


def write_alone(opening: Opening, settings: ClassicSettings) -> bytes:
    """Return the code of a group's key frame by itself."""
    return write(replace(opening, frames=[]).to_bytes(settings, None), [])


class Player:
    def __init__(self, info: StreamInfo, settings: ClassicSettings) -> None:
        self._info = info
        self._settings = settings
        self._noise = NoiseModel(settings.qp)
        self._last: Group | None = None
        self._ready: deque[Planes] = deque()

    def read(self, code: bytes) -> tuple[Planes, bool]:
        if bool(code) == bool(self._ready):
            raise MalformedPacket("a frame does not fit its group")
        if code:
            end = 4 + int.from_bytes(code[:4])
            group = Group(code[4:end], self._info, self._settings, self._last)
            if group.stands_alone:
                self._noise = NoiseModel(self._settings.qp)
            self._rebuild(group, code[end:])
            self._last, self._ready = group, deque(group.shown())
        return self._ready.popleft(), True

    def _rebuild(self, group: Group, code: bytes) -> None:
        rows, columns = macroblocks(self._info.width, self._info.height)
        most = len(group.opening.frames) * rows * columns * _MOST_BYTES_A_MACROBLOCK
        try:
            data = np.frombuffer(zlib.decompressobj(_RAW_DEFLATE).decompress(code, most + 1), "u1")
        except zlib.error as error:
            raise MalformedPacket("a group's symbols are damaged") from error

        def take(count: int, limit: int) -> Symbols:
            nonlocal data
            values, data = data[:count], data[count:]
            if len(values) < count or values.max() >= limit:
                raise MalformedPacket("a group's symbols are out of range")
            return values

        for place, references in group.work():
            groups = take(rows * columns, 2).reshape(rows, columns).astype(np.int8) - 1
            bands = lay_out(self._settings, group.opening.frames[place].ranges, groups)
            symbols = [take(len(band.blocks), 1 << band.bit_planes) for band in bands]
            group.pictures[place] = rebuilt(references, self._settings, self._noise, bands, symbols)
