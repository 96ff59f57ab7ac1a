"""One run of a layered camera: from packets in any order to frames in order."""

import math
from collections import deque
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial

from wzcam.errors import WzcamError
from wzcam.media.stills import BadStill
from wzcam.modes import is_layered
from wzcam.modes.layers import parity, stored
from wzcam.modes.layers.erasure import BasePieces
from wzcam.modes.layers.ladder import Ladder, Rungs, Verify
from wzcam.modes.layers.packets import (
    AnyPacket,
    Description,
    End,
    Enhancement,
    Name,
    Piece,
    part_in,
    read_packet,
)
from wzcam.modes.layers.profile import with_profile
from wzcam.modes.layers.settings import Layers, Part, parts_of, take
from wzcam.modes.no_feedback import Arrival, FrameAssembly, UnaskedFollower, first_owed
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import RefusedCamera
from wzcam.transport.protocol.follower import Host
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.timeline import MAX_GAP
from wzcam.transport.protocol.types import DecodedFrame, Planes, Run, Stored

_LATE_S = 0.15  # a frame's packets may come this long after a later frame's first
_MOST_PENDING = 32  # frames
_MOST_PLACES = 1 << 16  # in one part of a frame
_COUNTED_AS = {Piece: "key_frames", Enhancement: "syndromes"}


class _Assembly(FrameAssembly[Enhancement]):
    """A lane is a `Part`. The base has an erasure code, and so gathers apart."""

    def __init__(self, now: float) -> None:
        super().__init__()
        self.began_at = now
        self.base: BasePieces | None = None

    @property
    def has_base(self) -> bool:
        return self.base is not None and self.base.complete

    def covers(self, blocks: Mapping[Part, int]) -> bool:
        return all(self.places_in(part) >= count for part, count in blocks.items())

    def add(self, packet: Piece | Enhancement) -> bool:
        """Return False if the packet adds nothing."""
        if isinstance(packet, Piece):
            self.base = self.base or BasePieces(packet)
            return self.base.add(packet)
        fits = 0 < packet.places <= _MOST_PLACES - self.places_in(packet.part)
        return fits and self.place(packet, packet.part, packet.first_place, packet.places)


