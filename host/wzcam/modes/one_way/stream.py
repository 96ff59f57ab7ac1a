"""One run of one camera: packets in any order in, one frame for each captured out."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from wzcam.modes.one_way.decoder import OneWayDecoder, merge
from wzcam.modes.one_way.frame_assembly import Gathering
from wzcam.modes.one_way.frames import OneWayFrame
from wzcam.modes.one_way.header import End, Name
from wzcam.modes.one_way.packets import Blocks, Packet
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.timeline import Timeline
from wzcam.transport.protocol.types import DecodedFrame

_PATIENCE_S = 0.15  # for a frame's next packet; a slow link takes longer, and is waited for
_MOST_GATHERING = 3  # frames
_MOST_SKEW = 8  # frames; a link that is further behind the other is not waited for
_MOST_LAG_S = 2.0
_EARLY_FRAMES = 16  # a stream that is first heard within these owes its frames from 0


class OneWayStream:
    def __init__(self, first: Packet, stats: Stats, concealment: str) -> None:
        self.identity = first.identity
        self._stats, self._concealment = stats, concealment
        self._info = first.identity.info
        self._first_number = 0 if first.number < _EARLY_FRAMES else None
        self._working: tuple[OneWayDecoder, Timeline] | None = None
        self._gathering: dict[int, Gathering] = {}
        self._released = -1  # the number of the last frame that was sent on to be decoded
        self._newest = [first.number - 1] * 2  # the highest frame number from each of two links
        self._ready: deque[Gathering | End] = deque()
        self._end: End | None = None
        self.ended = False
        self._heard_at = -math.inf
        self._packet_gap_s = 0.0  # the longest of late, between two packets of a frame
        self._least_delay_s = self._delay_s = math.inf
        self._behind = False

    @property
    def wake_at(self) -> float:
        if self._behind:
            return self._heard_at
        return self._give_up_at if self._gathering or self._end else math.inf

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
        while self._gathering and self._oldest_is_due():
            self._release()
        if self._end and not self._gathering and self._end.number == self._released + 1:
            self.flush()
        return True

    def tick(self, now: float) -> None:
        """No packet is waiting, so whatever delay is left is the link's."""
        if self._behind:
            self._behind, self._least_delay_s = False, self._delay_s
        if now >= self._give_up_at:
            self.flush()

    def flush(self) -> None:
        """Stop waiting for anything."""
        self._behind = False
        while self._gathering:
            self._release()
        if self._end:
            self._ready.append(self._end)
            self._end, self.ended = None, True

    def frames(self) -> Iterator[DecodedFrame]:
        while self._ready:
            if not self._working:
                timeline = Timeline(self._info, self._stats, self._first_number)
                self._working = OneWayDecoder(self._info, self._concealment), timeline
            decoder, timeline = self._working
            step = self._ready.popleft()
            if isinstance(step, End):
                yield from map(self._repeat, timeline.end(step.number))
                continue
            decoded = decoder.decode(step.packets)
            header = merge(step.packets)[0]
            key = header.steering.key
            for frame in timeline.add(header.number, header.time_ms, key, decoded.planes):
                if frame.concealed:
                    yield self._repeat(frame)
                    continue
                share = decoded.concealed_share
                self._stats.partly_concealed_frames += share > 0
                frame = replace(frame, concealed=share > 0, concealed_share=share)
                yield OneWayFrame(**vars(frame), source=self, verified=decoded.verified)

    def _repeat(self, frame: DecodedFrame) -> OneWayFrame:
        return OneWayFrame(**vars(frame), source=self, verified=None)

    def _gather(self, packet: Blocks, now: float) -> bool:
        if packet.number not in self._gathering:
            self._gathering[packet.number] = Gathering(packet)
            self._delay_s = now - packet.time_ms / 1000
            self._least_delay_s = min(self._least_delay_s, self._delay_s)
            return True
        if not self._gathering[packet.number].add(packet):
            return False
        self._packet_gap_s = max(now - self._heard_at, 0.9 * self._packet_gap_s, 1e-6)
        return True

    def _oldest_is_due(self) -> bool:
        oldest = self._gathering[min(self._gathering)]
        if oldest.links == 2:
            crowded = len(self._gathering) > _MOST_SKEW + _MOST_GATHERING
            return crowded or not any(self._is_awaited(oldest, link) for link in range(2))
        in_turn = oldest.complete and oldest.follows <= self._released
        return in_turn or len(self._gathering) >= _MOST_GATHERING

    def _is_awaited(self, frame: Gathering, link: int) -> bool:
        if frame.has_all_from(link) and frame.follows <= self._released:
            return False
        passed = self._newest[link] >= frame.number + _MOST_GATHERING - 1
        return not passed and self._newest[link] >= max(self._newest) - _MOST_SKEW

    def _release(self) -> None:
        """Send the oldest frame on, unless packets have been piling up while we decoded."""
        self._released = min(self._gathering)
        oldest = self._gathering.pop(self._released)
        late = self._delay_s - self._least_delay_s > _MOST_LAG_S
        if not (late and self._behind):
            self._ready.append(oldest)
        self._behind = late
