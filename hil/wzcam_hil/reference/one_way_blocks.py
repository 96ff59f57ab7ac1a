"""The body of a one-way packet: classes, the plain code, and syndromes."""

import numpy as np

from wzcam_hil.reference import checks
from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.plain import PlainCoder
from wzcam_hil.reference.policy import MARGIN_BITS, RUNS, STAGES, Class
from wzcam_hil.reference.slices import planes_of
from wzcam_hil.reference.syndrome import MOST_BITS, syndrome
from wzcam_hil.reference.transform import BANDS, Indices, band_of

RUN_BITS = 30


class Body:
    """Takes blocks until one does not fit in `room` bits."""

    def __init__(self, room: int, capacity: int, class_bits: int = 2) -> None:
        self.last: Class | None = None
        self._room, self._free, self._class_bits = (
            room - RUN_BITS - class_bits,
            capacity,
            class_bits,
        )
        self._out = Writer()
        self._out.begin("classes and plain code")
        self._coder = PlainCoder(range(64))
        self._skips = 0
        self._held = np.zeros((0, 64), np.int64)  # the syndrome blocks
        self._lengths = np.zeros(len(STAGES), np.int64)

    def add(self, kind: Class, block: Indices, lengths: Indices) -> bool:
        """After a block that is refused, only `finish` may be called."""
        if kind == self.last and kind in RUNS:
            self._skips += 1
            return True
        if kind not in RUNS and self._free < 128:
            return False
        code, held, total = Writer(), self._held, self._lengths
        if kind == self.last:
            code.u(1, 1)
        else:
            self._change(code, kind)
        if kind not in RUNS:
            stop = BANDS[2].stop if kind == Class.OUTLINE else 64
            code.append(self._coder.code(block, dc_only=kind == Class.SYNDROME, stop=stop))
        if kind == Class.SYNDROME:
            held, total = np.vstack([held, block]), total + lengths
        reserved = _reserved(held, total)
        if reserved is None or len(self._out) + len(code) + reserved > self._room:
            return False

        self._out.append(code)
        self.last, self._skips, self._held, self._lengths = kind, 1, held, total
        if kind == Class.SYNDROME:
            self._free -= entries(block)
        return True

    def finish(self) -> Writer:
        assert self.last is not None
        out, held = self._out, self._held
        self._change(out, self.last)
        if not len(held):
            return out
        planes = _planes(held)
        out.begin("one-way planes")
        for count in planes[1:]:
            out.u(4, count)
        for stage, length in zip(STAGES, self._lengths.tolist(), strict=True):
            if bits := (syndrome(held, stage, planes) or [])[: length // 256 + MARGIN_BITS]:
                out.begin(f"syndrome of positions {stage}")
                out.u(12, len(bits))
                out.u(32, checks.top_bits(checks.index_sum(held, range(len(held)), stage), 32))
                out.extend(bits)
        return out

    def _change(self, out: Writer, kind: Class) -> None:
        if self.last in RUNS:
            out.eg(1, self._skips - 1)
        elif self.last is not None:
            out.u(1, 0)
        out.u(self._class_bits, kind)


def entries(block: Indices) -> int:
    """Return how much of the capacity a block takes."""
    return int(np.count_nonzero(block) + np.count_nonzero(np.abs(block) > 511))


def _planes(held: Indices) -> list[int]:
    return [planes_of(held[:, band]) for band in BANDS]


def _reserved(held: Indices, lengths: Indices) -> int | None:
    """Return the bits to keep free for the stages, or None if one would be too long."""
    if not len(held):
        return 0
    planes, counts = _planes(held), lengths // 256 + MARGIN_BITS
    label_bits = (len(held) * sum(planes[band_of(p)] for p in stage) for stage in STAGES)
    if counts.max() > 4095 or max(label_bits) > MOST_BITS:
        return None
    return 24 + int(np.sum(12 + 32 + counts))
