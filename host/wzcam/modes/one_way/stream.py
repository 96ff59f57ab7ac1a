"""One run of one camera: packets in any order in, one frame for each captured out."""

import math
from collections import deque
from collections.abc import Hashable, Iterator
from dataclasses import fields, replace
from itertools import dropwhile

from wzcam.modes import is_layered, is_one_way
from wzcam.modes.no_feedback import Arrival, UnaskedFollower, first_owed
from wzcam.modes.one_way.decoder import OneWayDecoder
from wzcam.modes.one_way.header import End, Name
from wzcam.modes.one_way.packets import Blocks, OneWayAssembly, Packet, read_packet
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.follower import Host
from wzcam.transport.protocol.timeline import Timeline
from wzcam.transport.protocol.types import DecodedFrame

_PATIENCE_S = 0.15  # for a frame's next packet; a slow link takes longer, and is waited for
_MOST_PENDING = 3  # frames
_MOST_SKEW = 8  # frames; a link that is further behind the other is not waited for
_MOST_LAG_S = 2.0
_PAUSE_S = 1.0  # with no packet to read, after which any new delay is not the host's doing


class OneWayStream:
    def __init__(self, first: Packet, host: Host, concealment: str) -> None:
        self.identity, self.rate = first.identity, first.identity.info.rate
        self._host, self._stats, self._concealment = host, host.stats, concealment
        self._info = first.identity.info
        # A file has no late listener, so its frames are owed however slow the camera was.
        rate = None if first.identity.stored else self.rate
        self._first_number = first_owed(first.number, rate)
        self._working: tuple[OneWayDecoder, Timeline] | None = None
        self._pending: dict[int, OneWayAssembly] = {}
        self._released = -1  # the number of the last frame that was sent on to be decoded
        self._newest = [first.number - 1] * 2  # the highest frame number from each of two links
        self._ready: deque[OneWayAssembly | End] = deque()
        self._end: End | None = None
        self.ended = False
        self._heard_at = -math.inf
        self._packet_gap_s = 0.0  # the longest of late, between two packets of a frame
        self._least_delay_s = self._delay_s = math.inf
        self._behind = False

    @property
    def ending(self) -> bool:
        return self.ended

    @property
    def wake_at(self) -> float:
        if self._behind:
            return self._heard_at
        if self._pending or self._end:
            return self._give_up_at
        return self._heard_at + _PAUSE_S if self._least_delay_s < math.inf else math.inf

    @property
    def _give_up_at(self) -> float:
        # Until two packets of a frame have shown the link's pace, allow for a slow serial line.
        return self._heard_at + _PATIENCE_S + 2 * (self._packet_gap_s or 1.0)

    def receive(self, packet: Packet, now: float) -> bool:
        """Return False if the packet is late or a repeat."""
        if isinstance(packet, Blocks) and packet.link is not None:
            self._newest[packet.link] = max(self._newest[packet.link], packet.number)
        if isinstance(packet, End):
            if packet.number <= self._released or self._end:
                return False
            self._end = packet
        elif packet.number <= self._released:
            return False
        elif isinstance(packet, Name):
            if not self._working:
                self._info = replace(self._info, name=packet.name, build_id=packet.build_id)
        elif not self._gather(packet, now):
            return False
        self._heard_at = now
        while self._pending and self._oldest_is_due():
            self._release()
        if self._end and not self._pending and self._end.number == self._released + 1:
            self.flush()
        return True

    def tick(self, now: float) -> None:
        """No packet is waiting, so whatever delay is left is the link's."""
        if self._behind:
            self._behind, self._least_delay_s = False, self._delay_s
        if now >= self._give_up_at:
            self.flush()
        if now >= self._heard_at + _PAUSE_S and not self._pending:
            self._least_delay_s = math.inf  # a camera's clock may stand still while it sleeps

    def flush(self) -> None:
        """Stop waiting for anything."""
        self._behind = False
        while self._pending:
            self._release()
        if self._end:
            self._ready.append(self._end)
            self._end, self.ended = None, True

    def end(self) -> None:
        self.flush()

    def frames(self) -> Iterator[DecodedFrame]:
        while self._ready:
            if not self._working:
                timeline = Timeline(self._info, self._stats, self._first_number, feedback=False)
                self._working = OneWayDecoder(self._info, self._concealment), timeline
            decoder, timeline = self._working
            step = self._ready.popleft()
            if isinstance(step, End):
                yield from timeline.end(step.number)
                continue
            decoder.effort = self._host.effort
            decoded = decoder.decode(step.packets)
            stamp, share = (step.number, step.packets[0].time_ms), decoded.concealed_share
            for frame in timeline.add(*stamp, False, decoded.planes, decoded.verified):
                if share and not frame.repeated:
                    self._stats.partly_concealed_frames += 1
                    frame = replace(frame, concealed=True, concealed_share=share)
                yield frame

    def _gather(self, packet: Blocks, now: float) -> bool:
        if packet.number not in self._pending:
            self._pending[packet.number] = OneWayAssembly(packet)
            self._delay_s = now - packet.time_ms / 1000
            self._least_delay_s = min(self._least_delay_s, self._delay_s)
            return True
        if not self._pending[packet.number].add(packet):
            return False
        self._packet_gap_s = max(now - self._heard_at, 0.9 * self._packet_gap_s, 1e-6)
        return True

    def _oldest_is_due(self) -> bool:
        oldest = self._pending[min(self._pending)]
        if oldest.links == 2:
            crowded = len(self._pending) > _MOST_SKEW + _MOST_PENDING
            return crowded or not any(self._is_awaited(oldest, link) for link in range(2))
        in_turn = oldest.complete and oldest.follows <= self._released
        return in_turn or len(self._pending) >= _MOST_PENDING

    def _is_awaited(self, frame: OneWayAssembly, link: int) -> bool:
        if frame.has_all_from(link) and frame.follows <= self._released:
            return False
        passed = self._newest[link] >= frame.number + _MOST_PENDING - 1
        return not passed and self._newest[link] >= max(self._newest) - _MOST_SKEW

    def _release(self) -> None:
        """Send the oldest frame on, unless packets have been piling up while we decoded."""
        self._released = min(self._pending)
        oldest = self._pending.pop(self._released)
        late = self._delay_s - self._least_delay_s > _MOST_LAG_S
        if not (late and self._behind):
            self._ready.append(oldest)
        self._behind = late


class OneWayFollower(UnaskedFollower[Packet]):
    """Another stream's bytes are counted only if that stream takes over."""

    _END, _MOST_KEPT = End, 128

    def __init__(self, host: Host, concealment: str) -> None:
        super().__init__(host)
        self._concealment = concealment

    def receive(self, data: bytes, now: float, sender: Hashable) -> None:
        if is_layered(data) or not is_one_way(data):
            self._stats.garbage += 1
            return
        try:
            packet = read_packet(data)
        except MalformedPacket as error:
            if not self.idle and sender == self.peer:
                self._count_bytes(None, len(data))
            self._host.reject(error)
        else:
            self._route(Arrival(packet, sender, len(data)), now)

    def _open(self, first: Packet) -> OneWayStream:
        return OneWayStream(first, self._host, self._concealment)

    def _restart(self, latest: Packet) -> list[Arrival[Packet]]:
        return list(dropwhile(lambda one: one.packet.number > 0, self._kept))

    def _count(self, arrival: Arrival[Packet], useful: bool) -> None:
        size, arrival.uncounted_bytes = arrival.uncounted_bytes, 0
        if size:
            self._count_bytes(arrival.packet if useful else None, size)

    def _count_bytes(self, useful: Packet | None, size: int) -> None:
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
