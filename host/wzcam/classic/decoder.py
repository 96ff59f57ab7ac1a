"""The classic profile's decoder. It sees only what the camera answers."""

from dataclasses import replace
from functools import partial

from wzcam.classic import stored
from wzcam.classic.codewords import Kind, lay_out
from wzcam.classic.estimate import Estimate, rebuilt
from wzcam.classic.fetching import Fetcher
from wzcam.classic.hierarchy import Group, Shown
from wzcam.classic.noise import NoiseModel
from wzcam.classic.opening import CRC_BYTES, Opening, WynerZivHeader, read_opening, unsealed
from wzcam.classic.quantiser import Symbols
from wzcam.classic.references import References
from wzcam.classic.settings import ClassicSettings
from wzcam.protocol.queries import Dialogue, Query, bytes_of, together
from wzcam.protocol.query_stream import GroupFrame
from wzcam.protocol.stats import BitCounts, Stats
from wzcam.protocol.types import Planes, Stored, StreamInfo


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
        _recount(opening, len(data), self._stats.bits)
        keys = []
        if not opening.holds_keys(settings):
            opening = yield from _with_keys(opening)
            keys = [key.code for key in opening.keys]
        group = Group(opening, self._info, settings, last)
        verified = []
        for place, references, noise in group.work():
            decoding = self._decode_frame(place, opening.frames[place], references, noise)
            group.pictures[place], found = yield from decoding
            verified.append(found)
        self._last, shown = group, group.shown()
        # The whole group goes into the record of the first frame shown, which needs all of it.
        kept = [Stored(partial(stored.write, data, keys, verified), opening.stands_alone)]
        kept += [Stored(bytes)] * (len(shown) - 1)
        if opening.keys[-1].code:
            kept[-1] = replace(kept[-1], refresh=partial(stored.write_alone, opening, settings))
        return list(map(_framed, shown, kept))

    def _decode_frame(
        self, place: int, header: WynerZivHeader, references: References, noise: NoiseModel
    ) -> Dialogue[tuple[Planes, stored.Verified]]:
        settings = self._settings
        estimate = Estimate(references, settings, noise)
        fetcher = Fetcher(place, settings, self._stats.effort)
        groups = estimate.groups(header)
        bands = lay_out(settings, header.ranges, groups)
        yield from fetcher.begin(groups, bands)
        found: dict[int, Symbols] = {}
        for stage in estimate.stages(bands):
            some = [bands[number] for number in stage]
            symbols = yield from together([fetcher.fetch(b, estimate.model(b)) for b in some])
            estimate.absorb(some, symbols)
            found.update(zip(stage, symbols, strict=True))
        symbols = [found[number] for number in range(len(bands))]
        if (yield from fetcher.verify(bands, symbols)):
            picture = rebuilt(references, settings, noise, bands, symbols)
        else:
            picture = estimate.finish()
        return picture, stored.Verified(groups, symbols)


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


def _recount(opening: Opening, size: int, counts: BitCounts) -> None:
    """Move the parts of an opening that are not its key frame to their own accounts."""
    other_bytes = size - len(opening.keys[0].code) - opening.stands_alone * len(opening.key_header)
    textures = sum(each.texture.size for each in opening.frames if each.texture is not None)
    counts.key_frames -= 8 * other_bytes
    counts.checks += 8 * CRC_BYTES
    counts.change_map += textures
    counts.slice_headers += 8 * (other_bytes - CRC_BYTES) - textures
