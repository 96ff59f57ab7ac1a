"""Stored streams: packets in serial framing, as `wzcam encode` or a board writes them."""

import io
import os
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from wzcam.modes import is_one_way
from wzcam.modes.one_way.header import End, Identity, Name
from wzcam.modes.one_way.packets import Blocks, Coverage, OneWayAssembly, read_packet
from wzcam.modes.privacy.packets import is_ordered_side
from wzcam.recording import records
from wzcam.recording.reader import Entry, Reader
from wzcam.transport.link.framing import frame, unframe
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import RefusedCamera
from wzcam.transport.protocol.timeline import MAX_GAP

_LONGEST_CHUNK = 1500
_FOR_A_LINK = "it was sent for a live link and not stored, so it may not decode"


def open_reader(file: io.BufferedReader, name: str | os.PathLike[str]) -> Reader:
    """Return the reader for a recording or for a stored stream, whichever the file holds."""
    first = next(filter(None, map(unframe, file.peek().split(b"\0"))), b"")
    return (StoredReader if is_one_way(first) or is_ordered_side(first) else Reader)(file, name)


def packets_of(entry: Entry) -> list[Blocks]:
    packets = (read_packet(unframe(chunk) or b"") for chunk in entry.code.split(b"\0") if chunk)
    return [packet for packet in packets if isinstance(packet, Blocks)]


@dataclass
class _Run:
    """One run of a camera, as far as it has been read."""

    identity: Identity
    stream: records.Stream
    coverage: Coverage
    number: int = -1  # of the last frame listed
    time_ms: int | None = None
    assembly: OneWayAssembly | None = None
    starts_refresh: int = -1  # the number that the latest NAME gave
    offset: int = 0
    code: bytearray = field(default_factory=bytearray)
    side_packets: tuple[bytes, ...] = ()  # that came before the frame being gathered


class StoredReader(Reader):
    """An entry's `code` is its frame's packets. A stored stream has no wall-clock time."""

    def __iter__(self) -> Iterator[Entry]:
        run: _Run | None = None
        unread_from: int | None = None
        end = 0
        side: deque[bytes] = deque(maxlen=records.MOST_SIDE_BYTES // _LONGEST_CHUNK)
        for offset, chunk in records.chunks(self._file):
            end = offset + len(chunk)
            data = (unframe(chunk) if len(chunk) <= _LONGEST_CHUNK else None) or b""
            if is_ordered_side(data):
                side.append(data)
                continue
            try:
                packet = read_packet(data)
                if not packet.identity.stored:
                    raise RefusedCamera(_FOR_A_LINK)
            except RefusedCamera as error:
                self.note(f"{error}; stopped", offset)
                return
            except MalformedPacket:
                unread_from = offset if unread_from is None else unread_from
                if not chunk:
                    break
                continue

            if run and (packet.identity != run.identity or packet.number <= run.number):
                self.note("cut off", offset if unread_from is None else unread_from)
                run = None
            elif unread_from is not None:
                self.note(f"damaged up to byte {offset}, starting", unread_from)
            unread_from = None
            if run is None:
                info = packet.identity.info
                run = _Run(packet.identity, records.Stream(offset, info), Coverage(info))
            if run.assembly and run.assembly.number != packet.number:
                yield from self._list(run)

            if isinstance(packet, End):
                yield from self._repeats(run, packet.number, offset)
                run = None
            elif isinstance(packet, Name):
                run.starts_refresh = packet.number
                if run.time_ms is None:
                    info = replace(run.stream.info, name=packet.name, build_id=packet.build_id)
                    run.stream = replace(run.stream, info=info)
            elif packet.number > run.number:
                run.side_packets += tuple(side)
                side.clear()
                yield from self._gather(run, packet, data, offset)
        if run or side or unread_from is not None:
            self.note("cut off", end if unread_from is None else unread_from)

    def _gather(self, run: _Run, packet: Blocks, data: bytes, offset: int) -> Iterator[Entry]:
        if run.assembly is None:
            run.assembly, run.offset = OneWayAssembly(packet), offset
        elif not run.assembly.add(packet):
            return
        run.code += frame(data)
        if run.assembly.complete:
            yield from self._list(run)

    def _list(self, run: _Run) -> Iterator[Entry]:
        assert run.assembly is not None
        number, packets = run.assembly.number, run.assembly.packets
        if run.time_ms is not None or number <= MAX_GAP:
            yield from self._repeats(run, number, run.offset)
        run.coverage.start_frame(packets)
        for packet in packets:
            run.coverage.renew(packet.coded, True)
        kind = records.KEY if number == run.starts_refresh else records.FRAME
        kind = records.PARTIAL if run.coverage.concealed_share else kind
        run.number, run.time_ms, run.assembly = number, packets[0].time_ms, None
        code, run.code = bytes(run.code), bytearray()
        entry = Entry(kind, run.stream, number, run.time_ms, 0, run.offset, code)
        entry, run.side_packets = replace(entry, side_packets=run.side_packets), ()
        yield self._place(entry)

    def _repeats(self, run: _Run, stop: int, offset: int) -> Iterator[Entry]:
        """List the frames before `stop` that were dropped or are lost."""
        for step, number in enumerate(range(run.number + 1, stop)[:MAX_GAP], 1):
            time_ms = (run.time_ms or 0) + round(1000 * step / run.stream.info.rate) & 0xFFFFFFFF
            yield self._place(Entry(records.CONCEALED, run.stream, number, time_ms, 0, offset))
