"""One camera's stream: slices and rounds of asks, from its HELLO to its END."""

from collections import deque
from collections.abc import Iterator

from wzcam.protocol.bits import MalformedPacket
from wzcam.protocol.checks import SLICE_CHECK_BITS
from wzcam.protocol.control import Hello
from wzcam.protocol.flight import Flight
from wzcam.protocol.layout import BlockLayout
from wzcam.protocol.requests import continue_packet, next_packet
from wzcam.protocol.rounds import WINDOW, BlockTooLarge, Round
from wzcam.protocol.slices import SliceReader
from wzcam.protocol.stats import Stats
from wzcam.protocol.timeline import Timeline
from wzcam.protocol.timing import Timing
from wzcam.protocol.types import (
    Answer,
    DecodedFrame,
    Exchange,
    Slice,
    SliceDecoder,
    Steering,
    StreamInfo,
)

_LONGEST_HEADER_BYTES = 288
_BAD_ANSWERS = 3  # in a row: more likely our state than the link
_LONGEST_FRAME_WAIT_S = 1.2  # keeps a waiting camera from going back to HELLO


class Stream:
    """Asks a camera for each slice in turn and gets the decoder the answers that it wants."""

    def __init__(
        self, info: StreamInfo, decoder: SliceDecoder, stats: Stats, first_number: int | None
    ) -> None:
        self.info = info
        self.flight = Flight(Timing(min(float(1 / info.rate), _LONGEST_FRAME_WAIT_S)), stats)
        self.failures = 0  # frames given up since the last one that was not
        self._decoder = decoder
        self._stats = stats
        self._slices = SliceReader(BlockLayout(info.width, info.height, info.colour))
        self.timeline = Timeline(info, stats, first_number)
        self._output: deque[Iterator[DecodedFrame]] = deque()
        self._sequence = 0
        self._joining = False
        self._steering: Steering | None = None
        self._first_block = 0
        self._bad_answers = 0
        self._header: Slice | None = None
        self._exchange: Exchange | None = None
        self._round: Round | None = None
        self._unfinished: Slice | None = None  # ended a frame whose picture is still to be made

    @property
    def holds_slice(self) -> bool:
        """Whether the camera is known to hold the slice that we last asked for."""
        return self._header is not None

    @property
    def between_frames(self) -> bool:
        return self._header is None and self._first_block == 0

    def join(self, hello: Hello) -> None:
        """Start, or start over, from the state that the camera reports."""
        self.stop()
        self._sequence, self._joining, self.failures = hello.sequence, True, 0
        self._start_frame(key=True)

    def explains(self, hello: Hello) -> bool:
        """Say whether our camera could have sent `hello` without losing its place."""
        if hello.info != self.info or not (hello.started or self._joining):
            return False
        behind = (self._sequence - hello.sequence) % 8
        return behind == 0 or (behind == 1 and self._header is None)

    def receive(self, packet: bytes, now: float) -> bool:
        """Take a SLICE or an ANSWER. Return False if it is not one that is awaited."""
        pending = self.flight.pending.get(packet[0])
        if pending is None:
            self.flight.answered_again(packet, now)
            return False
        try:
            if pending.request and self._round:
                self._round.read(pending.request, packet, self._stats.bits)
                self.flight.answered(packet, now)
            else:
                self._take_slice(packet, now)
        except BlockTooLarge:
            self.give_up()
            return True
        except MalformedPacket:
            self._bad_answers += 1
            if self._bad_answers >= _BAD_ANSWERS:
                self.give_up()
            raise
        self._bad_answers = 0
        self._advance()
        return True

    def note_wait(self) -> None:
        for pending in self.flight.pending.values():
            pending.told_to_wait = True

    def give_up(self) -> None:
        """Drop the frame in hand and ask for a key frame."""
        self.failures += 1
        self._stats.failed_frames += self.between_frames
        self.stop()
        self._start_frame(key=True)

    def stop(self) -> None:
        """Drop the frame in hand and ask for nothing."""
        self._stats.failed_frames += not self.between_frames
        if self._exchange:
            self._exchange.close()
        self._header = self._exchange = self._round = None
        self._first_block = self._bad_answers = 0
        self.flight.clear()

    def end(self, captured: int) -> None:
        self.stop()
        self._finish_frame()
        self._output.append(self.timeline.end(captured))

    def frames(self) -> Iterator[DecodedFrame]:
        self._finish_frame()
        while self._output:
            # Not `yield from`, which would close the iterator if our caller stopped early.
            frame = next(self._output[0], None)
            if frame is None:
                self._output.popleft()
            else:
                yield frame

    def _start_frame(self, key: bool) -> None:
        last, self._steering = self._steering, self._decoder.steer(key)
        self._sequence = (self._sequence + 1) % 8
        self._first_block = 0
        self._send_next(next_packet(self._sequence, self._steering, last))

    def _send_next(self, packet: bytes) -> None:
        longest = min(self.info.mtu, _LONGEST_HEADER_BYTES)
        self.flight.add_next(packet, longest, waits_for_frame=self._first_block == 0)

    def _take_slice(self, packet: bytes, now: float) -> None:
        assert self._steering is not None
        if len(packet) > self.info.mtu:
            raise MalformedPacket("a slice is over the MTU")
        header = self._slices.read(packet, self._steering, self._first_block)
        self.flight.answered(packet, now)
        bits = self._stats.bits
        bits.packet_headers += 8 * len(packet) - header.header_bits
        bits.slice_headers += header.header_bits - header.map_bits - SLICE_CHECK_BITS
        bits.change_map += header.map_bits
        bits.checks += SLICE_CHECK_BITS
        self._finish_frame()
        self._header, self._joining = header, False
        self._exchange = self._decoder.decode(header)

    def _advance(self) -> None:
        """Run the decoder until it needs the camera, then fill the window."""
        header, exchange, flight = self._header, self._exchange, self.flight
        assert header is not None and exchange is not None
        while not flight.pending and not (self._round and self._round.unsent):
            answers: list[Answer] | None = self._round.answers() if self._round else None
            try:
                asks = next(exchange) if answers is None else exchange.send(answers)
            except StopIteration as result:
                self._end_slice(header, verified=result.value is not None)
                return
            self._round = Round(asks, header, self.info.mtu)
        while self._round and self._round.unsent and len(flight.pending) < WINDOW:
            request = self._round.unsent.popleft()
            flight.add_ask(self._sequence, request, self._round.answer_bytes(request))

    def _end_slice(self, header: Slice, verified: bool) -> None:
        if not verified:
            self.give_up()
            return
        self._header = self._exchange = self._round = None
        if header.ends_frame:
            self._unfinished, self.failures = header, 0
            self._start_frame(key=False)
        else:
            self._first_block += header.block_count
            self._sequence = (self._sequence + 1) % 8
            self._send_next(continue_packet(self._sequence))

    def _finish_frame(self) -> None:
        if header := self._unfinished:
            self._unfinished = None
            # Copied, so that neither the decoder nor our caller can change the other's picture.
            planes = tuple(plane.copy() for plane in self._decoder.finish_frame())
            self._output.append(self.timeline.add(header, planes))
