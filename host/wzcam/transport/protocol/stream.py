"""The stream of version 1 of the live profile: slices, and rounds of asks."""

import math
from collections import deque
from dataclasses import dataclass, replace

from wzcam.transport.protocol.base_stream import BaseStream
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.codewords import SLICE_CHECK_BITS
from wzcam.transport.protocol.control import Hello
from wzcam.transport.protocol.follower import Host
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.rounds import (
    WINDOW,
    BlockTooLarge,
    Request,
    Round,
    continue_packet,
    next_packet,
)
from wzcam.transport.protocol.slices import SliceReader
from wzcam.transport.protocol.types import (
    Answer,
    Conditions,
    Controls,
    Exchange,
    Slice,
    Steering,
    StreamInfo,
    VerifiedSlice,
)

_LONGEST_HEADER_BYTES = 288
_KEEP_ALIVE_S = 0.4  # a camera that hears nothing for longer goes back to HELLO


@dataclass(slots=True)
class _Held:
    """A slice that the camera holds and that is not verified yet."""

    header: Slice
    sequence: int
    exchange: Exchange | None = None
    round: Round | None = None


class Stream(BaseStream[Request]):
    """Asks a camera for each slice in turn and gets the decoder the answers that it wants.

    With overlap, the outstanding NEXT may be for the slice after the one in hand.
    """

    def __init__(self, info: StreamInfo, host: Host, first_number: int | None) -> None:
        super().__init__(info, host.stats, first_number)
        self._host, self._decoder = host, host.make_decoder(info)
        self._header_bytes = host.header_bytes
        self._conditions = Conditions(host.controls or Controls())
        self._slices = SliceReader(BlockLayout(info.width, info.height, info.colour), info.mtu)
        self._held: deque[_Held] = deque()  # the one being decoded, and perhaps the one after it
        self._verified: list[VerifiedSlice] = []  # of the frame in hand
        self._unfinished: tuple[VerifiedSlice, ...] = ()  # a frame whose picture is not made yet

        # The newest slice that was asked for.
        self._first_block = 0
        self._steering: Steering | None = None
        self._unwanted = False  # it follows a frame that was given up
        self._frame_asked_at, self._frame_ask_due = -math.inf, False
        self._resting_next: bytes | None = None
        self._rest_wake_at = math.inf
        self._rested_for = Controls()  # new wishes end a rest

    @property
    def holds_slice(self) -> bool:
        return bool(self._held)

    @property
    def awaits_frame(self) -> bool:
        return self._awaited and self._first_block == 0

    @property
    def resting(self) -> bool:
        return self._resting_next is not None and not self._held

    @property
    def has_work(self) -> bool:
        return bool(self._held) and self._held[0].exchange is None

    @property
    def wake_at(self) -> float:
        if self.has_work:
            return -math.inf
        return self._rest_wake_at if self.resting else self.flight.wake_at

    def join(self, hello: Hello) -> None:
        self._frame_asked_at = -math.inf
        super().join(hello)

    @property
    def _may_lag(self) -> bool:
        return self._awaited or self._resting_next is not None

    def end_rest(self) -> None:
        if self._resting_next is not None:
            packet, self._resting_next = self._resting_next, None
            self._send_next(packet)

    def transmit(self, now: float) -> list[bytes]:
        if self._resting_next is not None and self._steering:
            until = self._frame_asked_at + self._steering.rest_s
            if now >= until or self._conditions.controls != self._rested_for:
                self.end_rest()
            elif self.resting:
                due = now >= self._rest_wake_at
                if due or self._rest_wake_at == math.inf:
                    self._rest_wake_at = min(now + _KEEP_ALIVE_S, until)
                # An ASK with no asks, about the slice before the one that we will want.
                return [bytes([(self._sequence - 1) % 8 << 4 | 1])] if due else []
        if self._frame_ask_due:
            self._frame_asked_at, self._frame_ask_due = now, False
        return self.flight.transmit(now)

    def _take_answer(self, request: Request, packet: bytes, now: float) -> None:
        assert self._held[0].round is not None
        try:
            self._held[0].round.read(request, packet, self._stats.bits)
        except BlockTooLarge:
            self.give_up()
        else:
            self.flight.answered(packet, now)

    def give_up(self) -> None:
        self.failures += 1
        self._stats.failed_frames += 1
        self._drop_held()
        if self._resting_next is not None:
            self._sequence, self._resting_next = (self._sequence - 1) % 8, None
        # An unanswered NEXT has to stand: we cannot know whether the camera has moved on.
        self.flight.clear(keep_next=self._awaited)
        self._unwanted = self._awaited
        if not self._awaited and self._captured is None:
            self._ask_for_frame(key=True)

    def stop(self) -> None:
        self._stats.failed_frames += bool(self._held or self._first_block)
        self._drop_held()
        self._first_block, self._resting_next = 0, None
        self._awaited = self._unwanted = False
        self.flight.clear()

    def _drop_held(self) -> None:
        for held in self._held:
            if held.exchange:
                held.exchange.close()
        self._held.clear()
        self._bad_answers = 0

    def _ask_for_frame(self, key: bool) -> None:
        stats = self._stats
        framing_bytes = stats.bits.framing / 8 / max(stats.packets_received, 1)
        self._conditions.bytes_received = stats.bytes_received
        self._conditions.overhead_bytes = self._header_bytes + framing_bytes
        last, self._steering = self._steering, self._decoder.steer(key, self._conditions)
        self._sequence, self._first_block = (self._sequence + 1) % 8, 0
        packet = next_packet(self._sequence, self._steering, last)
        if self._steering.rest_s:
            self._rested_for = replace(self._conditions.controls)
            self._resting_next, self._rest_wake_at = packet, math.inf
        else:
            self._send_next(packet)

    def _ask_for_following(self, held: _Held) -> None:
        """Ask for the slice after `held`, unless that has been done."""
        header = held.header
        if held.sequence != self._sequence:
            return
        if header.ends_frame:
            self._ask_for_frame(key=False)
        else:
            self._first_block = header.first_block + header.block_count
            self._sequence = (self._sequence + 1) % 8
            self._send_next(continue_packet(self._sequence))

    def _send_next(self, packet: bytes) -> None:
        assert self._steering is not None
        starts_frame = self._first_block == 0
        longest = self.info.mtu
        if not (starts_frame and self._steering.opening):
            longest = min(longest, _LONGEST_HEADER_BYTES)
        self.flight.add_next(packet, longest, waits_for_frame=starts_frame)
        self._awaited = True
        self._frame_ask_due |= starts_frame

    def _take_slice(self, packet: bytes, now: float) -> None:
        assert self._steering is not None
        if len(packet) > self.info.mtu:
            raise MalformedPacket("a slice is over the MTU")
        if self._unwanted:
            self.flight.answered(packet, now)
            self._stats.bits.wasted += 8 * len(packet)
            self._awaited = self._unwanted = False
            self._ask_for_frame(key=True)
            return
        header = self._slices.read(packet, self._steering, self._first_block)
        self.flight.answered(packet, now)
        self._count_slice(header, len(packet))
        self._conditions.round_trip_s = self._timing.round_trip_s
        self._awaited = self._joining = False
        self._held.append(_Held(header, self._sequence))

    def _count_slice(self, header: Slice, size: int) -> None:
        answered = [
            (ask.check_bits, answer.bits.size)
            for ask, answer in zip(header.steering.opening, header.opening, strict=False)
            if answer
        ]
        checks, syndromes = map(sum, zip((0, 0), *answered, strict=True))
        bits = self._stats.bits
        bits.packet_headers += 8 * size - header.header_bits - checks - syndromes
        bits.slice_headers += header.header_bits - header.map_bits - SLICE_CHECK_BITS
        bits.change_map += header.map_bits
        bits.checks += SLICE_CHECK_BITS + checks
        bits.syndromes += syndromes

    def work(self) -> None:
        while self._held and not self.flight.asks and not self._has_unsent():
            held = self._held[0]
            if (
                self.info.overlap
                and held.header.steering.overlap
                and held.sequence == self._sequence
            ):
                self._ask_for_following(held)
                return
            self._step(held)
        if not self._held:
            return
        held = self._held[0]
        assert held.round is not None
        while held.round.unsent and self.flight.asks < WINDOW:
            request = held.round.unsent.popleft()
            self.flight.add_ask(held.sequence, request, held.round.answer_bytes(request))

    def _has_unsent(self) -> bool:
        asked = self._held[0].round
        return bool(asked and asked.unsent)

    def _step(self, held: _Held) -> None:
        """Give the decoder its answers, and take its next round of asks or its verdict."""
        answers: list[Answer] | None = held.round.answers() if held.round else None
        if held.exchange is None:
            self._finish_frame()
            if held.header.first_block == 0:
                self._decoder.effort = self._host.effort
            held.exchange = self._decoder.decode(held.header)
        try:
            asks = next(held.exchange) if answers is None else held.exchange.send(answers)
        except StopIteration as result:
            if result.value is None:
                self.give_up()
                return
            self._held.popleft()
            if held.header.first_block == 0:
                self._verified = []
            self._verified.append((held.header, result.value))
            if held.header.ends_frame:
                self._unfinished, self.failures = tuple(self._verified), 0
            self._ask_for_following(held)
        else:
            held.round = Round(asks, held.header, self.info.mtu)

    def _finish_frame(self) -> None:
        if slices := self._unfinished:
            header, self._unfinished = slices[-1][0], ()
            # Copied, so that neither the decoder nor our caller can change the other's picture.
            planes = tuple(plane.copy() for plane in self._decoder.finish_frame())
            self._output.append(
                self.timeline.add(
                    header.number, header.time_ms, header.steering.key, planes, slices
                )
            )
