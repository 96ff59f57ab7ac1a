"""The classic profile's decoder. It sees only what the camera answers."""

from dataclasses import replace
from functools import partial

from wzcam.papers.classic import stored
from wzcam.papers.classic.codewords import Kind
from wzcam.papers.classic.frame_decoding import Fetcher, decode_frame
from wzcam.papers.classic.hierarchy import Group, Shown
from wzcam.papers.classic.opening import CRC_BYTES, Opening, read_opening, unsealed
from wzcam.papers.classic.queries import Dialogue, Query, bytes_of
from wzcam.papers.classic.query_stream import GroupFrame
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.transport.protocol.stats import BitCounts, Stats
from wzcam.transport.protocol.types import Stored, StreamInfo


class ClassicDecoder:
    def __init__(self, info: StreamInfo, settings: ClassicSettings, stats: Stats) -> None:
        self.group_size = settings.gop
        self._stats = stats
        self._info = info
        self._settings = settings
        self._last: Group | None = None

    def forget(self) -> list[GroupFrame]:
        last, self._last = self._last, None
        return [_framed(shown, Stored(bytes)) for shown in last.abandoned()] if last else []

    def decode(self, data: bytes) -> Dialogue[list[GroupFrame]]:
        settings, last = self._settings, self._last
        opening = read_opening(data, self._info, settings, last.opening if last else None)
        recount(opening, len(data), self._stats.bits)
        keys = []
        if not opening.holds_keys(settings):
            opening = yield from _with_keys(opening)
            keys = [key.code for key in opening.keys]
        group = Group(opening, self._info, settings, last)
        verified = []
        for place, references, noise in group.work():
            fetcher = Fetcher(place, settings, self._stats.effort)
            decoding = decode_frame(fetcher, opening.frames[place], references, settings, noise)
            group.pictures[place], found = yield from decoding
            verified.append(found)
        self._last, shown = group, group.shown()
        # The whole group goes into the record of the first frame shown, which needs all of it.
        kept = [Stored(partial(stored.write, data, keys, verified), opening.stands_alone)]
        kept += [Stored(bytes)] * (len(shown) - 1)
        if opening.keys[-1].code:
            kept[-1] = replace(kept[-1], refresh=partial(stored.write_alone, opening, settings))
        return list(map(_framed, shown, kept))


def _with_keys(opening: Opening) -> Dialogue[Opening]:
    """Fetch the key frames that are sent once. One that is lost or damaged keeps an empty code."""
    answers = yield [
        Query((Kind.KEY, place, 0), 0, 8 * (key.size + CRC_BYTES), "key_frames", once=True)
        for place, key in enumerate(opening.keys)
    ]
    pairs = zip(opening.keys, answers, strict=True)
    keys = [replace(key, code=unsealed(bytes_of(bits))) for key, bits in pairs]
    return replace(opening, keys=keys)


def _framed(shown: Shown, kept: Stored) -> GroupFrame:
    stamp = shown.stamp
    return GroupFrame(shown.planes, stamp.number, stamp.time_ms, shown.key, kept, shown.lost)


def recount(opening: Opening, size: int, counts: BitCounts) -> None:
    """Move the parts of an opening that are not its key frame to their own accounts."""
    other_bytes = size - sum(len(key.code) for key in opening.keys)
    other_bytes -= opening.stands_alone * len(opening.key_header)
    textures = sum(each.texture.size for each in opening.frames if each.texture is not None)
    counts.key_frames -= 8 * other_bytes
    counts.checks += 8 * CRC_BYTES
    counts.change_map += textures
    counts.slice_headers += 8 * (other_bytes - CRC_BYTES) - textures
