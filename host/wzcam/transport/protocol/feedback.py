"""Follows a camera that waits to be asked: wire format 1, from HELLO to BYE."""

import math
from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

from wzcam.transport.protocol import control
from wzcam.transport.protocol.base_stream import BaseStream
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import BYE, Hello, RefusedCamera
from wzcam.transport.protocol.follower import Follower, Host
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.stream import Stream
from wzcam.transport.protocol.types import StreamInfo

AnyStream: TypeAlias = BaseStream[Any]
StreamFactory: TypeAlias = Callable[[StreamInfo, Stats, int | None], AnyStream]
"""Opens a stream that is not of the live profile, or raises `RefusedCamera`."""

_DEADLINE_S = 4.0  # with no progress on a frame
_DEADLINE_TIMEOUTS = 14  # at 30% loss each way, one request in 10,000 fails this often
_HANDOVER_S = 3.0  # of our camera's silence, before another that is calling takes over
_QUICK_HANDOVER_S = 0.5  # the same, if the other looks like ours come back from a restart
_HELLO_GAP_S = 0.2  # a little under the camera's period
_FAILURES = 4  # frames given up in a row, after which the camera is left to call again
_USUAL_MISSING = 3  # frames at the end: those still being decoded, or dropped meanwhile


class FeedbackFollower(Follower[AnyStream]):
    """Only time spent waiting counts against the camera, however long the host takes."""

    def __init__(self, host: Host, open_profile: StreamFactory) -> None:
        super().__init__(host)
        self._open_profile = open_profile
        self._farewells = 0
        self._rival: tuple[Hello, Hashable] | None = None  # from another sender
        self._odd_hello: tuple[Hello, float] | None = None  # from ours, with its time
        self._odd_end: int | None = None
        self._rest_until: float | None = None
        self._asleep = False  # our camera fell silent, and its requests are kept for its return
        self._unheard_s = self._stalled_s = 0.0
        self._unheard_timeouts = self._stalled_timeouts = self._worst_timeouts = 0

    @property
    def wake_at(self) -> float:
        if self._rest_until is not None:
            return self._rest_until
        return self._stream.wake_at if self._stream and not self.idle else math.inf

    @property
    def info(self) -> StreamInfo | None:
        return self._stream.info if self._stream and not self.idle else None

    @property
    def paused(self) -> bool:
        """Even a camera that has only been asked may be waiting for its first frame."""
        return self._asleep

    def note_progress(self) -> None:
        """An answer may be queued behind whatever came, so its timer starts again."""
        self._heard(progress=True)
        if self._stream:
            self._stream.flight.wake_at = math.inf

    def transmit(self, now: float) -> list[bytes]:
        packets = self._stream.transmit(now) if self._stream and not self.idle else []
        if self._farewells:
            packets += [BYE] * self._farewells
            self._farewells = 0
        return packets

    def receive(self, packet: bytes, now: float, sender: Hashable) -> None:
        if self._asleep and sender == self.peer and self._answers_us(packet):
            self._carry_on(sender)
        if self.idle or sender != self.peer or not (stream := self._stream):
            self._receive_stranger(packet, sender)
            return
        self._count(packet)
        try:
            if not packet or packet[0] >= control.HELLO:
                useful = self._receive_control(stream, packet, now)
            elif useful := stream.receive(packet, now):
                stream.work()
                self._heard(progress=True)
        except MalformedPacket as error:
            self._host.reject(error)
            useful = False
        if not useful:
            self._stats.bits.wasted += 8 * len(packet)
        self._review(now)

    def _answers_us(self, packet: bytes) -> bool:
        if not (self._stream and packet):
            return False
        if packet[0] in (control.WAIT, control.END):
            return self._stream.awaits_frame
        return packet[0] in self._stream.flight.pending

    def _carry_on(self, sender: Hashable) -> None:
        """The camera still holds its frame, which a request for a key frame would make it drop."""
        self.peer, self.idle, self._asleep = sender, False, False
        self._unheard_timeouts = 0
        self._heard(progress=False)

    def _review(self, now: float) -> None:
        """Act on a stream that has ended, or that keeps failing."""
        if self._stream and self._stream.ended:
            self._end(self._stream)
        elif self._stream and self._stream.failures >= _FAILURES:
            # Perhaps the HELLO was damaged. Left alone, the camera will send another.
            self._stream.stop()
            self.idle, self._rest_until = True, now + self._host.silence_s

    def tick(self, now: float) -> None:
        if now < self.wake_at or self._stream is None:
            return
        stream = self._stream
        if self.idle:
            self._rest_until = None
            self._host.streams_ended += 1
            return
        if stream.resting:
            if self._rival:
                stream.end_rest()  # only a request can tell whether our camera is still there
            return
        if stream.has_work:
            stream.work()
            self._review(now)
            return
        waited_s = stream.flight.expire()
        self._unheard_s += waited_s
        self._unheard_timeouts += 1
        self._stalled_s += waited_s
        self._stalled_timeouts += 1
        if self._rival and self._gives_way(stream, self._rival[0]):
            self._join(*self._rival)
        elif self._unheard_s >= self._host.silence_s + stream.awaits_frame / stream.info.rate:
            self.idle = self._asleep = True
            self._host.streams_ended += 1
        elif stream.awaits_frame and self._unheard_timeouts >= self._stalled_timeouts:
            pass  # it may be busy waiting for its sensor, and will answer for both slices after
        elif self._stalled_s >= _DEADLINE_S and self._stalled_timeouts >= _DEADLINE_TIMEOUTS:
            self._stalled_s, self._stalled_timeouts = 0.0, 0
            if stream.holds_slice:
                stream.give_up()
            if stream.ended:
                self._end(stream)

    def _count(self, packet: bytes) -> None:
        self._stats.packets_received += 1
        self._stats.bytes_received += len(packet)

    def _receive_stranger(self, packet: bytes, sender: Hashable) -> None:
        try:
            hello = control.read_hello(packet)
        except MalformedPacket as error:
            self._host.reject(error)
            return
        if self.idle:
            self._count(packet)
            self._stats.bits.control += 8 * len(packet)
            self._join(hello, sender)
            return
        self._stats.garbage += 1
        # A camera that restarts often comes back from another port. One that looks like ours
        # has first claim.
        assert self._stream is not None
        if not self._rival or self._rival[0].info != self._stream.info or self._rival[1] == sender:
            self._rival = hello, sender

    def _receive_control(self, stream: AnyStream, packet: bytes, now: float) -> bool:
        if not packet:
            raise MalformedPacket("an empty packet")
        if packet[0] == control.HELLO:
            hello = control.read_hello(packet)
            if stream.explains(hello):
                self._heard(progress=False)
                stream.flight.hurry(now)
            elif self._odd_hello is None or self._odd_hello[0] != hello:
                # It may be damaged, or old and overtaken. A camera that means it says it again.
                self._odd_hello = hello, now
            elif now - self._odd_hello[1] >= _HELLO_GAP_S:
                self._join(hello, self.peer)
        elif packet == bytes([control.WAIT]) and stream.awaits_frame:
            stream.note_wait()
            self._heard(progress=True)
        elif packet[0] == control.END and stream.awaits_frame:
            self._take_end(stream, control.read_end(packet))
        elif packet[0] == control.RESERVED or packet == bytes([control.WAIT]):
            return False
        else:
            raise MalformedPacket("an unknown packet")
        self._stats.bits.control += 8 * len(packet)
        return True

    def _take_end(self, stream: AnyStream, captured: int) -> None:
        """END has no check, and a damaged count would add made-up frames. So ask again if odd."""
        missing = captured - (stream.timeline.next_number or 0)
        if 0 <= missing <= _USUAL_MISSING or captured == self._odd_end:
            stream.note_end(captured)
        self._odd_end = captured

    def _heard(self, progress: bool) -> None:
        self._worst_timeouts = max(self._worst_timeouts, self._unheard_timeouts)
        self._unheard_s, self._unheard_timeouts = 0.0, 0
        self._rival = self._odd_hello = None
        if progress:
            self._stalled_s, self._stalled_timeouts = 0.0, 0

    def _gives_way(self, stream: AnyStream, hello: Hello) -> bool:
        if self._unheard_s >= _HANDOVER_S:
            return True
        unusual = self._unheard_timeouts >= 2 * self._worst_timeouts + 1
        return hello.info == stream.info and unusual and self._unheard_s >= _QUICK_HANDOVER_S

    def _join(self, hello: Hello, sender: Hashable) -> None:
        # If it only looks like ours, its next slice fails the check, which covers number and time.
        in_step = self._stream and hello.started and self._stream.explains(hello)
        if in_step and (self._asleep or not self.idle):
            self._carry_on(sender)
            return
        if self._stream is None or self._stream.info != hello.info:
            first_number = None if hello.started else 0
            if self._stream and hello.started and sender == self.peer:
                # The same camera, so one of its HELLOs was damaged and its frames are still owed.
                first_number = self._stream.timeline.next_number
            try:
                stream = self._open(hello.info, first_number)
            except RefusedCamera as error:
                self._rival = None
                self._host.reject(error)
                return
            self._close()
            self._stream = stream
            self._worst_timeouts = 0
        self.peer, self.idle, self._rest_until, self._asleep = sender, False, None, False
        self._unheard_timeouts = 0
        self._heard(progress=True)
        self._host.joins += 1
        self._stream.join(hello)

    def _open(self, info: StreamInfo, first_number: int | None) -> AnyStream:
        if info.profile:
            return self._open_profile(info, self._stats, first_number)
        return Stream(info, self._host, first_number)

    def _end(self, stream: AnyStream) -> None:
        stream.end()
        self._close()
        self.idle = True
        self._host.streams_ended += 1
        # Nothing confirms a BYE, and a camera that misses it lingers.
        self._farewells = 3 if self._worst_timeouts else 1

    def _close(self) -> None:
        if self._stream:
            self._stream.stop()
            self._closed.append(self._stream)
            self._stream = None
