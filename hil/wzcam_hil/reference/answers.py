"""Answering a reply's asks about the slices in the ring."""

from collections.abc import Iterator, Sequence

from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.opening import piece_string, plain_string
from wzcam_hil.reference.replies import PLAIN_STAGE, Ask, Repeat, TopUp
from wzcam_hil.reference.ring import Entry

LONGEST_ANSWER = 65_535  # bytes


def answer(entries: Sequence[Entry], asks: Sequence[Ask]) -> Writer:
    out = Writer()
    for ask, string, offset in _strings(entries, asks):
        if not (room := LONGEST_ANSWER - len(out) // 8):
            break
        part = string.cut(offset, min(ask.count, room))
        part.fields = [(at, f"{field}, for {ask}") for at, field in part.fields]
        out.append(part)
    return out


def _strings(entries: Sequence[Entry], asks: Sequence[Ask]) -> Iterator[tuple[Ask, Writer, int]]:
    """Yield each string that an ask reads, and the byte that it reads from."""
    place = 0
    for ask in asks:
        if isinstance(ask, Repeat):
            opened = Writer()
            for entry in entries:
                opened.append(entry.opening.bits if entry.opening else Writer())
            yield ask, opened, ask.offset
        else:
            place += ask.slices_on
            for string, offset in _top_up(entries[place] if place < len(entries) else None, ask):
                yield ask, string, offset


def _top_up(entry: Entry | None, ask: TopUp) -> Iterator[tuple[Writer, int]]:
    stage = entry.opening.stages.get(ask.stage) if entry and entry.opening else None
    if entry and entry.opening and ask.stage == PLAIN_STAGE:
        yield plain_string(entry.slice), ask.offset
    elif entry and stage and (ask.piece or 0) < stage.pieces:
        for piece in range(stage.pieces) if ask.piece is None else [ask.piece]:
            yield piece_string(entry.slice, stage, piece), 2 + stage.length + ask.offset
    else:
        zeros = Writer()
        zeros.begin("zeros")
        yield zeros, 0
