"""What has come of the slices that a camera still holds, and what is to be asked for."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from wzcam.transport.live.heads import LONGEST_HEAD, Head, HeadReader, Past
from wzcam.transport.live.packets import (
    LONGEST_ANSWER,
    OFFSETS,
    PLAIN_STRING,
    Repeat,
    ReplyWriter,
    TopUp,
)
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.types import CHECK_BYTES, Slice

SLICE_OVERHEAD = 128  # bytes of a camera's ring that any slice takes
_MOST_EARLY = 64  # packets of an answer that are kept for one that they overtook


class String:
    """The start of a piece's check and syndrome, or of a slice's plain code."""

    __slots__ = ("data", "opened", "wanted")

    def __init__(self, data: bytes = b"") -> None:
        self.data = bytearray(data)
        self.opened = len(data)  # bytes that came in the opening
        self.wanted = 0

    @property
    def missing(self) -> int:
        return max(self.wanted - len(self.data), 0)

    def put(self, offset: int, data: bytes) -> bool:
        """Return False if the bytes do not join up with those that have come."""
        if joins := offset <= len(self.data):
            self.data += data[len(self.data) - offset :]
        return joins


class HeldSlice:
    """A slice whose opening is whole."""

    def __init__(self, head: Head, opening: bytes, start: int, before: Past) -> None:
        self.head, self.start, self.before = head, start, before
        self.plain = String(opening[head.size :] if head.plain_bytes else b"")
        self.plain.opened = 0  # a top-up counts this string from its start
        self.stages: list[list[String]] = []
        at = head.size
        for stage in head.header.sent:
            size = CHECK_BYTES + stage.length
            starts = range(at, at + stage.pieces * size, size)
            self.stages.append([String(opening[each : each + size]) for each in starts])
            at = starts.stop

    @property
    def size(self) -> int:
        """Bytes that have come for it."""
        strings = (len(string.data) for stage in self.stages for string in stage)
        return self.head.size + len(self.plain.data) + sum(strings)

    @property
    def lacks_bytes(self) -> bool:
        strings = chain([self.plain], *self.stages)
        return any(string.wanted > len(string.data) for string in strings)

    def as_slice(self) -> Slice:
        """Return its header, with all that has come of its syndromes."""
        sent = [
            replace(stage, strings=tuple(bytes(string.data) for string in strings))
            for stage, strings in zip(self.head.header.sent, self.stages, strict=True)
        ]
        return replace(self.head.header, sent=tuple(sent))

    def top_ups(self, place: int) -> Iterator[tuple[TopUp, list[String]]]:
        """Yield an ask for all that is wanted and missing, with the strings that it adds to."""
        for stage, strings in [*enumerate(self.stages), (PLAIN_STRING, [self.plain])]:
            lacks = [(len(each.data) - each.opened, each.missing) for each in strings]
            if len(set(lacks)) == 1 and lacks[0][1]:
                yield TopUp(place, stage, None, *lacks[0]), strings
                continue
            for piece, (string, (offset, count)) in enumerate(zip(strings, lacks, strict=True)):
                if count:
                    yield TopUp(place, stage, piece, offset, count), [string]


class Answer:
    """Where each byte of one reply's answer belongs: in a string, or else in the byte stream."""

    def __init__(self) -> None:
        self.size = 0
        self.parts: list[tuple[int, int, String | None, int]] = []  # start, stop, where, offset
        self.early: list[tuple[int, bytes]] = []  # bytes that overtook those before them

    def expect(self, count: int, string: String | None, offset: int) -> None:
        self.parts.append((self.size, self.size + count, string, offset))
        self.size += count


