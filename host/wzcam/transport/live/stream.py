"""One stream, from its WELCOME to its end: decodes the held slices in order, and makes frames."""

import math
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wzcam.transport.live import answers
from wzcam.transport.live.heads import HeadReader
from wzcam.transport.live.inbox import SLICE_OVERHEAD, HeldSlice, Inbox
from wzcam.transport.live.packets import Description, Message, State
from wzcam.transport.live.turns import Turns
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.codewords import SLICE_CHECK_BITS, slice_check
from wzcam.transport.protocol.follower import Host
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.timeline import MAX_GAP, Timeline
from wzcam.transport.protocol.types import (
    CHECK_BYTES,
    Answer,
    Ask,
    Conditions,
    Controls,
    DecodedFrame,
    Exchange,
    Planes,
    Slice,
    VerifiedSlice,
)

_REWINDS = 6  # with no slice verified between them, after which the link is not to blame
_STEP_POLL_S = 0.002  # how often a step that runs in the background is looked at
_NO_INDICES = np.zeros((0, 64), np.int16)
_WORD = 0xFFFFFFFF


@dataclass(frozen=True)
class _Step:
    """How far the decoder got with a slice: to more asks, or to a verdict."""

    seconds: float
    asks: list[Ask] | None = None
    indices: NDArray[np.int16] | None = None  # if they passed the slice check
    planes: Planes | None = None  # if they ended a frame


