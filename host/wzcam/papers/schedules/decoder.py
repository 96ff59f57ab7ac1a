"""One camera's part of the joint decoder. It sees its camera's answers, and the line's pictures."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.media.video import VideoFormat
from wzcam.papers import fusion
from wzcam.papers.classic.decoder import recount
from wzcam.papers.classic.frame_decoding import Fetcher, decode_frame
from wzcam.papers.classic.hierarchy import decode_key
from wzcam.papers.classic.noise import NoiseModel
from wzcam.papers.classic.opening import Opening
from wzcam.papers.classic.queries import Dialogue
from wzcam.papers.classic.query_stream import GroupFrame
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.transform import cropped, padded
from wzcam.papers.schedules import masks
from wzcam.papers.schedules.axes import Axis, Fused, ViewAxis, alone, weighted
from wzcam.papers.schedules.line import Line
from wzcam.papers.schedules.opening import read_opening
from wzcam.papers.schedules.patterns import MASK_RULES
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import Stored, StreamInfo

_GREY = 128


class ScheduledDecoder:
    def __init__(
        self, line: Line, camera: int, info: StreamInfo, settings: ClassicSettings, stats: Stats
    ) -> None:
        self.group_size = line.patterns[camera].group_size
        self._line, self._camera = line, camera
        self._info, self._settings, self._stats = info, settings, stats
        self._shapes = VideoFormat.of_stream(info).shapes
        self._last: Opening | None = None
        self._open: Opening | None = None  # the group whose frames are not yet handed over
        self._noise: dict[object, NoiseModel] = defaultdict(lambda: NoiseModel(settings.qp))

    def forget(self) -> list[GroupFrame]:
        self._last = None
        return self._close()

    def decode(self, data: bytes) -> Dialogue[list[GroupFrame]]:
        line, camera, settings = self._line, self._camera, self._settings
        opening = read_opening(data, self._info, settings, line.patterns[camera], self._last)
        recount(opening, len(data), self._stats.bits)
        self._open = self._last = opening
        numbers = [stamp.number for stamp in opening.stamps]
        line.settle(camera, numbers[0])
        for key in opening.keys:
            line.add(camera, numbers[-1], decode_key(key.code, opening, settings, self._shapes))
        line.review_order(settings.qp)
        places = range(len(opening.frames))
        for place in sorted(places, key=lambda place: line.stage(camera, numbers[place])):
            yield from self._decode_frame(opening, place)
        yield from line.wait_for_slowest(numbers[0])
        return self._close()

    def _close(self) -> list[GroupFrame]:
        """Return as much of the open group as is decoded."""
        opening, self._open = self._open, None
        if opening is None:
            return []
        frames = []
        for place, stamp in enumerate(opening.stamps):
            if picture := self._line.picture(self._camera, stamp.number):
                planes, key = cropped(picture, self._shapes), place >= len(opening.frames)
                frames.append(GroupFrame(planes, stamp.number, stamp.time_ms, key, Stored(bytes)))
        self._line.settle(self._camera, opening.stamps[-1].number + 1)
        return frames

    def _decode_frame(self, opening: Opening, place: int) -> Dialogue[None]:
        header = opening.frames[place]
        axes = yield from self._axes(header.stamp.number, opening.stamps[0].number)
        if len(axes) == 2:
            side = yield from self._fuse(axes[0], axes[1], opening, place)
        else:
            grey = tuple(np.full(shape, _GREY, np.uint8) for shape in self._shapes)
            side = axes[0].side if axes else alone(padded(grey))
        settings = self._settings
        if not any(axis.is_between for axis in axes):
            # Motion or disparity can then be found only from the frame's own first bands.
            settings = replace(settings, refine=True)
        noise = self._noise[tuple((type(axis), axis.is_between) for axis in axes)]
        fetcher = Fetcher(place, settings, self._stats.effort)
        picture, _ = yield from decode_frame(fetcher, header, Fused(side, axes), settings, noise)
        self._line.add(self._camera, header.stamp.number, picture)

    def _axes(self, number: int, first: int) -> Dialogue[list[Axis]]:
        """Return those that the frame has and the rule wants, with time first."""
        line, rule = self._line, self._line.plan.fusion
        own = line.in_time(self._camera, number, first)
        time = [Axis(own)] if own else []
        if time and rule == "time":
            return time
        others = yield from line.across(self._camera, number)
        if not others:
            return time
        view = ViewAxis(others, time[0].side if time else None)
        return [view] if rule == "view" else [*time, view]

    def _fuse(
        self, time: Axis, view: Axis, opening: Opening, place: int
    ) -> Dialogue[Interpolation]:
        rule, references = self._line.plan.fusion, time.references
        if rule not in MASK_RULES or not time.is_between:
            return weighted(time, view)
        parts = time.side, view.side, references.before, references.after
        if rule == "motion":
            return fusion.fuse(time.side, view.side, fusion.by_motion(time.side))
        if rule == "key-frames":
            return fusion.fuse(time.side, view.side, fusion.by_key_frames(*parts))
        back, ahead = (abs(neighbour.step) for neighbour in time.neighbours)
        held = range(0 if opening.stands_alone else -1, len(opening.stamps))
        if place - back not in held or place + ahead not in held:
            return weighted(time, view)  # after a gap, the camera does not hold those frames
        sent = yield from masks.fetch(place, back, ahead, references.before)
        return fusion.fuse(time.side, view.side, fusion.by_camera_mask(*parts, sent))
