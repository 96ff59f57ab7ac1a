"""Frames in a recording: the base as it came, and verified indices under the fixed code."""

from functools import partial

import numpy as np

from wzcam.codec.indices import range_code
from wzcam.codec.model import Mixture
from wzcam.media.stills import BadStill
from wzcam.modes.layers import sections
from wzcam.modes.layers.grid import Grid
from wzcam.modes.layers.ladder import Ladder, Rungs
from wzcam.modes.layers.parity import CODED, LOST, SKIPPED, Verified
from wzcam.modes.layers.settings import Layers, Part
from wzcam.transport.protocol import layout
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.types import Planes, StreamInfo


def key(frame: Rungs) -> bytes:
    return sections.write(sections.KEY, _sections(frame))


def between(frame: Rungs, later: Rungs | None) -> bytes:
    """The later key frame comes here, since this frame is built on it."""
    return sections.write(sections.BETWEEN, (_sections(later) if later else {}) | _sections(frame))


def held() -> bytes:
    """Return the code that shows the latest key frame."""
    return sections.write(sections.HELD, {})


class Player:
    def __init__(self, info: StreamInfo, sent: Layers, taken: Layers) -> None:
        self._ladder, self._taken = Ladder(info, sent, taken), taken
        self._key: Rungs | None = None

    def read(self, code: bytes) -> tuple[Planes, bool]:
        role, parts = sections.read(code)
        verify, earlier, later = partial(_read_part, parts), self._key, None
        if sections.BASE in parts:
            try:
                self._key = later = self._ladder.key(parts[sections.BASE], verify)
            except BadStill as error:
                raise MalformedPacket(f"a base cannot be decoded: {error}") from error
        frame = later if role == sections.KEY else earlier
        if frame is None:
            raise MalformedPacket("a frame lacks its key frame")
        if role == sections.BETWEEN and Layers.TEMPORAL in self._taken:
            frame = self._ladder.between(frame, later, verify)
        return frame.shown, not frame.lost_share


def _sections(frame: Rungs) -> dict[int, bytes]:
    parts: dict[int, bytes] = {sections.BASE: frame.base} if frame.base else {}
    return parts | {int(part): _write_part(verified) for part, verified in frame.parts.items()}


def _write_part(verified: Verified) -> bytes:
    coded, lost = verified.states == CODED, verified.states == LOST
    rows = np.zeros((len(coded), range_code.ROW), np.int16)
    rows[:, :64] = verified.indices
    rows[coded, range_code.BANDS], rows[coded, range_code.CODED] = layout.BANDS, 1
    data = np.empty(16 + range_code.MOST_BYTES_PER_BLOCK * len(rows), np.uint8)
    size = range_code.code_picture(data, True, range_code.new_contexts(), rows, 0 * rows)
    losses = np.packbits(lost[~coded]).tobytes().rstrip(b"\0")
    return len(losses).to_bytes(2) + losses + data[:size].tobytes()


def _read_part(parts: dict[int, bytes], part: Part, grid: Grid, _: Mixture) -> Verified:
    if part not in parts:
        raise MalformedPacket("a frame lacks one of its layers")
    code = np.frombuffer(parts[part], np.uint8).copy()
    start = 2 + int.from_bytes(parts[part][:2])
    rows = np.zeros((grid.count, range_code.ROW), np.int16)
    size = range_code.code_picture(code[start:], False, range_code.new_contexts(), rows, 0 * rows)
    if start + size != len(code) or size < 0:
        raise MalformedPacket("a layer's indices are malformed")
    states = np.full(grid.count, CODED, np.uint8)
    others = rows[:, range_code.CODED] == 0
    losses = np.unpackbits(np.append(code[2:start], np.uint8(0)), count=int(others.sum()))
    states[others] = np.where(losses, LOST, SKIPPED)
    return Verified(states, rows[:, :64].copy())
