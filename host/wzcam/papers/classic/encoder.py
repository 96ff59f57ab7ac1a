"""A classic camera, behind the interface of a board. It does no I/O."""

from collections import deque
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from wzcam.errors import WzcamError
from wzcam.media import stills
from wzcam.media.video import VideoFormat
from wzcam.media.video.format import MAX_RATE_TERM
from wzcam.papers.classic.coded_frame import CodedFrame
from wzcam.papers.classic.codewords import Kind
from wzcam.papers.classic.opening import (
    LONGEST_GAP,
    LONGEST_INTERVAL_MS,
    Key,
    Opening,
    Stamp,
    sealed,
)
from wzcam.papers.classic.queries import OPENING, Bits, Item, Query, bits_of, bytes_of, read_queries
from wzcam.papers.classic.query_stream import LENGTH_ORDER
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.transport.protocol import control
from wzcam.transport.protocol.bits import BitWriter, MalformedPacket
from wzcam.transport.protocol.control import BYE
from wzcam.transport.protocol.types import Planes, StreamInfo
from wzcam_target import PixelFormat, Settings

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_HELLO_MS = 250  # the time between hellos
_SILENCE_MS = 500  # how long the host may be silent before the hellos start again
_LEAST_MTU = 64  # it speaks version 1 of the protocol, and has that version's limits
_WORD = 0xFFFFFFFF


