"""A folder of still images as a video."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from statistics import mode

import av

from wzcam.errors import WzcamError
from wzcam.media.video.av_frames import source_of_frames, upright_size
from wzcam.media.video.format import DEFAULT_RATE, Source
from wzcam.media.video.readers.container import read_image
from wzcam.media.video.readers.damage import BadFrame, warn, without_bad_frames
from wzcam.media.video.readers.jpeg_files import VOTERS, source_of_files
from wzcam.media.video.readers.jpeg_stream import MOST_PICTURE_BYTES, START, read_still

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".webp", ".jp2")


def natural_key(name: str) -> list[str | int]:
    """Sorts `frame2` before `frame10`."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def open_folder(folder: Path, as_files: bool = False) -> Source:
    paths = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in SUFFIXES and not path.name.startswith(".")
    ]
    if not paths:
        raise WzcamError(f"{folder}: the folder holds no images ({' '.join(SUFFIXES)})")
    paths.sort(key=lambda path: (natural_key(path.name), path.name))
    if as_files and any(path.suffix.lower() in (".jpg", ".jpeg") for path in paths):
        return source_of_files(map(_contents, paths), str(folder), DEFAULT_RATE, len(paths))
    frames = without_bad_frames(_images_of_one_size(paths), str(folder))
    return source_of_frames(frames, str(folder), DEFAULT_RATE, len(paths))


def _contents(path: Path) -> bytes:
    """A file that cannot be read is an empty one, and costs its own frame."""
    try:
        with path.open("rb") as file:
            return file.read(MOST_PICTURE_BYTES)
    except OSError as error:
        warn(f"{path}: {error.strerror}")
        return b""


def _images_of_one_size(paths: list[Path]) -> Iterator[av.VideoFrame | BadFrame]:
    images = map(_read, paths)
    opening, sizes = [], []
    for image in images:
        opening.append(image)
        if not isinstance(image, BadFrame):
            sizes.append(upright_size(image))
        if len(sizes) == VOTERS:
            break
    size = mode(sizes or [(0, 0)])
    for path, image in zip(paths, chain(opening, images), strict=True):
        if isinstance(image, BadFrame) or (found := upright_size(image)) == size:
            yield image
        else:
            yield BadFrame(f"{path}: is {found[0]}x{found[1]}, not {size[0]}x{size[1]}")


def _read(path: Path) -> av.VideoFrame | BadFrame:
    try:
        with path.open("rb") as file:
            return (
                read_still(file.read, str(path)) if START.match(file.peek()) else read_image(path)
            )
    except OSError as error:
        return BadFrame(f"{path}: {error.strerror}")
    except WzcamError as error:
        return BadFrame(str(error))
