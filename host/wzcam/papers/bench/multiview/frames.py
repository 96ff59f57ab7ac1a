"""The frames of a scene that are Wyner-Ziv coded, and what the host knows around each.

As in the thesis, the side cameras send only key frames, and the camera itself every second one.
"""

from dataclasses import dataclass

import numpy as np

from wzcam.media import stills
from wzcam.papers.bench.multiview.fusions import Material
from wzcam.papers.bench.multiview.scenes import Scene
from wzcam.papers.classic.coded_frame import CodedFrame
from wzcam.papers.classic.opening import Stamp
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.transform import MACROBLOCK, padded
from wzcam.papers.sources.diagonal import REACH
from wzcam.papers.sources.exposure import equalised, learn_exposures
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
