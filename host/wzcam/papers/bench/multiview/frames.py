"""The frames of a scene that are Wyner-Ziv coded, and what the host knows around each.

As in the thesis, the side cameras send only key frames, and the camera itself every second one.
The side cameras' luma is brought to the exposure of the camera itself.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.media import stills
from wzcam.media.video.convert import to_bytes
from wzcam.papers.bench.multiview.fusions import Material
from wzcam.papers.bench.multiview.scenes import Scene
from wzcam.papers.classic.coded_frame import CodedFrame
from wzcam.papers.classic.opening import Stamp
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.transform import MACROBLOCK, padded
from wzcam.papers.sources.diagonal import REACH
from wzcam.papers.sources.following import follow
from wzcam.papers.sources.surroundings import AFTER, BEFORE, OWN, Surroundings
from wzcam.transport.protocol.types import Planes


@dataclass(frozen=True)
class KeyFrame:
    bits: int
    picture: Planes  # decoded and padded


@dataclass(frozen=True)
class Frame:
    time: int
    original: Planes
    coded: CodedFrame
    as_key: KeyFrame  # for comparison only
    around: Surroundings
    material: Material


def wyner_ziv_frames(scene: Scene, settings: ClassicSettings) -> list[Frame]:
    """They have room around them for the diagonals, if the clip is long enough."""
    times = list(range(REACH, scene.frames - REACH, 2)) or [1 if scene.frames > 2 else 0]
    keys = {
        camera: [_key_frame(planes, scene, settings) for planes in view]
        for camera, view in scene.views.items()
    }
    exposures = learn_exposures(_surroundings(scene, keys, times[0]))
    frames, view = [], scene.views[OWN]
    for time in times:
        around = equalised(_surroundings(scene, keys, time), exposures)
        offsets = (BEFORE, AFTER) if around.has_key_frames else ()
        material = Material(
            {},
            tuple(around.pictures[OWN, offset] for offset in offsets),
            padded(view[time]),
            tuple(padded(view[time + offset]) for offset in offsets),
        )
        coded = CodedFrame(view[time], Stamp(time, 0), settings)
        frames.append(Frame(time, view[time], coded, keys[OWN][time], around, material))
    return frames


def _key_frame(planes: Planes, scene: Scene, settings: ClassicSettings) -> KeyFrame:
    still = stills.encode(settings.key_codec, planes, settings.qp, scene.full_range)
    picture = stills.decode(settings.key_codec, still, (scene.shape,))
    return KeyFrame(8 * len(still.data), padded(picture))


def _surroundings(scene: Scene, keys: dict[int, list[KeyFrame]], time: int) -> Surroundings:
    pictures = {
        (camera, offset): view[time + offset].picture
        for camera, view in keys.items()
        for offset in ((BEFORE, AFTER) if camera == OWN else range(-REACH, REACH + 1))
        if 0 <= time + offset < len(view)
    }
    margins = [(0, -length % MACROBLOCK) for length in scene.shape]
    depths = {camera: np.pad(view[time], margins) for camera, view in scene.depths.items()}
    return Surroundings(pictures, scene.projections, depths)


Levels = NDArray[np.uint8]
"""What each of the 256 levels becomes."""


def learn_exposures(first: Surroundings) -> dict[int, Levels]:
    """Fit a gain and an offset for each side camera. That takes a key frame of the camera's own."""
    if not first.has_key_frames:
        return {}
    own, found = first.pictures[OWN, BEFORE][:1], {}
    for side in first.sides:
        theirs = first.pictures[side, BEFORE][:1]
        # The whole pictures give a start, but they do not show quite the same things.
        match = follow(own, (_levels(theirs[0], own[0])[theirs[0]],), across_views=True)
        found[side] = _levels(match.fetched(theirs)[0], own[0])
    return found


def equalised(around: Surroundings, exposures: dict[int, Levels]) -> Surroundings:
    pictures = {
        place: (exposures[place[0]][planes[0]], *planes[1:]) if place[0] in exposures else planes
        for place, planes in around.pictures.items()
    }
    return replace(around, pictures=pictures)


def _levels(theirs: NDArray[np.uint8] | Floats, ours: NDArray[np.uint8]) -> Levels:
    gain = (ours.std() + 1) / (theirs.std() + 1)
    return to_bytes((np.arange(256.0) - theirs.mean()) * gain + ours.mean())
