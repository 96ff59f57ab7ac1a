"""The classic profile's decoder. It sees only what the camera answers."""

from collections.abc import Callable
from functools import partial

from wzcam.classic import stored
from wzcam.classic.codewords import lay_out
from wzcam.classic.estimate import Estimate, References, rebuilt
from wzcam.classic.fetching import Fetcher
from wzcam.classic.hierarchy import Group
from wzcam.classic.noise import NoiseModel
from wzcam.classic.opening import CRC_BYTES, WynerZivHeader
from wzcam.classic.quantiser import Symbols
from wzcam.classic.settings import ClassicSettings
from wzcam.protocol.queries import Dialogue, together
from wzcam.protocol.query_stream import GroupFrame
from wzcam.protocol.stats import BitCounts, Stats
from wzcam.protocol.types import Planes, Stored, StreamInfo


class ClassicDecoder:
    def __init__(self, info: StreamInfo, settings: ClassicSettings, stats: Stats) -> None:
        self.group_size = settings.gop
        self._stats = stats
        self._info = info
        self._settings = settings
        self._noise = NoiseModel(settings.qp)
        self._last: Group | None = None

    def forget(self) -> None:
        self._last = None

    def decode(self, opening: bytes) -> Dialogue[list[GroupFrame]]:
        group = Group(opening, self._info, self._settings, self._last)
        if group.stands_alone:
            self._noise = NoiseModel(self._settings.qp)  # as a recording's player does
        _recount(group, len(opening), self._stats.bits)
        verified = []
        for place, references in group.work():
            header = group.opening.frames[place]
            group.pictures[place], found = yield from self._decode_frame(place, header, references)
            verified.append(found)
        self._last = group
        # The whole group goes into the record of its first frame, which needs all of it.
        codes: list[Callable[[], bytes]] = [partial(stored.write, opening, verified)]
        codes += [bytes] * len(verified)
        alone = partial(stored.write_alone, group.opening, self._settings)
        frames = []
        for planes, stamp, code in zip(group.shown(), group.stamps, codes, strict=True):
            key = stamp is group.opening.stamp
            kept = Stored(code, group.stands_alone, alone if key else None)
            frames.append(GroupFrame(planes, stamp.number, stamp.time_ms, key, kept))
        return frames

    def _decode_frame(
        self, place: int, header: WynerZivHeader, references: References
    ) -> Dialogue[tuple[Planes, stored.Verified]]:
        settings = self._settings
        estimate = Estimate(references, settings, self._noise)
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
            picture = rebuilt(references, settings, self._noise, bands, symbols)
        else:
            picture = estimate.finish()
        return picture, stored.Verified(groups, symbols)


def _recount(group: Group, size: int, counts: BitCounts) -> None:
    """Move the parts of an opening that are not its key frame to their own accounts."""
    key = group.opening.key
    other_bytes = size - len(key.data) - group.stands_alone * len(key.header)
    textures = sum(each.texture.size for each in group.opening.frames if each.texture is not None)
    counts.key_frames -= 8 * other_bytes
    counts.checks += 8 * CRC_BYTES
    counts.change_map += textures
    counts.slice_headers += 8 * (other_bytes - CRC_BYTES) - textures
