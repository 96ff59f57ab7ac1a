"""Simulations of several cameras, run in step so that each is helped by those before it."""

import math
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Generic, TypeAlias, TypeVar

from wzcam.camera.simulation import HostSetup
from wzcam.codec.multiview.history import History, period_ms, reach_ms
from wzcam.codec.multiview.joint import JointDecoder, View
from wzcam.errors import WzcamError
from wzcam.server.receiver import load_decoder
from wzcam.transport.protocol.types import DecodedFrame, Slice, SliceDecoder, StreamInfo

Source = TypeVar("Source")
Run: TypeAlias = tuple[
    Callable[[HostSetup], Generator[tuple[Source, DecodedFrame], None, None]], HostSetup
]
"""`simulate` with all of one camera's arguments but its host, and that host."""


def run_together(
    runs: Sequence[Run[Source]],
) -> Generator[tuple[int, Source, DecodedFrame], None, None]:
    """Yield each camera's place in `runs` with its frames, all in about the order of time."""
    if len(runs) < 2:
        raise WzcamError("joint decoding needs two sources or more, one for each camera")
    cameras: list[_Camera[Source]] = []
    with ExitStack() as stack:
        for run in runs:
            cameras.append(_Camera(run, list(cameras)))
            stack.enter_context(closing(cameras[-1].frames))
        while running := [camera for camera in cameras if not camera.ended]:
            min(running, key=lambda camera: camera.due_ms).advance()
            for place, camera in enumerate(cameras):
                while camera.decoded:
                    yield place, *camera.decoded.popleft()
                later = (each.due_ms for each in cameras[place + 1 :] if not each.ended)
                camera.forget_before(min(later, default=math.inf))


class _Camera(Generic[Source]):
    def __init__(self, run: Run[Source], helpers: "list[_Camera[Source]]") -> None:
        start, host = run
        self.frames = start(replace(host, make_decoder=self._make_decoder, on_public=self._keep))
        self.decoded: deque[tuple[Source, DecodedFrame]] = deque()
        self.due_ms = 0.0  # the stamp of its next frame
        self.ended = False
        self._name = f"camera{len(helpers) + 1}"
        self._helpers = helpers
        self._history: History[View] = History()
        self._period_ms = 0.0
        self._joint: JointDecoder | None = None

    def advance(self) -> None:
        if (pair := next(self.frames, None)) is None:
            self.ended = True
            return
        source, frame = pair
        self.due_ms = frame.time_ms + period_ms(frame.info.rate)
        if self._joint:
            frame = replace(frame, helped_by=self._joint.help())
        self.decoded.append((source, frame))

    def forget_before(self, time_ms: float) -> None:
        while len(self._history) > 1 and self._history.stamps[1] < time_ms - 1:
            self._history.drop_oldest()

    def _keep(self, frame: DecodedFrame) -> None:
        self._period_ms = period_ms(frame.info.rate)
        planes = tuple(plane.copy() for plane in frame.planes)  # the caller may draw on its own
        self._history.add(frame.time_ms, View(self._name, planes, frame.number))

    def _make_decoder(self, info: StreamInfo) -> SliceDecoder:
        standard = load_decoder()
        if not self._helpers:
            return standard(info)
        self._joint = JointDecoder(info, partial(self._views, period_ms(info.rate)))
        return self._joint

    def _views(self, own_period_ms: float, header: Slice) -> list[View]:
        found = (helper._view_at(header.time_ms, own_period_ms) for helper in self._helpers)
        return [view for view in found if view]

    def _view_at(self, time_ms: int, other_period_ms: float) -> View | None:
        history = self._history
        while not (self.ended or history.has_reached(time_ms, self._period_ms)):
            self.advance()
        return history.nearest(time_ms, reach_ms(self._period_ms, other_period_ms))
