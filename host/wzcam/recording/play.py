"""Plays a file of either kind."""

import os
from collections.abc import Callable, Generator

from wzcam.recording.playback import Moment, PrivateRegions, RecordedFrame, frames
from wzcam.recording.reader import open_recording
from wzcam.recording.stored import files


def play(
    name: str | os.PathLike[str],
    *,
    start: Moment = 0.0,
    end: Moment | None = None,
    privacy_key: bytes | None = None,
    on_log: Callable[[str], None] | None = None,
) -> Generator[RecordedFrame, None, None]:
    """Yield a recording's or a stored stream's frames from `start` up to `end`.

    If the file is cut off or damaged, all that can be read comes first, and then `WzcamError`.
    `privacy_key` restores private regions. `on_log` is told once if it is the wrong one.
    """
    from wzcam.codec.decoder import Decoder
    from wzcam.recording.stored import playback

    regions = PrivateRegions(privacy_key, on_log)
    with open_recording(name) as file:
        reader = files.open_reader(file, name)
        if isinstance(reader, files.StoredReader):
            yield from playback.frames(reader, start, end, regions)
        else:
            yield from frames(reader, Decoder, start, end, regions)
