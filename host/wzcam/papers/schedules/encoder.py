"""A classic camera whose key frames follow a pattern. It knows nothing of the other cameras."""

from dataclasses import replace

from wzcam.papers.classic.codewords import Kind
from wzcam.papers.classic.encoder import ClassicCamera
from wzcam.papers.classic.opening import Opening, Stamp
from wzcam.papers.classic.queries import Bits, Query
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.transform import padded
from wzcam.papers.schedules import masks
from wzcam.papers.schedules.opening import ScheduledOpening
from wzcam.papers.schedules.patterns import Pattern, check_settings, write_profile
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.types import Planes
from wzcam_target import Settings


class ScheduledCamera(ClassicCamera):
    def __init__(self, settings: Settings, classic: ClassicSettings, pattern: Pattern) -> None:
        check_settings(classic)
        super().__init__(settings, replace(classic, gop=max(pattern.period, classic.gop)))
        self._info = replace(self._info, profile=write_profile(classic, pattern))
        self._pattern = pattern
        self._pictures: dict[int, Planes] = {}  # by place; -1 is the last group's last

    def _group_length(self, last: Opening | None) -> int:
        for count, (stamp, _) in enumerate(self._captured, 1):
            if not self._pattern.phase(stamp.number):
                return min(count, self._pattern.group_size)
        return self._pattern.group_size

    def _key_count(self, group: list[tuple[Stamp, Planes]]) -> int:
        return self._pattern.is_key(group[-1][0].number)

    def _code(self, group: list[tuple[Stamp, Planes]], last: Opening | None) -> Opening:
        kept = {-1: self._pictures[max(self._pictures)]} if last else {}
        self._pictures = kept | {place: planes for place, (_, planes) in enumerate(group)}
        return ScheduledOpening(**vars(super()._code(group, last)))

    def _look_up(self, query: Query) -> Bits:
        kind, frame, number = query.item
        if kind == Kind.MASK and query.item not in self._strings:
            before, after = masks.distances(number)
            places = frame, frame - before, frame + after
            if not all(place in self._pictures for place in places):
                raise MalformedPacket("there is no such mask")
            pictures = (padded(self._pictures[place]) for place in places)
            self._strings[query.item] = masks.string(*pictures)
        return super()._look_up(query)
