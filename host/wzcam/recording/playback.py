"""From a recording's entries to pictures."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.effort import Effort
from wzcam.codec.indices.pictures import PictureCoder
from wzcam.errors import BadRecord
from wzcam.modes import profile_of
from wzcam.modes.privacy.restorer import Restorer
from wzcam.recording import records
from wzcam.recording.reader import Entry, Reader
from wzcam.recording.refining import Decoded, refined
from wzcam.transport.link.seal import checked_key
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.timeline import MAX_GAP
from wzcam.transport.protocol.types import Planes, Slice, StoredPlayer, StreamInfo

Moment: TypeAlias = float | datetime
"""Seconds of play from a recording's start, or a time on the recording host's clock."""

_HELD_BYTES = 1 << 25
_ENTRY_BYTES = 512  # about what an entry takes besides its code


class Replayer(Protocol):
    def replay(self, header: Slice, indices: NDArray[np.int16]) -> object: ...

    def finish_frame(self) -> Planes: ...


@dataclass(frozen=True)
class RecordedFrame:
    planes: Planes
    number: int  # the camera's count
    time_ms: int  # on the camera's clock
    wall_time: datetime  # when it was captured, by the host's clock; 1970 in a stored stream
    position_s: float  # where it comes when the whole recording is played
    concealed: bool  # dropped, lost, damaged or only partly verified
    info: StreamInfo
    hidden: bool = False  # it has a private region, and the key is missing or wrong


class PrivateRegions:
    """Watches the entries go by, and lays the private regions over the frame of the latest."""

    def __init__(self, key: bytes | None = None, say: Callable[[str], None] | None = None) -> None:
        self._key, self._say = None if key is None else checked_key(key), say
        self._restorer = Restorer(None)
        self._stream: records.Stream | None = None

    def watch(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        for entry in entries:
            if entry.stream != self._stream:
                self._stream, self._restorer = entry.stream, Restorer(self._key, self._say_once)
            self._restorer.take(entry.side_packets)
            yield replace(entry, side_packets=()) if entry.side_packets else entry

    def lay_over(self, frame: RecordedFrame) -> RecordedFrame:
        planes, hidden, stale_share = self._restorer.show(frame.planes, frame.number)
        concealed = frame.concealed or stale_share > 0
        return replace(frame, planes=planes, hidden=hidden, concealed=concealed)

    def _say_once(self, line: str) -> None:
        say, self._say = self._say, None
        if say:
            say(line)


def frames(
    reader: Reader,
    make_decoder: Callable[[StreamInfo], Replayer],
    start: Moment = 0.0,
    end: Moment | None = None,
    regions: PrivateRegions | None = None,
    effort: Effort | None = None,
) -> Iterator[RecordedFrame]:
    """With no `effort` to refine them, the pictures are those that a live host showed."""
    entries = _decoded(reader, make_decoder, start, end, regions or PrivateRegions())
    yield from refined(entries, effort)
    reader.check()


def _decoded(
    reader: Reader,
    make_decoder: Callable[[StreamInfo], Replayer],
    start: Moment,
    end: Moment | None,
    regions: PrivateRegions,
) -> Iterator[Decoded[RecordedFrame]]:
    screen = _Screen(make_decoder, reader)
    waiting: list[Entry] = []  # concealed before their stream's first picture, which they repeat

    def repeats(entries: list[Entry]) -> list[Decoded[RecordedFrame]]:
        return [Decoded(one.stream, screen.frame(one, True), refinable=False) for one in entries]

    for entry, wanted in _seek(reader, regions, start, end):
        if waiting and (entry.stream != waiting[0].stream or len(waiting) >= MAX_GAP):
            yield from repeats(waiting)
            waiting = []
        verified, shown = screen.update(entry), wanted and entry.shown
        if not screen.planes:
            waiting += [entry] if shown else []
            continue
        yield from repeats(waiting)
        waiting = []
        public = screen.frame(entry, not verified) if shown else None
        frame = public and regions.lay_over(public)
        # A private region is painted over the picture, and another profile's has no such indices.
        plain = bool(public and frame and frame.planes is public.planes)
        refinable = plain and not entry.stream.info.profile
        yield Decoded(entry.stream, frame, screen.rows, verified, refinable)
    yield from repeats(waiting)


def reached(entry: Entry, moment: Moment) -> bool:
    if isinstance(moment, datetime):
        return entry.wall_ms >= 1000 * moment.timestamp()
    return entry.position_s >= moment - 1e-6  # positions are sums, and carry rounding errors


def _seek(
    reader: Reader, regions: PrivateRegions, start: Moment, end: Moment | None
) -> Iterator[tuple[Entry, bool]]:
    """Yield the entries to decode, from the last that stands alone, and whether each is wanted.

    The host's clock may have been set back, so a date can come again anywhere in the file.
    """
    held: list[Entry] = []
    held_bytes = 0
    faults_at_end: int | None = None  # while the entries are past the end
    for entry in regions.watch(reader):
        ended = end is not None and reached(entry, end)
        if ended and not isinstance(end, datetime):
            return
        if not ended:
            faults_at_end = None
        elif faults_at_end is None:
            faults_at_end = reader.fault_count
        wanted = reached(entry, start) and not ended
        if entry.kind in records.ENTRY_POINTS:
            if held and not wanted:  # the decoder has missed those, and must take this picture
                entry = replace(entry, shown=True)
            held, held_bytes = [], 0
        held.append(entry)
        held_bytes += len(entry.code) + _ENTRY_BYTES
        if wanted or held_bytes > _HELD_BYTES:
            yield from ((one, wanted and one is entry) for one in held)
            held, held_bytes = [], 0
    if faults_at_end is not None:
        reader.forget_faults(after=faults_at_end)


class _Screen:
    """The picture that the entries so far leave."""

    def __init__(self, make_decoder: Callable[[StreamInfo], Replayer], reader: Reader) -> None:
        self.planes: Planes = ()
        self.rows: NDArray[np.int16] | None = None
        """The indices of the last entry, if it made a new picture of them."""
        self._make_decoder = make_decoder
        self._reader = reader
        self._stream: records.Stream | None = None
        self._coder: PictureCoder | None = None
        self._decoder: Replayer | None = None
        self._player: StoredPlayer | None = None

    def update(self, entry: Entry) -> bool:
        """Take an entry, and say whether the picture is now that frame's, verified in full."""
        info, self.rows = entry.stream.info, None
        if entry.stream != self._stream:
            self._stream, self._coder, self._decoder, self.planes = entry.stream, None, None, ()
            self._player = None
        if info.profile:
            return entry.kind != records.CONCEALED and self._update_profile(entry)
        key, in_step = entry.kind in records.ENTRY_POINTS, self._coder is not None
        if key:
            self._coder = PictureCoder(info)
        if entry.kind == records.CONCEALED:
            return False
        if self._coder is None:
            self._reader.note("a frame lacks its key frame", entry.offset)
            return False
        try:
            picture = self._coder.read(entry.code)
        except BadRecord as error:
            self._reader.note(str(error), entry.offset)
            self._coder = None
            return False
        # In step, the decoder's own picture is better than one made from a refresh.
        if entry.shown or not in_step:
            self._decoder = self._decoder or self._make_decoder(info)
            for header, indices in picture.slices(key, entry.number, entry.time_ms):
                self._decoder.replay(header, indices)
            self.planes, self.rows = self._decoder.finish_frame(), picture.rows
        return entry.kind != records.PARTIAL and picture.is_whole(key)

    def _update_profile(self, entry: Entry) -> bool:
        try:
            if entry.kind in records.ENTRY_POINTS:
                if self._player and not entry.shown:
                    return True
                self._player = profile_of(entry.stream.info).open_player(entry.stream.info)
            if self._player is None:
                raise MalformedPacket("a frame lacks its key frame")
            self.planes, whole = self._player.read(entry.code)
        except MalformedPacket as error:
            self._reader.note(str(error), entry.offset)
            self._player = None
            return False
        return whole and entry.kind != records.PARTIAL

    def frame(self, entry: Entry, concealed: bool) -> RecordedFrame:
        info = entry.stream.info
        shown = self.planes or BlockLayout(info.width, info.height, info.colour).grey_planes()
        planes = tuple(plane.copy() for plane in shown)
        wall_time = datetime.fromtimestamp(entry.wall_ms / 1000, UTC)
        return RecordedFrame(
            planes, entry.number, entry.time_ms, wall_time, entry.position_s, concealed, info
        )
