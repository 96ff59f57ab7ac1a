"""Follows a camera that leads. Its stream has an id, so its address may change at any time."""

import math
from collections.abc import Hashable

from wzcam.transport.live import packets
from wzcam.transport.live.packets import Description, Greetings, State
from wzcam.transport.live.stream import LiveStream
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import RESERVED
from wzcam.transport.protocol.follower import Follower, Host
from wzcam.transport.protocol.timeline import Timeline
from wzcam.transport.protocol.types import StreamInfo

_HANDOVER_S = 3.0  # of silence past what our camera announced, before another takes over
_QUICK_HANDOVER_S = 0.5  # of silence, before one of the same name and size does
_LONGEST_QUICK_HANDOVER_S = 3.0  # with the time between our camera's wakes added


class LiveFollower(Follower[LiveStream]):
    """A HELLO may be late or repeated, so a new stream takes over only once it is spoken in."""

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.address: Hashable = None  # of the stream's newest packet
        self._greetings = Greetings()
        self._offer: tuple[LiveStream, Hashable] | None = None
        self._aside: tuple[list[bytes], Hashable] | None = None  # for another than our camera
        self._now = self._heard_at = 0.0

    @property
    def info(self) -> StreamInfo | None:
        return self._stream.info if self._stream and not self.idle else None

    @property
    def stream(self) -> LiveStream | None:
        return self._stream

    @property
    def decoding(self) -> bool:
        return self._stream is not None and self._stream.holds_slices

    @property
    def paused(self) -> bool:
        turns = self._stream.turns if self._stream else None
        return self.idle and turns is not None and turns.started and not turns.over

    @property
    def wake_at(self) -> float:
        if self._stream is None or self.idle:
            return math.inf
        return min(self._stream.wake_at(self._now), self._silent_at(self._host.silence_s))

    def note_progress(self) -> None:
        self._heard_at = self._now

    def transmit(self, now: float) -> list[bytes]:
        self._now, stream = now, self._stream
        self.peer = self.address
        replies = stream.turns.transmit(now) if stream else []
        # One turn has one addressee. A stranger who is passed over calls again.
        if self._aside and (not replies or self._aside[1] == self.peer):
            replies, self.peer = replies + self._aside[0], self._aside[1]
        self._aside = None
        if stream and stream.turns.over and not self.idle:
            self._stop()
            stream.close()
        return replies

    def receive(self, packet: bytes, now: float, sender: Hashable) -> None:
        self._now = now
        try:
            if packets.is_hello(packet):
                if description := self._greetings.add(packet, sender):
                    self._take_hello(description, sender)
                self._count(packet)
                self._stats.bits.control += 8 * len(packet)
            elif packets.is_from_host(packet):
                if self._stream:
                    self._stream.turns.timing.echoes = True
            elif packet[:1] != bytes([RESERVED]):
                self._take_message(packet, sender)
        except MalformedPacket as error:
            self._host.reject(error)

    def tick(self, now: float) -> None:
        self._now = now
        if self._stream and not self.idle:
            if self._stream.wake_at(now) < math.inf:
                self._stream.work()
            elif now >= self._silent_at(self._host.silence_s):
                self._stop()

    def _count(self, packet: bytes) -> None:
        self._stats.packets_received += 1
        self._stats.bytes_received += len(packet)

    def _silent_at(self, grace_s: float) -> float:
        assert self._stream is not None
        info = self._stream.info
        return self._heard_at + max(info.heartbeat_s, info.latency_s) + grace_s

    def _stop(self) -> None:
        self.idle = True
        self._host.streams_ended += 1

    def _take_message(self, packet: bytes, sender: Hashable) -> None:
        message = packets.read_message(packet)
        if self._offer and self._offer[0].id == message.stream:
            self._adopt(self._offer[0])
        stream = self._stream
        if stream is None or stream.id != message.stream:
            if message.state == State.CALL:
                self._aside = [packets.write_restart(message)], sender
            raise MalformedPacket("a packet of an unknown stream")
        if sender != self.address and not stream.is_news(message):
            raise MalformedPacket("an old packet from another address")
        self._count(packet)
        self.peer = self.address = sender
        self._heard_at = self._now
        self.idle = stream.turns.over
        stream.receive(message, len(packet), self._now)

    def _take_hello(self, description: Description, sender: Hashable) -> None:
        stream = self._stream
        if (
            stream
            and not stream.turns.started
            and (stream.description, self.address) == (description, sender)
        ):
            self._heard_at, self.idle = self._now, False
            stream.turns.welcome_again()
            return
        if self._offer and (self._offer[0].description, self._offer[1]) == (description, sender):
            offer = self._offer[0]
            offer.turns.welcome_again()
        elif self._gives_way(description, sender):
            offer = self._open(description)
        else:
            raise MalformedPacket("another camera is being served")
        if self.idle and not self.paused:
            self._adopt(offer)
            self.peer = self.address = sender
        else:
            self._offer, self._aside = (offer, sender), (offer.turns.transmit(self._now), sender)

    def _gives_way(self, description: Description, sender: Hashable) -> bool:
        stream = self._stream
        if stream is None or self.idle or sender == self.address:
            return True
        ours, theirs = stream.info, description.info
        if description.last_stream == stream.id or self._now >= self._silent_at(_HANDOVER_S):
            return True
        if not stream.turns.started and self._now - self._heard_at >= _HANDOVER_S:
            return True  # anyone can send a HELLO, so the silence that it announces is not honoured
        alike = (ours.name, ours.width, ours.height) == (theirs.name, theirs.width, theirs.height)
        quick_s = min(_QUICK_HANDOVER_S + ours.latency_s, _LONGEST_QUICK_HANDOVER_S)
        return alike and self._now - self._heard_at >= quick_s

    def _open(self, description: Description) -> LiveStream:
        stream, info = self._stream, description.info
        if stream and stream.info == info and not stream.turns.ended:
            timeline = stream.timeline
        else:
            # A camera that has lost a stream has been running, and does not owe us its past.
            timeline = Timeline(info, self._stats, None if description.last_stream else 0)
        token = 0
        while token & 0xFFFF in (0, description.last_stream, stream and stream.id):
            token = self._host.new_token()
        return LiveStream(description, token, self._host, timeline)

    def _adopt(self, stream: LiveStream) -> None:
        if self._stream:
            self._stream.close()
            self._closed.append(self._stream)
        self._stream, self._offer, self.idle, self._heard_at = stream, None, False, self._now
        self._host.joins += 1
