"""Answering asks about the slice that is held."""

from wzcam_hil.reference import checks
from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.plain import PlainCoder
from wzcam_hil.reference.released.requests import PlainAsk, Request, SyndromeAsk
from wzcam_hil.reference.released.slices import Slice
from wzcam_hil.reference.syndrome import syndrome
from wzcam_hil.reference.transform import positions


def answer(held: Slice, request: Request, mtu: int) -> Writer:
    """Return the SLICE for a NEXT, or the ANSWER for an ASK."""
    is_next = request.steering is not None
    out = Writer()
    out.u(8, request.sequence << 4 | request.label)
    if is_next:
        out.append(held.header)
    for number, ask in enumerate(request.asks, 1):
        room = 8 * mtu - len(out)
        if isinstance(ask, PlainAsk):
            _plain(out, room, held, ask)
        else:
            _syndrome(out, room, held, ask, is_next, is_last=number == len(request.asks))
    return out


def _syndrome(
    out: Writer, room: int, held: Slice, ask: SyndromeAsk, is_next: bool, is_last: bool
) -> None:
    ranks = range(ask.piece, len(held.coded), ask.pieces)
    covered = positions(ask.first_band, ask.last_band)
    bits = syndrome(held.indices[ask.piece :: ask.pieces], covered, held.planes)
    if bits is None or ask.check_bits > room:
        return

    out.begin(f"codeword check for {ask}")
    total = checks.index_sum(held.indices, ranks, covered)
    out.u(ask.check_bits, checks.top_bits(total, ask.check_bits))

    count = (ask.count * len(ranks) + 15) >> 4 if is_next else ask.count
    if is_last:
        count += -(len(out) + count) % 8
    out.begin(f"syndrome for {ask}")
    out.extend(bits[ask.offset :][: min(count, room - ask.check_bits)])


def _plain(out: Writer, room: int, held: Slice, ask: PlainAsk) -> None:
    if room < 14:
        return
    coder = PlainCoder(positions(ask.first_band, ask.last_band))
    body = Writer()
    delivered = 0
    for block in held.indices[ask.first_rank :][: ask.blocks]:
        code = coder.code(block)
        if 14 + len(body) + len(code) > room:
            break
        body.append(code)
        delivered += 1
    out.begin(f"plain code for {ask}")
    out.u(14, delivered)
    out.append(body)