class LayeredStream:
    def __init__(self, first: AnyPacket, host: Host, names: tuple[str, ...] | None) -> None:
        self.identity, self._first_heard = first.identity, first.number
        self.description: Description | None = None
        self.ended = self._base_came = False
        self._stats, self._names, self._reject = host.stats, names, host.reject
        self.ending_at = math.inf  # once END has come
        self._captured, self._run = 0, Run(feedback=False)
        self._name: Name | None = None
        self._pending: dict[int, _Assembly] = {}
        self._next = 0  # the frame to give out
        self._expired = 0  # nothing more is awaited for the frames before this
        self._key: tuple[int, Rungs] | None = None  # the latest, which may not be shown yet
        self._shown: Planes = ()
        self._unseen: deque[int] = deque(maxlen=MAX_GAP)  # lost before the first picture came
        self._clock = (0, 0)  # a frame's number and its time
        self._counted_bytes = host.stats.bytes_received

    @property
    def rate(self) -> Fraction | None:
        return self.description.info.rate if self.description else None

    @property
    def ending(self) -> bool:
        return self.ending_at < math.inf

    @property
    def wake_at(self) -> float:
        first = max(self._expired, self._next)
        later = (frame.began_at for number, frame in self._pending.items() if number > first)
        return min(min(later, default=math.inf) + _LATE_S, self.ending_at)

    def receive(self, packet: AnyPacket, now: float) -> bool:
        """Return False for a packet that is of no use. Raises `RefusedCamera`."""
        if isinstance(packet, Name):
            self._name = packet
            return packet.number >= self._next
        if isinstance(packet, End):
            self._captured, self.ending_at = packet.number, min(self.ending_at, now + _LATE_S)
            return True
        if packet.number < max(self._next, self._expired):
            return False
        if isinstance(packet, Piece):
            self._base_came = True
            if self.description is None:
                self._start(packet)
            if packet.description != self.description:
                return False
        added = self._pending.setdefault(packet.number, _Assembly(now)).add(packet)
        if len(self._pending) > _MOST_PENDING:
            self._expired = max(self._expired, min(self._pending) + 1)
        return added

    def tick(self, now: float) -> None:
        due = (number for number, one in self._pending.items() if one.began_at + _LATE_S <= now)
        self._expired = max(self._expired, max(due, default=0))
        if now >= self.ending_at:
            self.end()

    def end(self) -> None:
        self.flush()
        if self._captured - self._expired <= MAX_GAP:
            self._expired = max(self._expired, self._captured)
        self.ended = True

    def flush(self) -> None:
        """Give up waiting."""
        if self._pending and not self._base_came:
            self._reject(RefusedCamera("its layers came without their base"))
        self._expired = max(self._expired, max(self._pending, default=-1) + 1)

    def frames(self) -> Iterator[DecodedFrame]:
        if self.description is None:
            self._pending = {n: one for n, one in self._pending.items() if n >= self._expired}
            return
        while self._is_final(number := self._following()):
            if self._awaits_later(number) and not (self.ended or self._is_final(number + 1)):
                return
            rungs, code = self._decode(number)
            self._pending.pop(number, None)
            self._next = number + 1
            self._shown = rungs.shown if rungs else self._shown
            if not self._shown:
                self._unseen.append(number)
                continue
            yield from self._catch_up()
            yield self._frame(number, rungs, code)
        if self.ended:
            yield from self._catch_up()

    def _following(self) -> int:
        """Return the next frame's number. A long gap is not filled."""
        first = min([*self._pending, self._expired])
        return first if first - self._next > MAX_GAP else self._next

    def _catch_up(self) -> Iterator[DecodedFrame]:
        while self._unseen:
            yield self._frame(self._unseen.popleft(), None, None)

    def _start(self, piece: Piece) -> None:
        info, self._sent = piece.description.info, piece.description.layers
        try:
            self._taken = take(self._sent, self._names)
        except WzcamError as error:
            raise RefusedCamera(str(error)) from error
        if self._name:
            info = replace(info, name=self._name.name, build_id=self._name.build_id)
        self.description, self._clock = piece.description, (piece.number, piece.time_ms)
        self._next = first_owed(min(piece.number, self._first_heard), info.rate)
        self._info = with_profile(info, self._sent, self._taken)
        self._ladder = Ladder(info, self._sent, self._taken)
        self._key_blocks, self._between_blocks = (
            {part: self._ladder.grid(part).count for part in parts_of(self._taken, between)}
            for between in (False, True)
        )

    def _is_final(self, number: int) -> bool:
        if number < self._expired or (self._key and self._key[0] == number):
            return True
        if not self._is_between(number):
            frame = self._pending.get(number)
            return frame is not None and frame.has_base and frame.covers(self._key_blocks)
        if not self._between_blocks:
            return number + 1 in self._pending
        return number in self._pending and self._pending[number].covers(self._between_blocks)

    def _is_between(self, number: int) -> bool:
        follows_key = self._key is not None and self._key[0] == number - 1
        frame = self._pending.get(number)
        return Layers.TEMPORAL in self._sent and follows_key and not (frame and frame.has_base)

    def _awaits_later(self, number: int) -> bool:
        return Layers.TEMPORAL in self._taken and self._is_between(number)

    def _decode(self, number: int) -> tuple[Rungs | None, Stored | None]:
        if self._key and self._key[0] == number:
            return self._key[1], Stored(stored.held, False, partial(stored.key, self._key[1]))
        if self._key and self._awaits_later(number):
            earlier, later = self._key[1], self._decode_key(number + 1)
            between = self._ladder.between(earlier, later, self._verify(number))
            return between, Stored(partial(stored.between, between, later))
        if self._is_between(number):
            return Rungs(shown=self._shown), Stored(stored.held)
        frame = self._decode_key(number)
        return frame, Stored(partial(stored.key, frame), True) if frame else None

    def _decode_key(self, number: int) -> Rungs | None:
        frame = self._pending.get(number)
        if frame is None or frame.base is None or not frame.has_base:
            return None
        try:
            self._key = number, self._ladder.key(frame.base.join(), self._verify(number))
        except BadStill as error:
            self._reject(RefusedCamera(f"its base cannot be decoded: {error}"))
            return None
        self._clock = number, frame.base.first.time_ms
        return self._key[1]

    def _verify(self, number: int) -> Verify:
        parts = self._pending.get(number, _Assembly(0)).lanes
        return lambda part, grid, mixture: parity.verify(parts[part], grid, mixture)

    def _frame(self, number: int, rungs: Rungs | None, code: Stored | None) -> DecodedFrame:
        info, stats, size = self._info, self._stats, 0
        share = rungs.lost_share if rungs else 0.0
        if rungs:
            size = stats.bytes_received - self._counted_bytes
            self._counted_bytes = stats.bytes_received
        planes = self._shown or BlockLayout(info.width, info.height, info.colour).grey_planes()
        key = bool(rungs and rungs.base)
        stats.frames += 1
        stats.key_frames += key
        stats.concealed_frames += rungs is None
        stats.partly_concealed_frames += share > 0
        time_ms = self._clock[1] + round(1000 * (number - self._clock[0]) / info.rate)
        return DecodedFrame(
            tuple(plane.copy() for plane in planes),
            *(number, time_ms & 0xFFFFFFFF, rungs is None or share > 0, key, size, info, stats),
            concealed_share=share,
            run=self._run,
            verified=code,
        )


class LayeredFollower(UnaskedFollower[AnyPacket]):
    """Takes the layers in `names`, or all for None. Every packet is counted as it comes."""

    _END, _MOST_KEPT = End, 256

    def __init__(self, host: Host, names: tuple[str, ...] | None) -> None:
        super().__init__(host)
        self._names, self._wanted = names, ~Layers(0) if names is None else Layers.named(names)

    def receive(self, data: bytes, now: float, sender: Hashable) -> None:
        if not is_layered(data):
            self._stats.garbage += 1
            return
        self._stats.packets_received += 1
        self._stats.bytes_received += len(data)
        bits, part, kind = self._stats.bits, part_in(data), "wasted"
        try:
            if part is None or part.needs in self._wanted:
                packet = read_packet(data)
                if self._route(Arrival(packet, sender), now):
                    kind = _COUNTED_AS.get(type(packet), "control")
        except MalformedPacket as error:
            self._host.reject(error)
        setattr(bits, kind, getattr(bits, kind) + 8 * len(data))

    def _open(self, first: AnyPacket) -> LayeredStream:
        return LayeredStream(first, self._host, self._names)

    def _restart(self, latest: AnyPacket) -> list[Arrival[AnyPacket]]:
        return [one for one in self._kept if one.packet.number == latest.number == 0]