class Inbox:
    """Offsets are places in the stream's whole byte stream."""

    def __init__(self, heads: HeadReader, token: int, ring: int) -> None:
        self.held: deque[HeldSlice] = deque()  # the oldest is the next to verify
        self.verified = 0  # slices
        self.repeats = 0  # asks that were made for lost bytes
        self._heads, self._past = heads, Past(token)
        self._most_slices = ring // SLICE_OVERHEAD
        self._most_bytes = 2 * ring + LONGEST_HEAD  # the plain code can outgrow packed blocks
        # The bytes after the held slices, a 1 for each that has come, and their first head.
        self._start, self._bytes, self._have = 0, bytearray(), bytearray()
        self._head: Head | None = None

    @property
    def end(self) -> int:
        """How much the camera is known to have sent."""
        return self._start + len(self._bytes)

    @property
    def pending_bytes(self) -> int:
        """Of all that has come, how much belongs to slices that are not verified."""
        return sum(each.size for each in self.held) + self._have.count(1)

    @property
    def has_gaps(self) -> bool:
        """Whether some of the byte stream was lost."""
        return 0 in self._have

    @property
    def lacks_bytes(self) -> bool:
        return self.has_gaps or any(each.lacks_bytes for each in self.held)

    def locate(self, low_bits: int) -> int | None:
        """Return the offset that a packet means, or None if no camera can have got so far."""
        oldest = self._oldest_offset
        offset = oldest + (low_bits - oldest + OFFSETS // 8) % OFFSETS - OFFSETS // 8
        return offset if offset <= oldest + self._most_bytes else None

    def note_sent(self, offset: int) -> bool:
        """Take a CALL's word for how much was sent. Return False if we hold more than that."""
        if offset < self._start:
            return False
        del self._bytes[offset - self._start :], self._have[offset - self._start :]
        self.put(offset, b"")
        return True

    def put(self, offset: int, data: bytes) -> None:
        at = offset - self._start
        data, at = data[max(-at, 0) :], max(at, 0)
        if (more := at + len(data) - len(self._bytes)) > 0:
            self._bytes += bytes(more)
            self._have += bytes(more)
        self._bytes[at : at + len(data)] = data
        self._have[at : at + len(data)] = b"\1" * len(data)

    def put_answer(self, answer: Answer, at: int, data: bytes) -> None:
        joined = True
        for start, stop, string, offset in answer.parts:
            if start < at + len(data) and at < stop:
                skip = max(at - start, 0)
                some = data[start + skip - at : stop - at]
                if string:
                    joined &= string.put(offset + skip, some)
                else:
                    self.put(offset + skip, some)
        if not joined:
            if len(answer.early) < _MOST_EARLY:  # the next reply asks for the others again
                answer.early.append((at, data))
        elif answer.early and at < min(answer.early)[0] <= at + len(data):
            early, answer.early = sorted(set(answer.early)), []
            for later in early:
                self.put_answer(answer, *later)

    def split(self, complete: bool) -> None:
        """Hold each slice whose opening is whole. `complete` says that the camera sent no part of
        an opening after what we know of. Raises `MalformedPacket` if the bytes cannot be right.
        """
        while whole := (self._have.find(0) + 1 or len(self._have) + 1) - 1:
            no_more = complete and whole == len(self._have)
            if self._head is None:
                try:
                    data = bytes(self._bytes[: min(whole, LONGEST_HEAD)])
                    self._head = self._heads.read(data, self._past)
                except MalformedPacket:
                    if no_more or whole >= LONGEST_HEAD:
                        raise
                    return
            size = self._head.opening_bytes
            if size > whole and not no_more and size <= self._most_bytes:
                return
            if size > whole or len(self.held) >= self._most_slices:
                raise MalformedPacket("an opening is not as its head says")
            self.held.append(
                HeldSlice(self._head, bytes(self._bytes[:size]), self._start, self._past)
            )
            self._start, self._past, self._head = self._start + size, self._head.after, None
            del self._bytes[:size], self._have[:size]

    def verify(self) -> None:
        """Let go of the oldest slice."""
        self.held.popleft()
        self.verified += 1

    def rewind(self) -> None:
        """Forget all that is not verified, since some of it is damaged, and so ask for it again."""
        end = self.end
        if self.held:
            self._start, self._past = self.held[0].start, self.held[0].before
            self.held.clear()
        self._bytes, self._have = bytearray(end - self._start), bytearray(end - self._start)
        self._head = None

    def ask(self, reply: ReplyWriter) -> Answer:
        """Add asks for what is missing, the oldest first, for as long as they fit."""
        answer = Answer()
        for place, held in enumerate(self.held):
            for ask, strings in held.top_ups(place):
                count = min(ask.count, (LONGEST_ANSWER - answer.size) // len(strings))
                if not (count and reply.add_ask(replace(ask, count=count))):
                    return answer
                for string in strings:
                    answer.expect(count, string, len(string.data))
        stop = 0
        while (start := self._have.find(0, stop)) >= 0:
            stop = (self._have.find(1, start) + 1 or len(self._have) + 1) - 1
            count = min(stop - start, LONGEST_ANSWER - answer.size)
            offset = self._start + start
            if not (count and reply.add_ask(Repeat(offset - self._oldest_offset, count))):
                break
            answer.expect(count, None, offset)
            self.repeats += 1
        return answer

    @property
    def _oldest_offset(self) -> int:
        return self.held[0].start if self.held else self._start
