"""Reads and writes of a camera's named bit strings, which is all that a host-side profile asks."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from wzcam.transport.protocol.bits import BitReader, BitWriter, MalformedPacket
from wzcam.transport.protocol.stats import BitCounts

Bits: TypeAlias = NDArray[np.uint8]
"""One bit an element."""

Item: TypeAlias = tuple[int, int, int]
"""Names a string: its kind, its frame and its number. The profile gives them their meaning."""

OPENING: Item = (0, 0, 0)
"""The string that starts in the answer to a NEXT."""

_LONGEST_QUERY_BITS = 160  # without what it writes


@dataclass(frozen=True, slots=True)
class Query:
    item: Item
    offset: int
    count: int
    account: str = ""  # the field of `BitCounts` that the answer goes to
    written: Bits | None = None  # a write has an empty answer
    once: bool = False  # the camera repeats none of it, so the answer is empty if a part is lost


Result = TypeVar("Result")
Dialogue: TypeAlias = Generator[list[Query], list[Bits], Result]
"""Yields one round trip's queries, and is sent their whole answers in the same order."""


def together(dialogues: Sequence[Dialogue[Result]]) -> Dialogue[list[Result]]:
    """Run dialogues side by side, so that they share their round trips."""
    results: dict[int, Result] = {}
    replies: dict[int, list[Bits] | None] = dict.fromkeys(range(len(dialogues)))
    while True:
        asked = {}
        for place, reply in replies.items():
            dialogue = dialogues[place]
            try:
                asked[place] = next(dialogue) if reply is None else dialogue.send(reply)
            except StopIteration as end:
                results[place] = end.value
        if not asked:
            return [results[place] for place in range(len(dialogues))]
        answers = iter((yield [query for some in asked.values() for query in some]))
        replies = {place: [next(answers) for _ in some] for place, some in asked.items()}


def bits_of(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def bytes_of(bits: Bits) -> bytes:
    return np.packbits(bits).tobytes()


def write_bits(writer: BitWriter, bits: Bits) -> None:
    writer.u(int.from_bytes(bytes_of(bits)) >> -len(bits) % 8, len(bits))


def read_bits(reader: BitReader, count: int) -> Bits:
    return bits_of((reader.u(count) << -count % 8).to_bytes((count + 7) // 8))[:count]


def read_queries(body: bytes) -> Iterator[Query]:
    """Parse an ASK without its first byte, as a camera does."""
    reader = BitReader(body)
    while reader.position < 8 * len(body) and reader.u(1):
        writes, item = reader.u(1), (reader.eg(0), reader.eg(0), reader.eg(4))
        offset, count = reader.eg(5), reader.eg(4)
        yield Query(item, offset, count, written=read_bits(reader, count) if writes else None)


@dataclass(slots=True)
class QueryPacket:
    body: BitWriter = field(default_factory=BitWriter)
    reads: list[tuple[str, Bits]] = field(default_factory=list)  # account, and where it goes
    answer_bits: int = 0
    once: Query | None = None  # its only query, if the camera will not repeat the answer
    lost: bool = False

    @property
    def answer_bytes(self) -> int:
        return 1 + (self.answer_bits + 7) // 8

    def take(self, packet: bytes, counts: BitCounts) -> None:
        if self.once and len(packet) == 1:
            self.lost = True
            counts.packet_headers += 8
            return
        if len(packet) != self.answer_bytes:
            raise MalformedPacket("an answer has the wrong length")
        bits, start = bits_of(packet), 8
        for account, place in self.reads:
            place[:] = bits[start : start + len(place)]
            start += len(place)
            setattr(counts, account, getattr(counts, account) + len(place))
        counts.packet_headers += 8 * len(packet) - self.answer_bits


class QueryRound:
    """One round's queries, cut into packets whose answers also fit the MTU."""

    def __init__(self, queries: Sequence[Query], mtu: int) -> None:
        self.unsent: deque[QueryPacket] = deque()
        self._queries = queries
        self._answers = [np.zeros(q.count if q.written is None else 0, np.uint8) for q in queries]
        self._room = 8 * (mtu - 1)
        for query, answer in zip(queries, self._answers, strict=True):
            done = 0
            while done < query.count:
                done += self._add(query, answer, done)
        self._unrepeated = [packet for packet in self.unsent if packet.once]

    @property
    def answers(self) -> list[Bits]:
        lost = {id(packet.once) for packet in self._unrepeated if packet.lost}
        pairs = zip(self._queries, self._answers, strict=True)
        return [answer[:0] if id(query) in lost else answer for query, answer in pairs]

    def _add(self, query: Query, answer: Bits, done: int) -> int:
        """Put as much of the query's rest as fits into a packet, and return how much that was."""
        last = self.unsent[-1] if self.unsent else None
        if not last or last.once or query.once or self._fit(last, query) <= 0:
            self.unsent.append(QueryPacket(once=query if query.once else None))
        packet = self.unsent[-1]
        count = min(query.count - done, self._fit(packet, query))
        fields = (*query.item, query.offset + done, count)
        packet.body.u(2 | (query.written is not None), 2)
        for value, order in zip(fields, (0, 0, 4, 5, 4), strict=True):
            packet.body.eg(value, order)
        if query.written is None:
            packet.reads.append((query.account, answer[done : done + count]))
            packet.answer_bits += count
        else:
            write_bits(packet.body, query.written[done : done + count])
        return count

    def _fit(self, packet: QueryPacket, query: Query) -> int:
        spare = self._room - packet.body.size - _LONGEST_QUERY_BITS
        return spare if spare <= 0 or query.written is not None else self._room - packet.answer_bits
