"""The host of a line of cameras: a session for each link, and decoders that share a `Line`."""

from dataclasses import replace
from functools import partial
from typing import NoReturn

from wzcam.media.video import VideoFormat
from wzcam.modes import KINDS
from wzcam.papers.classic.query_stream import QueryStream
from wzcam.papers.schedules.decoder import ScheduledDecoder
from wzcam.papers.schedules.line import Line
from wzcam.papers.schedules.patterns import Plan, read_profile
from wzcam.server.session import Session
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import RefusedCamera
from wzcam.transport.protocol.feedback import FeedbackFollower
from wzcam.transport.protocol.follower import SILENCE_S
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import StreamInfo


class JointHost:
    """Drive each of its `sessions` as usual, and call `follow` after every packet and tick."""

    def __init__(self, plan: Plan, cameras: int, video: VideoFormat) -> None:
        self._line, self._video = Line(plan, cameras), video
        self._streams: dict[int, QueryStream] = {}
        self.sessions = [self._session(camera) for camera in range(cameras)]

    def follow(self, elapsed_s: float) -> None:
        """Wake the decoders that wait, if what they wait for may have come or never will."""
        line, late = self._line, elapsed_s > SILENCE_S
        away = (each.idle and (each.host.joins or late) for each in self.sessions)
        line.note_away({at for at, is_away in enumerate(away) if is_away})
        if line.changed:
            line.changed = False
            for stream in self._streams.values():
                stream.resume()

    def _session(self, camera: int) -> Session:
        open_stream = partial(self._open, camera)
        kind = replace(KINDS[-1], follow=lambda host, _: FeedbackFollower(host, open_stream))
        return Session(_refuse_live, kinds=[kind])

    def _open(
        self, camera: int, info: StreamInfo, stats: Stats, first_number: int | None
    ) -> QueryStream:
        try:
            settings, pattern = read_profile(info.profile)
        except MalformedPacket as error:
            raise RefusedCamera(str(error)) from error
        if pattern != self._line.patterns[camera] or VideoFormat.of_stream(info) != self._video:
            raise RefusedCamera("its key frames or its video do not fit its place on the line")
        decoder = ScheduledDecoder(self._line, camera, info, settings, stats)
        self._streams[camera] = QueryStream(info, decoder, stats, first_number)
        return self._streams[camera]


def _refuse_live(info: StreamInfo) -> NoReturn:
    raise RefusedCamera("it follows no schedule")
