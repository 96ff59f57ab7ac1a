"""The stream of a host-side profile: a NEXT brings a group of frames, and queries do the rest."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

from wzcam.papers.classic.queries import (
    OPENING,
    Bits,
    Dialogue,
    Query,
    QueryPacket,
    QueryRound,
    bytes_of,
)
from wzcam.transport.protocol.base_stream import BaseStream
from wzcam.transport.protocol.bits import BitReader, MalformedPacket
from wzcam.transport.protocol.rounds import WINDOW
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import DecodedFrame, Planes, Stored, StreamInfo

LENGTH_ORDER = 10  # of the Exp-Golomb code for an opening's length
_OPENING_BYTES_A_PIXEL = 4
_OPENING_SPARE_BYTES = 4096


def longest_opening(info: StreamInfo) -> int:
    """In bytes. No key frame is longer either."""
    return _OPENING_BYTES_A_PIXEL * info.width * info.height + _OPENING_SPARE_BYTES


@dataclass(frozen=True)
class GroupFrame:
    planes: Planes
    number: int
    time_ms: int
    key: bool
    stored: Stored
    lost: bool = False  # so `planes` are an estimate


class GroupDecoder(Protocol):
    """What a `QueryStream` needs of a profile."""

    @property
    def group_size(self) -> int: ...

    def decode(self, opening: bytes, /) -> Dialogue[list[GroupFrame]]:
        """Return the frames that are now ready, in order, or raise `MalformedPacket`.

        All of `opening` has been counted as key frames. A round with no queries waits for something
        other than the camera, until `QueryStream.resume`.
        """

    def forget(self) -> list[GroupFrame]:
        """Note that the next group does not follow on, and return the frames that awaited it."""


class QueryStream(BaseStream[QueryPacket]):
    def __init__(
        self, info: StreamInfo, decoder: GroupDecoder, stats: Stats, first_number: int | None
    ) -> None:
        super().__init__(info, stats, first_number, decoder.group_size)
        self._decoder = decoder
        self._dialogue: Dialogue[list[GroupFrame]] | None = None
        self._round: QueryRound | None = None
        self._paused = self._resumed = False

    @property
    def holds_slice(self) -> bool:
        return self._dialogue is not None

    @property
    def has_work(self) -> bool:
        return self._resumed

    @property
    def wake_at(self) -> float:
        return -math.inf if self._resumed else super().wake_at

    def resume(self) -> None:
        """Let a decoder that is waiting look again, at the next tick."""
        self._resumed = self._paused

    def give_up(self) -> None:
        self.failures += 1
        self._stats.failed_frames += not self.holds_slice
        self.stop()
        if self._captured is None:
            self._ask_for_frame(key=True)

    def stop(self) -> None:
        self._stats.failed_frames += self.holds_slice
        self._dialogue = self._round = None
        self._paused = self._resumed = False
        self._awaited, self._bad_answers = False, 0
        self.flight.clear()
        self._show(self._decoder.forget())

    def work(self) -> None:
        self._paused = self._resumed = False
        while self._dialogue and not self._is_waiting:
            self._step(self._dialogue, self._round.answers if self._round else None)
        while self._round and self._round.unsent and self.flight.asks < WINDOW:
            packet = self._round.unsent.popleft()
            self.flight.add_ask(self._sequence, packet, packet.answer_bytes)

    @property
    def _is_waiting(self) -> bool:
        return bool(self._paused or self.flight.asks or (self._round and self._round.unsent))

    def _step(self, dialogue: Dialogue[list[GroupFrame]], answers: list[Bits] | None) -> None:
        try:
            queries = next(dialogue) if answers is None else dialogue.send(answers)
        except MalformedPacket:
            self.give_up()
        except StopIteration as result:
            self._dialogue, self._round, self.failures = None, None, 0
            self._show(result.value)
            self._ask_for_frame(key=False)
        else:
            self._round, self._paused = QueryRound(queries, self.info.mtu), not queries

    def _show(self, frames: list[GroupFrame]) -> None:
        for one in frames:
            shown = self.timeline.add(one.number, one.time_ms, one.key, one.planes, one.stored)
            self._output.append(map(self._as_estimate, shown) if one.lost else shown)

    def _as_estimate(self, frame: DecodedFrame) -> DecodedFrame:
        if frame.repeated:
            return frame
        self._stats.concealed_frames += 1
        return replace(frame, concealed=True, concealed_share=1.0)

    def _ask_for_frame(self, key: bool) -> None:
        self._sequence, self._awaited = (self._sequence + 1) % 8, True
        packet = bytes([0x80 | self._sequence << 4, key << 7])
        self.flight.add_next(packet, self.info.mtu, waits_for_frame=True)

    def _take_slice(self, packet: bytes, now: float) -> None:
        reader = BitReader(packet, 8)
        length, start = reader.eg(LENGTH_ORDER), (reader.position + 7) // 8
        info = self.info
        if length > longest_opening(info):
            raise MalformedPacket("an opening is too long")
        if len(packet) != min(start + length, info.mtu):
            raise MalformedPacket("a slice has the wrong length")
        self.flight.answered(packet, now)
        self._stats.bits.packet_headers += 8 * start
        self._stats.bits.key_frames += 8 * (len(packet) - start)
        self._awaited = self._joining = False
        self._dialogue = self._decode(packet[start:], length)

    def _decode(self, opening: bytes, length: int) -> Dialogue[list[GroupFrame]]:
        if missing := length - len(opening):
            (rest,) = yield [Query(OPENING, 8 * len(opening), 8 * missing, "key_frames")]
            opening += bytes_of(rest)
        return (yield from self._decoder.decode(opening))

    def _take_answer(self, request: QueryPacket, packet: bytes, now: float) -> None:
        request.take(packet, self._stats.bits)
        self.flight.answered(packet, now)
