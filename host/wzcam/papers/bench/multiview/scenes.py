"""The cameras that the bench works on: one to decode, and the one or two beside it.

They are synthetic, or read from a folder of `viewN` videos or stills, numbered from the left.
"""

import re
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np
from PIL import Image

from wzcam.codec.arrays import Floats
from wzcam.errors import WzcamError
from wzcam.media.video import VideoFormat, open_source
from wzcam.media.video.convert import resize
from wzcam.media.video.scene.rig import render_rig
from wzcam.papers.sources.surroundings import LEFT, OWN, RIGHT, Matrix
from wzcam.transport.protocol.types import Planes

RIG = "rig"


@dataclass(frozen=True)
class Scene:
    """Cameras count from the one that is decoded. All have the same size and instants."""

    name: str
    views: dict[int, list[Planes]]  # luma alone, by camera and frame
    cameras: dict[int, str]  # their names
    full_range: bool = False
    projections: dict[int, Matrix] = field(default_factory=dict)
    depths: dict[int, list[Floats]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what was done to make the cameras agree

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.views[OWN][0][0].shape
        return rows, columns

    @property
    def frames(self) -> int:
        return len(self.views[OWN])


def synthetic(frames: int) -> Scene:
    rig, cameras = render_rig(3, frames), (LEFT, OWN, RIGHT)
    return Scene(
        "synthetic rig",
        dict(zip(cameras, rig.views, strict=True)),
        dict(zip(cameras, ("left", "middle", "right"), strict=True)),
        projections=dict(zip(cameras, rig.projections, strict=True)),
        depths={LEFT: rig.depths[0], RIGHT: rig.depths[2]},
    )


_DISPARITY_SPAN = 4  # Middlebury's maps are from view 1 to view 5
_MOST_REDUCTION = 8


def read_folder(name: str, frames: int, suffixes: tuple[str, ...]) -> Scene:
    """Decode the second camera, or else the one after a camera that has a disparity map."""
    folder = Path(name)
    files = _views(folder, name, suffixes)
    numbers = sorted(files)
    maps = (n for n in numbers[:-1] if _map_path(folder, n).is_file())
    mapped = next(maps, None)
    first = 0 if mapped is None else numbers.index(mapped)
    chosen = dict(zip((LEFT, OWN, RIGHT), numbers[first:], strict=False))

    with open_source(files[chosen[OWN]], gray=True) as source:
        video, views = source.format, {OWN: list(islice(source, frames))}
    notes: list[str] = []
    for side in sorted(chosen.keys() - {OWN}):
        views[side] = _matched(files[chosen[side]], video, len(views[OWN]), notes)
    shortest = min(views, key=lambda camera: len(views[camera]))
    length = len(views[shortest])
    if any(len(view) > length for view in views.values()):
        notes.append(f"{files[chosen[shortest]].stem} ends early, so all stop at frame {length}")
    scene = Scene(
        folder.resolve().name,
        {camera: view[:length] for camera, view in views.items()},
        {camera: files[number].stem for camera, number in chosen.items()},
        video.full_range,
        notes=notes,
    )
    if mapped is None:
        return scene
    if length > 1:
        notes.append(f"{_map_path(folder, mapped).name} is left out: it describes a still")
        return scene
    # Any calibration serves that turns the depth back into the same disparity.
    shifts = {camera: (mapped - number) / _DISPARITY_SPAN for camera, number in chosen.items()}
    projections = {c: np.column_stack([np.eye(3), (shift, 0, 0)]) for c, shift in shifts.items()}
    depth = _depth(_map_path(folder, mapped), scene.shape)
    return replace(scene, projections=projections, depths={LEFT: [depth]})


def _views(folder: Path, name: str, suffixes: tuple[str, ...]) -> dict[int, Path]:
    if not name or not folder.is_dir():
        raise WzcamError(f"{name}: is not a folder; name one that holds view0.mkv, view1.mkv, ...")
    files: dict[int, Path] = {}
    for path in sorted(folder.iterdir()):
        match = re.fullmatch(r"view(\d+)", path.stem)
        if match and path.suffix.lower() in suffixes:
            other = files.setdefault(int(match[1]), path)
            if other != path:
                raise WzcamError(f"{name}: {other.name} and {path.name} are the same camera")
    if len(files) < 2:
        raise WzcamError(
            f"{name}: needs two cameras or more, as view0.mkv, view1.mkv, ..., but has {len(files)}"
        )
    return files


def _matched(path: Path, video: VideoFormat, frames: int, notes: list[str]) -> list[Planes]:
    """Return a camera's frames nearest in time to those of `video`, and at its size."""
    with open_source(path, gray=True) as source:
        found = source.format
        wanted = [round(frame * found.rate / video.rate) for frame in range(frames)]
        kept = {
            number: resize(planes, video)
            for number, planes in enumerate(islice(source, wanted[-1] + 1))
            if number in wanted
        }
    if found.shapes != video.shapes:
        sizes = (f"{each.width}x{each.height}" for each in (found, video))
        notes.append("{} is resized from {} to {}".format(path.stem, *sizes))
    if found.rate != video.rate and frames > 1:
        rates = (f"{float(each.rate):.4g}" for each in (found, video))
        notes.append("{} has {} frames/s, not {}, and is paired by time".format(path.stem, *rates))
    return [kept[number] for number in wanted if number in kept]


def _map_path(folder: Path, number: int) -> Path:
    return folder / f"disp{number}_fullsize.png"


def _depth(path: Path, shape: tuple[int, int]) -> Floats:
    """The views are the map's top left part, reduced by the largest whole factor that fits."""
    try:
        with Image.open(path) as image:
            factor = min(image.height // shape[0], image.width // shape[1])
            if not 1 <= factor <= _MOST_REDUCTION or image.mode != "L":
                raise WzcamError(
                    f"{path}: a disparity map must be 8-bit grey, and 1 to {_MOST_REDUCTION} "
                    f"times the views' {shape[1]}x{shape[0]}"
                )
            full = np.asarray(image, np.float32)
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise WzcamError(f"{path}: cannot be read as a picture") from error
    disparity = full[factor // 2 :: factor, factor // 2 :: factor][: shape[0], : shape[1]]
    return np.divide(factor, disparity, out=np.zeros_like(disparity), where=disparity > 0)