class LiveStream:
    """A camera with a latency listens only briefly, so its slices can be decoded in a thread."""

    def __init__(self, description: Description, token: int, host: Host, timeline: Timeline):
        self.description, self.info = description, description.info
        self.id = token & 0xFFFF
        self.timeline = timeline
        self._stats, self._decoder = host.stats, host.make_decoder(self.info)
        self._conditions = Conditions(host.controls or Controls(), 0.0, host.stats.bytes_received)
        plan = self._decoder.plan(self._conditions)
        heads = HeadReader(
            BlockLayout(self.info.width, self.info.height, self.info.colour), plan.qp_key
        )
        self._inbox = Inbox(heads, token, self.info.ring)
        self.turns = Turns(description, token, plan, self._inbox, host.stats)
        self._host, self._real_time = host, host.real_time
        in_background = host.real_time and self.info.latency_s and not self._decoder.waits
        self._thread = ThreadPoolExecutor(1, "decoder") if in_background else None
        self._running: Future[_Step] | None = None
        self._damaged = False  # a rewind is due once that step is done
        self._held: HeldSlice | None = None  # the slice that the decoder is at
        self._exchange: Exchange | None = None
        self._asks: list[Ask] = []  # that the exchange waits for, and their answers once here
        self._answers: list[Answer] | None = None
        self._rounds = self._rewinds = 0
        self._verified: list[VerifiedSlice] = []  # of the frame in hand
        self._opened = 0  # bytes of their openings
        self._last: Slice | None = None  # that ended a frame
        self._still = 0  # frames since then that are known not to have changed
        self._heard_at = self._shown_at = 0.0
        self._output: deque[Iterator[DecodedFrame]] = deque()

    @property
    def holds_slices(self) -> bool:
        return bool(self._inbox.held)

    def wake_at(self, now: float) -> float:
        if self._running:
            return min(self.turns.wake_at, now + _STEP_POLL_S)
        return -math.inf if self._has_work else self.turns.wake_at

    def is_news(self, message: Message) -> bool:
        """Say whether the packet goes beyond all that have come, so that it is no replay."""
        offset = self._inbox.locate(message.offset)
        adds = offset is not None and offset + len(message.payload) > self._inbox.end
        return (adds and message.answer_at is None) or message.state == State.CALL

    def receive(self, message: Message, size: int, now: float) -> None:
        bits, self._heard_at = self._stats.bits, now
        if not self.turns.receive(message, size, now):
            bits.wasted += 8 * size
            return
        if message.state == State.CALL:
            bits.control += 8 * size
            self._take_still(message)
        else:
            bits.packet_headers += 8 * (size - len(message.payload))
            bits.wasted += 8 * len(message.payload)  # until its slice is verified
        try:
            self._inbox.split(complete=message.state != State.MORE and self._is_newest(message))
        except MalformedPacket:
            self._rewind()
        self._answer_asks()
        if message.state == State.CALL and not self._running:
            self._plan()  # the user's wishes, or the ring, may have changed since the last frame
            if self._asks and self._answers is None:
                self._review()

    def work(self) -> None:
        """Take the decoder one step on, if it has what it needs."""
        if self._running:
            if self._running.done():
                step, self._running = self._running.result(), None
                self._host.busy_s += step.seconds
                self._take(step)
                if self._damaged:
                    self._rewind()
        elif self._has_work and self._begin():
            assert self._exchange is not None and self._held is not None
            job = self._exchange, self._answers, self._held.head.header.ends_frame
            self._asks, self._answers = [], None
            if self._thread:
                self._running = self._thread.submit(self._step, *job)
            else:
                self._take(self._step(*job))

    def frames(self) -> Iterator[DecodedFrame]:
        while self._output:
            # Not `yield from`, which would close the iterator if our caller stopped early.
            if (frame := next(self._output[0], None)) is None:
                self._output.popleft()
            else:
                yield frame

    def close(self) -> None:
        """Give up the frames that are not verified."""
        self.turns.broken |= not self.turns.over
        self._stats.failed_frames += sum(each.head.header.ends_frame for each in self._inbox.held)
        self._inbox.held.clear()
        self._running = self._held = None
        if self._thread:
            self._thread.shutdown()

    @property
    def _has_work(self) -> bool:
        if self.turns.broken or self.turns.ended:
            return False
        return self._answers is not None if self._held else bool(self._inbox.held)

    def _is_newest(self, message: Message) -> bool:
        """Whether no packet has overtaken this one, so that it ends what was sent."""
        offset = self._inbox.locate(message.offset)
        return offset is not None and offset + len(message.payload) >= self._inbox.end

    def _begin(self) -> bool:
        """Make sure that the decoder is at a slice, and return False if there is none yet."""
        if self._held:
            return True
        held = self._inbox.held[0]
        head, header = held.head, held.head.header
        if head.ends_stream:
            if slice_check(header, _NO_INDICES) == header.check:
                self._end(held)
            else:
                self._rewind()
            return False
        self._held, self._rounds = held, 0
        if header.first_block == 0:
            self._decoder.effort = self._host.effort
        self._exchange = self._decoder.decode(self._as_slice(held))
        return True

    def _as_slice(self, held: HeldSlice) -> Slice:
        steering = replace(held.head.header.steering, rest_s=self.turns.plan.rest_s)
        return replace(held.as_slice(), steering=steering, sizing=self.turns.sizing_of(held.head))

    def _step(self, exchange: Exchange, given: list[Answer] | None, ends_frame: bool) -> _Step:
        began = time.monotonic()
        try:
            asks = next(exchange) if given is None else exchange.send(given)
        except StopIteration as result:
            planes = None
            if ends_frame and result.value is not None:
                # Copied, so that neither the decoder nor our caller can change the other's picture.
                planes = tuple(plane.copy() for plane in self._decoder.finish_frame())
            return _Step(time.monotonic() - began, None, result.value, planes)
        return _Step(time.monotonic() - began, asks)

    def _take(self, step: _Step) -> None:
        held, inbox = self._held, self._inbox
        assert held is not None
        if self._real_time:
            self.turns.timing.note_decoding(step.seconds)
        if step.asks is not None:
            if held.head.header.sent and held.head.header.steering.key:
                self._plan()  # the orders that got it in syndromes do not suit the next frame
            self._asks = step.asks
            self._answer_asks()
            if self._asks and self._answers is None:
                self._rounds += 1
                self.turns.urgent = self._rounds > 1
                self._review()
            return
        self._held = self._exchange = None
        if step.indices is None:
            self._rewind()
            return
        self._count(held)
        inbox.verify()
        self._rewinds, self.turns.urgent = 0, False
        self._verified.append((held.head.header, step.indices))
        self._opened += held.head.opening_bytes
        if step.planes:
            self._show(held, step.planes)
        self._plan()

    def _answer_asks(self) -> None:
        if self._held and self._asks and self._answers is None:
            try:
                self._answers = answers.answer(self._held, self._asks)
            except MalformedPacket:
                self._rewind()

    def _review(self) -> None:
        """Misses come in runs, so the reply that mends one also looks at the slices behind it."""
        for place, held in enumerate(self._inbox.held):
            for ask in self._decoder.review(self._as_slice(held), place):
                answers.want(held, ask)

    def _plan(self) -> None:
        self._conditions.round_trip_s = self.turns.timing.round_trip_s
        self._conditions.ring_share = self.turns.ring.share
        self._conditions.bytes_received = self._stats.bytes_received - self._inbox.pending_bytes
        self.turns.plan = self._decoder.plan(self._conditions)

    def _rewind(self) -> None:
        """Some bytes were damaged on the way, or the camera is not where we think."""
        self._damaged = self._running is not None
        if self._damaged:
            return  # its slice may be sound, and to wait for it here would keep the camera awake
        self._held = self._exchange = self._answers = None
        self._asks = []
        self._inbox.rewind()
        self._stats.garbage += 1
        self._rewinds += 1
        self.turns.broken |= self._rewinds >= _REWINDS

    def _count(self, held: HeldSlice) -> None:
        header, bits = held.head.header, self._stats.bits
        strings = [8 * len(string.data) for stage in held.stages for string in stage]
        checks = 8 * CHECK_BYTES * len(strings)
        bits.wasted -= 8 * held.size
        bits.slice_headers += 8 * held.head.size - header.map_bits - SLICE_CHECK_BITS
        bits.change_map += header.map_bits
        bits.checks += SLICE_CHECK_BITS + checks
        bits.syndromes += sum(strings) - checks
        bits.plain += 8 * len(held.plain.data)

    def _show(self, held: HeldSlice, planes: Planes) -> None:
        header, verified, opened = held.head.header, tuple(self._verified), self._opened
        self._verified, self._opened = [], 0
        self.show_still(header.number - held.head.dropped - 1, header)
        frames = self.timeline.add(
            header.number,
            header.time_ms,
            header.steering.key,
            planes,
            verified,
            self._inbox.pending_bytes,
        )
        self._output.append(frames)
        self.turns.timing.note_frame(held.size)
        if not header.steering.key:
            packed = (SLICE_OVERHEAD + 2 * len(q) + np.count_nonzero(q) for _, q in verified)
            self.turns.ring.note_frame(int(sum(packed)), opened)
        self._shown_at = self._shown_at if self._last else self._heard_at
        self._last, self._still = header, 0

    def _end(self, held: HeldSlice) -> None:
        header = held.head.header
        self._count(held)
        self._inbox.verify()
        self.show_still(header.number - held.head.dropped - 1)
        self._output.append(self.timeline.end(header.number))
        self.turns.ended = True

    def _take_still(self, call: Message) -> None:
        inbox = self._inbox
        if self._last and not inbox.held and inbox.locate(call.offset) == inbox.end:
            self.show_still(self._last.number + call.still)

    def show_still(self, last_number: int, following: Slice | None = None) -> None:
        """Show the frames up to `last_number`, which did not change, as the picture before them."""
        if (last := self._last) is None:
            return
        step_ms = float(1000 / self.info.rate)
        if following:
            step_ms = (following.time_ms - last.time_ms & _WORD) / (
                following.number - last.number & _WORD
            )
        stop = last_number - last.number & _WORD
        if self._still < stop < 1 << 31:
            # No more than there was time to capture, so that one packet cannot fill a disk.
            most = MAX_GAP + int((self._heard_at - self._shown_at) * self.info.rate * 1.1)
            counts = range(max(self._still, stop - most) + 1, stop + 1)
            self._shown_at = min(self._shown_at + len(counts) / self.info.rate, self._heard_at)
            stamps = [
                (last.number + n & _WORD, last.time_ms + round(n * step_ms) & _WORD) for n in counts
            ]
            self._output.append(self.timeline.hold(stamps))
            self._conditions.still_frames += stop - self._still
            self._still = stop
