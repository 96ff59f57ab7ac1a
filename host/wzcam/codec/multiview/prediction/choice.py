"""Chooses which cameras' views to use, and when to look again at those that did not help."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.multiview.prediction.coarse_alignment import CoarseAlignment, align_coarsely
from wzcam.codec.multiview.prediction.joint_context import MOST_VIEWS
from wzcam.codec.multiview.prediction.track import Track
from wzcam.codec.scene import Scene
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import Planes

LEAST_SAVING = 0.02
TRIAL_FRAMES = 3
SHORTEST_REST = 4  # frames before a view that did not help is tried again; this doubles each time
LONGEST_REST = 128  # frames at which the doubling stops
FORGOTTEN_AFTER = 256  # frames without a view
BETTER = 1.15  # how much more alike a view must look to take another's place


@dataclass
class _Camera:
    planes: Planes
    track: Track | None = None
    offered_at: int = 0
    due_at: int = 0
    rest: int = SHORTEST_REST


class Chooser:
    def __init__(self, layout: BlockLayout, scene: Scene) -> None:
        self._layout, self._scene = layout, scene
        self._cameras: dict[str, _Camera] = {}
        self._offered: list[_Camera] = []
        self._first_means = np.full(layout.count, np.nan, np.float32)
        self._looked_at = 0
        self.in_use: list[Track] = []
        """This frame's tracks, the most helpful first."""

    def begin_frame(self, views: Mapping[str, Planes]) -> None:
        frame = self._scene.frames
        self._offered, self._looked_at = [], 0
        for name, planes in views.items():
            camera = self._cameras.setdefault(name, _Camera(planes))
            if (len(planes), planes[0].shape) != (len(camera.planes), camera.planes[0].shape):
                camera = self._cameras[name] = _Camera(planes)
            camera.planes, camera.offered_at = planes, frame
            self._offered.append(camera)
        due = [each for each in self._offered if not each.track and each.due_at <= frame]
        if due and frame:
            # One look a frame bounds the time that useless views can take.
            luma = self._layout.grids[0]
            means = self._scene.picture.read(luma.ravel()).mean((1, 2)).reshape(luma.shape)
            self._look([min(due, key=lambda each: each.due_at)], means)
        self._take_up()

    def look_at_first(self, numbers: Numbers, means: Floats) -> bool:
        """Take some of the first frame's block means; say whether views have come into use."""
        self._first_means[numbers] = means
        # A frame of many slices is looked at anew only when half as much again is known.
        known = int(numbers[-1]) + 1
        if self.in_use or known < min(1.5 * self._looked_at, self._layout.count):
            return False
        self._looked_at = known
        self._look(self._offered, self._first_means[self._layout.grids[0]])
        self._take_up()
        return bool(self.in_use)

    def end_frame(self) -> None:
        for camera in self._offered:
            if (track := camera.track) and track in self.in_use:
                track.end_frame()
                if track.frames >= TRIAL_FRAMES and track.saving < LEAST_SAVING:
                    self._put_off(camera)
                elif track.frames > LONGEST_REST:
                    camera.rest = SHORTEST_REST
        self.in_use, self._offered = [], []
        oldest = self._scene.frames - FORGOTTEN_AFTER
        self._cameras = {n: each for n, each in self._cameras.items() if each.offered_at > oldest}

    def wanted(self) -> set[str] | None:
        frame = self._scene.frames
        if not frame or not self._cameras:
            return None
        return {name for name, each in self._cameras.items() if each.track or each.due_at <= frame}

    def savings(self) -> dict[str, float]:
        def saving(camera: _Camera) -> float:
            current = camera.offered_at >= self._scene.frames - SHORTEST_REST
            share = camera.track.saving if camera.track and current else 0.0
            return share if share >= LEAST_SAVING else 0.0

        return {name: saving(camera) for name, camera in list(self._cameras.items())}

    def _align(self, means: Floats, planes: Planes) -> CoarseAlignment | None:
        return align_coarsely(means, self._layout.shapes[0], planes[0])

    def _look(self, cameras: list[_Camera], means: Floats) -> None:
        found = []
        for camera in cameras:
            if alignment := self._align(means, camera.planes):
                found.append((alignment, camera))
            elif self._scene.frames:
                self._put_off(camera)
        for alignment, camera in sorted(found, key=lambda each: -each[0].likeness):
            held = [(each.track.likeness, each) for each in self._offered if each.track]
            if len(held) >= MOST_VIEWS:
                likeness, weakest = min(held, key=lambda each: each[0])
                if alignment.likeness < BETTER * likeness:
                    self._put_off(camera)
                    continue
                self._put_off(weakest)
            camera.track = Track(self._layout, alignment, camera.planes)

    def _take_up(self) -> None:
        held = [(each.track, each) for each in self._offered if each.track]
        held.sort(key=lambda each: (-each[0].saving, -each[0].likeness))
        for _, camera in held[MOST_VIEWS:]:
            self._put_off(camera)
        for track, camera in held[:MOST_VIEWS]:
            track.planes = camera.planes
            track.lay_over()
        self.in_use = [track for track, _ in held[:MOST_VIEWS]]

    def _put_off(self, camera: _Camera) -> None:
        camera.track, camera.due_at = None, self._scene.frames + camera.rest
        camera.rest = min(2 * camera.rest, LONGEST_REST)
