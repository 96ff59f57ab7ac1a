"""A group in a recording: its opening, and its verified symbols under a fixed code."""

import zlib
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wzcam.papers.classic.codewords import Groups, lay_out
from wzcam.papers.classic.estimate import rebuilt
from wzcam.papers.classic.hierarchy import Group, Shown
from wzcam.papers.classic.opening import Opening, read_opening
from wzcam.papers.classic.quantiser import Symbols
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.transform import MACROBLOCK, macroblocks
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.types import Planes, StreamInfo

_RAW_DEFLATE = -15
_MOST_BYTES_PER_MACROBLOCK = 1 + 3 * MACROBLOCK**2 // 2


@dataclass(frozen=True)
class Verified:
    groups: Groups
    symbols: Sequence[Symbols]


def write(opening: bytes, keys: Sequence[bytes], frames: Sequence[Verified]) -> bytes:
    """`keys` are the codes that came apart from the opening. `frames` are in decoding order."""
    arrays = (array for frame in frames for array in (frame.groups >= 0, *frame.symbols))
    data = b"".join(array.tobytes() for array in arrays)
    strings = b"".join(len(string).to_bytes(4) + string for string in (opening, *keys))
    return strings + zlib.compress(data, 9, _RAW_DEFLATE)


def write_alone(opening: Opening, settings: ClassicSettings) -> bytes:
    """Return the code of a group's last key frame by itself."""
    alone = Opening([], opening.keys[-1:], opening.key_header, stands_alone=True)
    return write(alone.to_bytes(settings), [], [])


class Player:
    def __init__(self, info: StreamInfo, settings: ClassicSettings) -> None:
        self._info = info
        self._settings = settings
        self._last: Group | None = None
        self._ready: deque[Shown] = deque()

    def read(self, code: bytes) -> tuple[Planes, bool]:
        if not code and not self._ready and self._last:
            self._ready, self._last = deque(self._last.abandoned()), None
        if bool(code) == bool(self._ready):
            raise MalformedPacket("a frame does not fit its group")
        if code:
            self._last = self._read_group(code)
            self._ready = deque(self._last.shown())
        frame = self._ready.popleft()
        return frame.planes, not frame.lost

    def _read_group(self, code: bytes) -> Group:
        def take() -> bytes:
            nonlocal code
            end = 4 + int.from_bytes(code[:4])
            string, code = code[4:end], code[end:]
            return string

        last = self._last
        opening = read_opening(take(), self._info, self._settings, last.opening if last else None)
        if not opening.holds_keys(self._settings):
            opening = replace(opening, keys=[replace(key, code=take()) for key in opening.keys])
        group = Group(opening, self._info, self._settings, last)
        self._rebuild(group, code)
        return group

    def _rebuild(self, group: Group, code: bytes) -> None:
        rows, columns = macroblocks(self._info.width, self._info.height)
        most = len(group.opening.frames) * rows * columns * _MOST_BYTES_PER_MACROBLOCK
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

        for place, references, noise in group.work():
            groups = take(rows * columns, 2).reshape(rows, columns).astype(np.int8) - 1
            bands = lay_out(self._settings, group.opening.frames[place].ranges, groups)
            symbols = [take(len(band.blocks), 1 << band.bit_planes) for band in bands]
            group.pictures[place] = rebuilt(references, self._settings, noise, bands, symbols)