class ClassicCamera:
    """It captures one group ahead, so that it drops no frame while the host works on the last."""

    def __init__(self, settings: Settings, classic: ClassicSettings) -> None:
        packed = PixelFormat.I420 if settings.colour else PixelFormat.GRAY
        if settings.pixel_format != packed or settings.stride:
            raise WzcamError("the classic profile takes only packed grey or 4:2:0 planes")
        if settings.mtu < _LEAST_MTU:
            raise WzcamError(f"the classic profile needs an MTU of {_LEAST_MTU} or more")
        if settings.rate[1] > MAX_RATE_TERM:
            raise WzcamError(f"the classic profile needs a frame at least every {MAX_RATE_TERM} s")
        self.finished = False
        self.bad_packets = 0
        self._classic = classic
        self._info = StreamInfo(
            settings.width,
            settings.height,
            settings.colour,
            classic.qp,
            Fraction(*settings.rate),
            settings.full_range,
            settings.mtu,
            settings.build_id,
            settings.name,
            profile=classic.to_bytes(),
        )
        self._captured: deque[tuple[Stamp, Planes]] = deque()
        self._total: int | None = None  # the count of frames, once the source ends
        self._replies: deque[bytes] = deque()
        self._hello_at: int | None = None  # when the next is due; None for at once
        self._sequence, self._started, self._said_end = 7, False, False
        self._waiting = self._wants_key = False
        self._last: Opening | None = None
        self._opening = b""  # of the group that it holds
        self._frames: list[CodedFrame] = []
        self._strings: dict[Item, Bits] = {}  # its opening, and any key frames that are not in it
        self._spent: set[tuple[Item, int]] = set()  # where parts of those key frames were read

    @property
    def wants_frame(self) -> bool:
        return self._started and self._total is None and len(self._captured) < self._classic.gop

    def submit(self, pixels: "ReadableBuffer", number: int, time_ms: int) -> None:
        video, data = VideoFormat.of_stream(self._info), bytes(pixels)
        if len(data) < video.frame_bytes:
            raise ValueError(f"the frame has {len(data)} of {video.frame_bytes} bytes")
        self._captured.append((Stamp(number & _WORD, time_ms & _WORD), video.split(data)))
        self._move_on()

    def end(self, frames_captured: int) -> None:
        self._total = frames_captured
        self._move_on()

    def poll(self, now_ms: int) -> bytes | None:
        if self.finished:
            return None
        if self._replies:
            self._hello_at = now_ms + _SILENCE_MS
            return self._replies.popleft()
        silent = not self._waiting or self._said_end
        # Times wrap, so one that is up to half a turn ahead is still to come.
        if silent and (self._hello_at is None or (now_ms - self._hello_at) & _WORD < 1 << 31):
            self._hello_at = now_ms + _HELLO_MS
            return control.write_hello(control.Hello(self._info, self._started, self._sequence))
        return None

    def receive(self, packet: bytes, now_ms: int) -> None:
        try:
            if not 0 < len(packet) <= self._info.mtu:
                raise MalformedPacket("a packet has the wrong length")
            if packet.startswith(BYE):
                self.finished |= self._said_end
            elif packet[0] & 0x8F == 0x80 and len(packet) == 2:
                self._take_next(packet[0] >> 4 & 7, key=bool(packet[1] >> 7))
            elif packet[0] & 0x80 or not packet[0] & 15:
                raise MalformedPacket("an unknown packet")
            elif packet[0] >> 4 == self._sequence and self._opening:
                self._replies.append(packet[:1] + self._answer(list(read_queries(packet[1:]))))
        except MalformedPacket:
            self.bad_packets += 1

    def _take_next(self, sequence: int, key: bool) -> None:
        if sequence == (self._sequence + 1) % 8 and (key or self._started):
            self._sequence, self._started, self._waiting = sequence, True, True
            self._wants_key, self._opening, self._frames = key or not self._last, b"", []
            self._move_on()
        elif sequence == self._sequence and self._opening:
            self._send_slice()
        elif sequence == self._sequence and self._waiting and not self._move_on():
            self._replies.append(bytes([control.WAIT]))

    def _move_on(self) -> bool:
        """Answer the NEXT that is waiting, if that can be done yet."""
        if not self._waiting:
            return False
        last = None if self._wants_key else self._last
        wanted = self._group_length(last)
        if not self._captured and self._total is not None:
            self._said_end = True
            self._replies.append(bytes([control.END]) + (self._total & _WORD).to_bytes(4))
        elif len(self._captured) >= wanted or self._total is not None:
            self._hold(self._code(self._take(wanted, last), last), last)
            self._send_slice()
        else:
            return False
        return True

    def _group_length(self, last: Opening | None) -> int:
        return self._classic.gop if last else 1

    def _key_count(self, group: list[tuple[Stamp, Planes]]) -> int:
        """Return how many of a group's last frames are key frames."""
        return min(1 + self._classic.buddy, len(group))

    def _take(self, most: int, last: Opening | None) -> list[tuple[Stamp, Planes]]:
        group = [self._captured.popleft() for _ in range(min(most, len(self._captured)))]
        before = last.stamps[-1] if last else None
        for place, (stamp, planes) in enumerate(group):
            before = _limited(stamp, before) if before else stamp
            group[place] = before, planes
        return group

    def _code(self, group: list[tuple[Stamp, Planes]], last: Opening | None) -> Opening:
        classic = self._classic
        first_key = len(group) - self._key_count(group)
        self._frames = [CodedFrame(planes, stamp, classic) for stamp, planes in group[:first_key]]
        keys, header = [], last.key_header if last else b""
        for stamp, planes in group[first_key:]:
            still = stills.encode(classic.key_codec, planes, classic.qp, self._info.full_range)
            keys.append(Key(stamp, len(still.data), still.data))
            header = still.header
        return Opening([frame.header for frame in self._frames], keys, header, not last)

    def _hold(self, opening: Opening, last: Opening | None) -> None:
        self._last, self._waiting = opening, False
        self._opening = opening.to_bytes(self._classic, last)
        self._strings, self._spent = {OPENING: bits_of(self._opening)}, set()
        if not opening.holds_keys(self._classic):
            for place, key in enumerate(opening.keys):
                self._strings[Kind.KEY, place, 0] = bits_of(sealed(key.code))

    def _send_slice(self) -> None:
        writer = BitWriter()
        writer.u(self._sequence << 4, 8)
        writer.eg(len(self._opening), LENGTH_ORDER)
        self._replies.append((writer.to_bytes() + self._opening)[: self._info.mtu])

    def _answer(self, queries: list[Query]) -> bytes:
        if sum(q.count for q in queries if q.written is None) > 8 * (self._info.mtu - 1):
            raise MalformedPacket("the answer would not fit")
        answer = np.concatenate([np.zeros(0, np.uint8), *map(self._look_up, queries)])
        parts = {(query.item, query.offset) for query in queries if query.item[0] == Kind.KEY}
        if parts & self._spent:
            return b""
        self._spent |= parts
        return bytes_of(answer)

    def _look_up(self, query: Query) -> Bits:
        kind, frame, number = query.item
        if query.item in self._strings and query.written is None:
            string = self._strings[query.item]
        elif frame >= len(self._frames):
            raise MalformedPacket("there is no such frame")
        elif query.written is not None:
            self._frames[frame].write(kind, query.offset, query.written)
            return query.written[:0]
        else:
            string = self._frames[frame].read(kind, number)
        if query.offset + query.count > len(string):
            raise MalformedPacket("a read is out of range")
        return string[query.offset : query.offset + query.count]


def _limited(stamp: Stamp, before: Stamp) -> Stamp:
    """Keep the step from one frame to the next within what the format can say."""
    gap = (stamp.number - before.number - 1) & _WORD
    gap = min(gap, LONGEST_GAP) if gap < 1 << 31 else 0
    interval = (stamp.time_ms - before.time_ms) & _WORD
    interval = min(interval, LONGEST_INTERVAL_MS) if interval < 1 << 31 else 0
    return Stamp((before.number + gap + 1) & _WORD, (before.time_ms + interval) & _WORD)
