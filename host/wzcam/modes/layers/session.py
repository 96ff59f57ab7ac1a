"""The host's end of a layered stream, without I/O."""

import math
from collections.abc import Callable, Hashable

from wzcam.modes.layers import packets
from wzcam.modes.layers.packets import AnyPacket, End, Enhancement, Piece
from wzcam.modes.layers.settings import Layers
from wzcam.modes.layers.stream import LayeredStream
from wzcam.modes.one_way.following import Follower
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.stats import Stats

_RIVAL_PACKETS = 256


class LayeredSession(Follower[LayeredStream]):
    def __init__(
        self,
        stats: Stats,
        silence_s: float,
        names: tuple[str, ...] | None,
        reject: Callable[[MalformedPacket], None],
    ) -> None:
        super().__init__(stats, silence_s, reject)
        self._names, self._wanted = names, ~Layers(0)
        if names is not None:
            self._wanted = Layers.named(names)
        self._rival: list[AnyPacket] = []  # what may be the start of another stream

    @property
    def wake_at(self) -> float:
        if self.idle or not self._stream:
            return math.inf
        ending = self._stream.ending_at < math.inf
        return min(self._stream.wake_at, math.inf if ending else self._heard_at + self._silence_s)

    def receive(self, data: bytes, now: float, sender: Hashable = None) -> None:
        self._stats.packets_received += 1
        self._stats.bytes_received += len(data)
        bits, part, kind = self._stats.bits, packets.part_in(data), "wasted"
        try:
            if part is None or part.needs in self._wanted:
                packet = packets.read_packet(data)
                if self._route(packet, now):
                    kind = {Piece: "key_frames", Enhancement: "syndromes"}.get(
                        type(packet), "control"
                    )
        except MalformedPacket as error:
            self._reject(error)
        setattr(bits, kind, getattr(bits, kind) + 8 * len(data))

    def tick(self, now: float) -> None:
        if now < self.wake_at or not self._stream:
            return
        self._stream.tick(now)
        if self._stream.ended:
            self._end_stream(now)
        elif now >= self._heard_at + self._silence_s and self._stream.ending_at == math.inf:
            self._stream.flush()
            self.idle = True
            self.streams_ended += 1

    def _route(self, packet: AnyPacket, now: float) -> bool:
        ours = self._is_ours(packet.stream)
        if ours and self._take(packet, now):
            self._rival.clear()
            return True
        if self._is_straggler(packet.stream, now) or (self.idle and isinstance(packet, End)):
            return False
        if self._stream and not ours and self._stream.ending_at < math.inf:
            self._end_stream(now)
        self._stats.garbage += not (ours or self.idle)
        if self._rival and self._rival[0].stream != packet.stream:
            self._rival.clear()
        if len(self._rival) < _RIVAL_PACKETS:
            self._rival.append(packet)
        # Our own packets are late or repeated, unless the camera has started over.
        starts_over = not ours or packet.number == 0
        description = self._stream.description if self._stream else None
        rate = description.info.rate if description else None
        if not (starts_over and self._is_quiet(now, rate)):
            return False
        self._end_stream(now)
        self._stream = LayeredStream(packet.stream, self._stats, self._names, self._reject)
        kept, self._rival = self._rival, []
        for one in kept:
            if not (ours and one.number):
                self._take(one, now)
        return True

    def _take(self, packet: AnyPacket, now: float) -> bool:
        assert self._stream is not None
        if not self._stream.receive(packet, now):
            return False
        self._heard_at, self.idle = now, False
        return True

    def _end_stream(self, now: float) -> None:
        if stream := self._stream:
            stream.end()
            self._close(now, ended=stream.ending_at < math.inf)
