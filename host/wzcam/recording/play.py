"""Plays a file of either kind: a recording, or a stream that a camera stored."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator
from datetime import UTC, datetime

from wzcam.codec.effort import Effort, effort_named
from wzcam.errors import WzcamError
from wzcam.recording import records
from wzcam.recording.dates import SET_BACK_S, doubt_about
from wzcam.recording.playback import Moment, PrivateRegions, RecordedFrame, frames, reached
from wzcam.recording.reader import Entry, Reader, open_recording
from wzcam.recording.refining import Decoded, refined
from wzcam.recording.stored import StoredReader, open_reader, packets_of
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import Planes, StreamInfo


def play(
    name: str | os.PathLike[str],
    *,
    start: Moment = 0.0,
    end: Moment | None = None,
    privacy_key: bytes | None = None,
    effort: str = Effort.DEFAULT,
    refine: bool = True,
    on_log: Callable[[str], None] | None = None,
) -> Generator[RecordedFrame, None, None]:
    """Yield a recording's or a stored stream's frames from `start` up to `end`.

    Each picture is refined from the frames after it. Without `refine`, it is as it was shown live.
    If the file is cut off or damaged, all that can be read comes first, and then `WzcamError`.
    `privacy_key` restores private regions. `on_log` is told once if it is the wrong one, and of a
    date that a change of the clocks puts in doubt. `effort` is "fast", "default" or "best".
    """
    from wzcam.codec.decoder import Decoder

    def make_decoder(info: StreamInfo) -> Decoder:
        decoder = Decoder(info)
        decoder.effort = chosen
        return decoder

    chosen, regions = effort_named(effort), PrivateRegions(privacy_key, on_log)
    refining = chosen if refine else None
    with open_recording(name) as file:
        reader = open_reader(file, name)
        if isinstance(reader, StoredReader):
            yield from refined(_stored_entries(reader, start, end, regions, chosen), refining)
            reader.check()
            return
        played = frames(reader, make_decoder, start, end, regions, refining)
        dates = [moment for moment in (start, end) if isinstance(moment, datetime)]
        yield from _with_doubts(played, dates, on_log) if dates and on_log else played


def _with_doubts(
    played: Iterator[RecordedFrame], dates: list[datetime], say: Callable[[str], None]
) -> Iterator[RecordedFrame]:
    for doubt in filter(None, map(doubt_about, dates)):
        say(doubt)
    last: datetime | None = None
    for frame in played:
        yield frame
        if last and (last - frame.wall_time).total_seconds() > SET_BACK_S:
            say(
                f"the dates go back at {frame.position_s:.2f} s of play, as when a clock is set "
                "back; all frames in the time asked for are given, in the order of the file"
            )
            break
        last = frame.wall_time
    yield from played


_NO_CLOCK = datetime.fromtimestamp(0, UTC)
_LONGEST_REFRESH = 255


def _stored_entries(
    reader: Reader, start: Moment, end: Moment | None, regions: PrivateRegions, effort: Effort
) -> Iterator[Decoded[RecordedFrame]]:
    from wzcam.modes.one_way.decoder import OneWayDecoder

    if isinstance(start, datetime) or isinstance(end, datetime):
        raise WzcamError("a stored stream has no dates: give the time in seconds of play")
    stream: records.Stream | None = None
    decoder: OneWayDecoder | None = None
    planes: Planes = ()
    passed: deque[Entry] = deque(maxlen=_LONGEST_REFRESH)
    for entry in regions.watch(reader):
        if end is not None and reached(entry, end):
            break
        info = entry.stream.info
        if entry.stream != stream:
            stream, decoder = entry.stream, None
            planes = BlockLayout(info.width, info.height, info.colour).grey_planes()
            passed.clear()
        if entry.code:
            passed.append(entry)
        if not reached(entry, start):
            continue
        concealed, rows = True, None
        if passed:
            decoder = decoder or OneWayDecoder(info)
            decoder.effort = effort
            # Every block is sent within one refresh, so nothing before that is needed.
            refresh = packets_of(passed[0])[0].identity.refresh if len(passed) > 1 else 1
            for one in list(passed)[-refresh:]:
                if rows is not None:
                    yield Decoded(stream, None, rows, not concealed)
                decoded = decoder.decode(packets_of(one))
                rows, concealed = decoded.verified.rows, decoded.concealed_share > 0
            planes, concealed = decoded.planes, concealed or not entry.code
            passed.clear()
        copies = tuple(plane.copy() for plane in planes)
        frame = RecordedFrame(
            copies, entry.number, entry.time_ms, _NO_CLOCK, entry.position_s, concealed, info
        )
        shown = regions.lay_over(frame)
        yield Decoded(stream, shown, rows, not concealed, shown.planes is frame.planes)
