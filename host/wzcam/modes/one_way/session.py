"""The host's end of a one-way link, without I/O."""

import math
from collections.abc import Callable, Hashable
from dataclasses import fields

from wzcam.modes.one_way.following import Follower
from wzcam.modes.one_way.header import End
from wzcam.modes.one_way.packets import Blocks, Packet, read_packet
from wzcam.modes.one_way.stream import OneWayStream
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.stats import Stats

_RIVAL_PACKETS = 128


class OneWaySession(Follower[OneWayStream]):
    def __init__(
        self,
        stats: Stats,
        silence_s: float,
        concealment: str,
        reject: Callable[[MalformedPacket], None],
    ) -> None:
        super().__init__(stats, silence_s, reject)
        self._concealment = concealment
        self._sender: Hashable = None
        self._rival: list[tuple[Packet, int]] = []  # with the bytes not yet counted
        self._rival_sender: Hashable = None

    @property
    def wake_at(self) -> float:
        if self.idle or not self._stream:
            return math.inf
        return min(self._stream.wake_at, self._heard_at + self._silence_s)

    def receive(self, data: bytes, now: float, sender: Hashable = None) -> None:
        try:
            packet = read_packet(data)
        except MalformedPacket as error:
            if not self.idle and sender == self._sender:
                self._count(None, len(data))
            self._reject(error)
            return
        ours = self._is_ours(packet.identity)
        if ours and self._take(packet, len(data), now, sender):
            self._rival.clear()
            return
        if self._is_straggler(packet.identity, now) or (self.idle and isinstance(packet, End)):
            self._count(None, len(data))
            return
        if ours:
            # Late or repeated, unless the camera has started over with the same first frame.
            self._count(None, len(data))
        else:
            self._stats.garbage += not self.idle
        self._keep_rival(packet, 0 if ours else len(data), sender)
        starts_over = not ours or self._rival[0][0].number == 0
        rate = self._stream.identity.info.rate if self._stream else None
        if starts_over and self._is_quiet(now, rate):
            self._hand_over(now)

    def tick(self, now: float) -> None:
        if now < self.wake_at or not self._stream:
            return
        self._stream.tick(now)
        if not self._stream.ended and now >= self._heard_at + self._silence_s:
            self._stream.flush()
            self.idle = True
            self.streams_ended += not self._stream.ended
        self._note_end(now)

    def _take(self, packet: Packet, size: int, now: float, sender: Hashable) -> bool:
        assert self._stream is not None
        if not self._stream.receive(packet, now):
            return False
        self._count(packet, size)
        self._heard_at, self._sender, self.idle = now, sender, False
        self._note_end(now)
        return True

    def _keep_rival(self, packet: Packet, size: int, sender: Hashable) -> None:
        if self._rival and self._rival[0][0].identity != packet.identity:
            self._rival.clear()
        if len(self._rival) < _RIVAL_PACKETS:
            self._rival.append((packet, size))
        self._rival_sender = sender

    def _hand_over(self, now: float) -> None:
        if self._stream:
            self._stream.flush()
            self._closed.append(self._stream)
        self._stream = OneWayStream(self._rival[0][0], self._stats, self._concealment)
        for packet, size in self._rival:
            if self._stream:
                self._take(packet, size, now, self._rival_sender)
        self._rival.clear()

    def _note_end(self, now: float) -> None:
        if self._stream and self._stream.ended:
            self._close(now, ended=True)

    def _count(self, useful: Packet | None, size: int) -> None:
        if not size:
            return
        bits = self._stats.bits
        self._stats.packets_received += 1
        self._stats.bytes_received += size
        if isinstance(useful, Blocks):
            for name in (field.name for field in fields(bits)):
                setattr(bits, name, getattr(bits, name) + getattr(useful.bits, name))
        elif useful:
            bits.control += 8 * size
        else:
            bits.wasted += 8 * size
