"""A folder of still images as a video."""

import re
from collections.abc import Iterator
from pathlib import Path

import av

from wzcam.errors import WzcamError
from wzcam.media.video.av_frames import has_colour, is_full_range, planes_of, upright_size
from wzcam.media.video.container import open_container
from wzcam.media.video.format import Source, VideoFormat
from wzcam.transport.protocol.types import Planes

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".webp", ".jp2")


def natural_key(name: str) -> list[str | int]:
    """Sorts `frame2` before `frame10`."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def open_folder(folder: Path) -> Source:
    paths = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in SUFFIXES and not path.name.startswith(".")
    ]
    if not paths:
        raise WzcamError(f"{folder}: the folder holds no images ({' '.join(SUFFIXES)})")
    paths.sort(key=lambda path: (natural_key(path.name), path.name))
    first = _read_image(paths[0])
    size = upright_size(first)
    video = VideoFormat(*size, has_colour(first), full_range=is_full_range(first))

    def frames() -> Iterator[Planes]:
        for path in paths:
            image = _read_image(path)
            if (found := upright_size(image)) != size:
                raise WzcamError(
                    f"{path}: is {found[0]}x{found[1]}, but {paths[0].name} is {size[0]}x{size[1]}"
                )
            yield planes_of(image, video)

    return Source(str(folder), video, frames(), len(paths))


def _read_image(path: Path) -> av.VideoFrame:
    with open_container(path, str(path)) as container:
        try:
            return next(container.decode(video=0))
        except (av.FFmpegError, StopIteration, IndexError) as error:
            raise WzcamError(f"{path}: not an image, or cut off") from error
