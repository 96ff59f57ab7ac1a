"""What the camera sends of a slice unasked, and the strings that it is cut from."""

from dataclasses import dataclass
from itertools import pairwise
from math import isqrt

from wzcam_hil.reference import checks
from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.plain import PlainCoder
from wzcam_hil.reference.planes import ceil_div
from wzcam_hil.reference.replies import Sizing
from wzcam_hil.reference.slices import Slice
from wzcam_hil.reference.syndrome import MOST_BITS, syndrome
from wzcam_hil.reference.transform import BANDS, positions


@dataclass(frozen=True)
class Stage:
    positions: range
    pieces: int
    length: int  # bytes of each piece's syndrome in the opening


@dataclass(frozen=True)
class Opening:
    bits: Writer
    stages: dict[int, Stage]  # those with label bits, by number
    has_syndromes: bool

    def __len__(self) -> int:
        return len(self.bits) // 8


def plain_string(held: Slice) -> Writer:
    out, coder = Writer(), PlainCoder(range(64))
    out.begin("plain code")
    for block in held.indices:
        out.append(coder.code(block))
    return out


def piece_string(held: Slice, stage: Stage, piece: int) -> Writer:
    ranks = range(piece, len(held.coded), stage.pieces)
    out, where = Writer(), f"of piece {piece} at positions {stage.positions.start} on"
    out.begin(f"codeword check {where}")
    out.u(16, checks.top_bits(checks.index_sum(held.indices, ranks, stage.positions), 16))
    out.begin(f"syndrome {where}")
    out.extend(syndrome(held.indices[piece :: stage.pieces], stage.positions, held.planes) or [])
    return out


def plan_stages(held: Slice, sizing: Sizing) -> dict[int, Stage]:
    firsts = [0, *(band for band in range(1, len(BANDS)) if sizing.starts >> band - 1 & 1)]
    blocks, stages = len(held.coded), {}
    for number, (first, stop) in enumerate(pairwise([*firsts, len(BANDS)])):
        if bits := sum(held.planes[band] * len(BANDS[band]) for band in range(first, stop)):
            n = min(sum(held.loads[first:stop]), 2**22 - 1) * sizing.gains[number] >> 8
            pieces = min(max(ceil_div(blocks, MOST_BITS // bits), ceil_div(n, 2048)), blocks)
            m = n // pieces
            length = min(m + (sizing.margin * isqrt(m + 32) >> 3) + 7 >> 3, 512)
            stages[number] = Stage(positions(first, stop - 1), pieces, 0 if held.key else length)
    return stages


def open_slice(held: Slice, sizing: Sizing, heard: int, last_starts: int) -> Opening:
    out = Writer()
    out.append(held.header)
    if not held.coded:
        out.pad()
        return Opening(out, {}, has_syndromes=False)

    stages = plan_stages(held, sizing)
    cost = sum(stage.pieces * (2 + stage.length) for stage in stages.values())
    out.begin("opening")
    out.u(1, plain := bool(held.key and sizing.margin) or cost >= 5 * held.packed >> 3)
    if plain:
        code = plain_string(held)
        out.eg(8, ceil_div(len(code), 8))
        out.pad()
        out.append(code)
        out.pad()
        return Opening(out, {}, has_syndromes=False)

    out.u(3, heard % 8)
    out.u(1, sizing.starts != last_starts)
    if sizing.starts != last_starts:
        out.u(6, sizing.starts)
    for stage in stages.values():
        out.eg(0, stage.pieces - 1)
        out.eg(4, stage.length)
    out.pad()
    for stage in stages.values():
        for piece in range(stage.pieces):
            out.append(piece_string(held, stage, piece).cut(0, 2 + stage.length))
    return Opening(out, stages, has_syndromes=True)
