"""Checks on where output goes, made before any work starts."""

import os
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

from wzcam.errors import WzcamError

VIDEO_SUFFIXES = (".y4m", ".yuv", ".mkv", ".mp4", ".mov", ".avi", ".webm", ".ts")
FILE_TIME = "%Y%m%dT%H%M%SZ"  # in a file's name


def numbered(path: Path) -> Iterator[Path]:
    """Yield NAME-2, NAME-3 and so on."""
    return (path.with_stem(f"{path.stem}-{number}") for number in count(2))


def check_output_path(path: Path, inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Raise unless `path` can be written without harming any of `inputs`. Touches nothing."""
    target = Path(os.path.realpath(path))
    for name in inputs:
        if _would_harm(target, os.fspath(name)):
            raise WzcamError(f"{path}: writing it would overwrite or alter the input {name}")
    if os.path.isdir(target):
        raise WzcamError(f"{path}: is a folder; the output needs a file name")
    if not os.path.isdir(target.parent):
        raise WzcamError(f"{path}: there is no folder {path.parent}")
    if not os.access(path if os.path.exists(path) else target.parent, os.W_OK):
        raise WzcamError(f"{path}: no permission to write it")


def _would_harm(target: Path, name: str) -> bool:
    if name == "-":
        return _same_file(target, 0)  # the shell may have opened it as standard input
    if not os.path.isdir(name):
        return _same_file(target, name)
    # A new picture in an image folder would become one of its frames.
    from wzcam.media.video.readers.images import SUFFIXES

    joins_folder = target.suffix.lower() in SUFFIXES and _same_file(target.parent, name)
    images = (entry for entry in Path(name).iterdir() if entry.suffix.lower() in SUFFIXES)
    return joins_folder or any(_same_file(target, str(image)) for image in images)


def _same_file(path: Path, other: str | int) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.stat(other))
    except OSError:
        return False
