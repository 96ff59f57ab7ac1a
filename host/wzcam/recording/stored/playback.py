"""From a stored stream's entries to pictures."""

from collections import deque
from collections.abc import Iterator
from datetime import UTC, datetime

from wzcam.errors import WzcamError
from wzcam.modes.one_way.decoder import OneWayDecoder
from wzcam.recording import records
from wzcam.recording.playback import Moment, PrivateRegions, RecordedFrame
from wzcam.recording.reader import Entry, Reader
from wzcam.recording.stored.files import packets_of
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import Planes

_NO_CLOCK = datetime.fromtimestamp(0, UTC)
_LONGEST_REFRESH = 255


def frames(
    reader: Reader, start: Moment, end: Moment | None, regions: PrivateRegions | None = None
) -> Iterator[RecordedFrame]:
    if isinstance(start, datetime) or isinstance(end, datetime):
        raise WzcamError("a stored stream has no dates: give the time in seconds of play")
    stream: records.Stream | None = None
    decoder: OneWayDecoder | None = None
    planes: Planes = ()
    passed: deque[Entry] = deque(maxlen=_LONGEST_REFRESH)
    regions = regions or PrivateRegions()
    for entry in regions.watch(reader):
        # Positions are sums, and carry rounding errors.
        if end is not None and entry.position_s >= end - 1e-6:
            break
        info = entry.stream.info
        if entry.stream != stream:
            stream, decoder = entry.stream, None
            planes = BlockLayout(info.width, info.height, info.colour).grey_planes()
            passed.clear()
        if entry.code:
            passed.append(entry)
        if entry.position_s < start - 1e-6:
            continue
        concealed = True
        if passed:
            decoder = decoder or OneWayDecoder(info)
            # Every block is sent within one refresh, so nothing before that is needed.
            refresh = packets_of(passed[0])[0].identity.refresh if len(passed) > 1 else 1
            for one in list(passed)[-refresh:]:
                decoded = decoder.decode(packets_of(one))
            planes, concealed = decoded.planes, decoded.concealed_share > 0 or not entry.code
            passed.clear()
        copies = tuple(plane.copy() for plane in planes)
        frame = RecordedFrame(
            copies, entry.number, entry.time_ms, _NO_CLOCK, entry.position_s, concealed, info
        )
        yield regions.lay_over(frame)
    reader.check()
