"""Lists a recording's frames without decoding them, and finds its way past damage."""

import io
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from wzcam.errors import BadRecord, WzcamError
from wzcam.recording import records
from wzcam.recording.records import Stream, Unsupported
from wzcam.transport.protocol.timeline import MAX_GAP

_FAULTS_SHOWN = 3
_PEEK_BYTES = 1 << 18  # in which a file shows its kind, even if its start is damaged
_LAST_WALL_MS = 253_402_000_000_000  # late in 9999, where calendars end


@dataclass(frozen=True)
class Entry:
    kind: int  # KEY, FRAME, PARTIAL, CONCEALED or REFRESH
    stream: Stream
    number: int
    time_ms: int
    wall_ms: int
    offset: int
    code: bytes = b""
    position_s: float = 0.0  # where it comes when the recording is played
    shown: bool = True  # false for the refresh of a frame that has just been listed
    side_packets: tuple[bytes, ...] = ()  # of private regions, since the entry before


class Reader:
    """Iterate once for the entries; `check` then raises if any part could not be read."""

    def __init__(self, file: BinaryIO, name: str | os.PathLike[str]) -> None:
        self.faults: list[str] = []  # the first few
        self.fault_count = 0
        self._file = file
        self._name = os.fspath(name)
        self._frames = 0
        self._position_s = 0.0
        self._last: Entry | None = None
        self._recognised = False

    def __iter__(self) -> Iterator[Entry]:
        faults = 0
        for entry in self._entries():
            lost, faults = self.fault_count > faults, self.fault_count
            last = self._last if self._last and self._last.stream == entry.stream else None
            if entry.kind == records.REFRESH and last and last.number == entry.number:
                yield replace(entry, position_s=last.position_s, shown=False)
                continue
            if last and lost:
                yield from map(self._place, _between(last, entry))
            yield self._place(entry)

    def note(self, what: str, offset: int) -> None:
        self.fault_count += 1
        if len(self.faults) < _FAULTS_SHOWN:
            where = f"after {self._frames} frames ({self._position_s:.2f} s)"
            self.faults.append(f"{what} at byte {offset}, {where}")

    def forget_faults(self, after: int) -> None:
        """Keep only so many, as the others lie past what was asked for."""
        self.fault_count = after
        del self.faults[after:]

    def check(self) -> None:
        if self.faults:
            others = self.fault_count - len(self.faults)
            more = f"; and {others} more" if others else ""
            raise WzcamError(f"{self._name}: {'; '.join(self.faults)}{more}")

    def _place(self, entry: Entry) -> Entry:
        self._last = replace(entry, position_s=self._position_s)
        rate = entry.stream.info.rate
        self._position_s += rate.denominator / rate.numerator
        self._frames += 1
        return self._last

    def _entries(self) -> Iterator[Entry]:
        chain: int | None = None
        stream: Stream | None = None
        unread_from: int | None = None  # where the present run of unusable bytes began
        unread_chunks = end = 0
        closed = True
        side: list[bytes] = []
        side_bytes = 0
        for offset, chunk in records.chunks(self._file):
            end = offset + len(chunk)
            record = records.unpack(chunk, chain)
            if record is None:
                if not self._recognised and (not chunk or end > records.LONGEST_RECORD):
                    break
                # The chain is kept: a record that follows on is sound, whatever lay between.
                unread_from = offset if unread_from is None else unread_from
                unread_chunks += 1
                continue
            kind, body, chain = record
            self._recognised = True
            if kind == records.OPEN and not closed and unread_chunks <= 1:
                self.note("cut off", offset if unread_from is None else unread_from)
            elif unread_from is not None:
                self.note(f"damaged up to byte {offset}, starting", unread_from)
            unread_from, unread_chunks, closed = None, 0, kind == records.CLOSE
            try:
                if kind == records.OPEN:
                    records.check_version(body.removeprefix(records.MAGIC)[:1])
                    stream = None
                elif kind == records.STREAM:
                    stream = records.read_stream(body)
                    side, side_bytes = [], 0
                elif kind == records.PRIVATE:
                    if (side_bytes := side_bytes + len(body)) <= 2 * records.MOST_SIDE_BYTES:
                        side += records.read_side(body)
                elif kind != records.CLOSE and kind < records.OPTIONAL:
                    yield replace(_entry(kind, body, stream, offset), side_packets=tuple(side))
                    side, side_bytes = [], 0
            except BadRecord as error:
                self.note(str(error), offset)
                chain = None
            except Unsupported as error:
                self.note(f"{error}; stopped", offset)
                return
        if not self._recognised:
            raise WzcamError(f"{self._name}: not a wzcam recording, or cut off before it began")
        if unread_from is not None or not closed:
            what = "cut off" if unread_chunks <= 1 else "damaged to its end, starting"
            self.note(what, end if unread_from is None else unread_from)


def _entry(kind: int, body: bytes, stream: Stream | None, offset: int) -> Entry:
    if kind not in (*records.WITH_CODES, records.CONCEALED):
        raise Unsupported(f"a record of kind {kind} needs a later wzcam")
    if stream is None or len(body) < records.STAMP.size:
        raise BadRecord("a frame lacks its header")
    number, time_ms, wall_ms = records.STAMP.unpack_from(body)
    if wall_ms > _LAST_WALL_MS:
        raise BadRecord("a frame's time is out of range")
    return Entry(kind, stream, number, time_ms, wall_ms, offset, body[records.STAMP.size :])


def _between(last: Entry, entry: Entry) -> Iterator[Entry]:
    """Yield a concealed frame for each that is missing, with estimated times."""
    steps = entry.number - last.number
    interval_ms = (entry.time_ms - last.time_ms) & 0xFFFFFFFF
    for step in range(1, min(steps, MAX_GAP + 1)):
        time_ms = (last.time_ms + interval_ms * step // steps) & 0xFFFFFFFF
        wall_ms = last.wall_ms + (entry.wall_ms - last.wall_ms) * step // steps
        yield Entry(
            records.CONCEALED, entry.stream, last.number + step, time_ms, wall_ms, entry.offset
        )


def open_recording(name: str | os.PathLike[str]) -> io.BufferedReader:
    try:
        return io.BufferedReader(io.FileIO(name), _PEEK_BYTES)
    except OSError as error:
        raise WzcamError(f"cannot read {os.fspath(name)}: {error.strerror}") from error
