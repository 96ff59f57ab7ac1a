"""Work out what kind of input a name stands for, and open it."""

import os
import re
import sys
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from io import BufferedReader
from itertools import chain, islice
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.media.video import raw, y4m
from wzcam.media.video.format import Size, Source, check_size, fit_size, wire_rate

SCENE = "scene"
STANDARD_INPUT = "-"


def open_source(
    name: str | os.PathLike[str],
    *,
    gray: bool = False,
    frames: int | None = None,
    size: Size | None = None,
    scale: Size | None = None,
    fit: Size | None = None,
    rate: Fraction | None = None,
    seed: int = 1,
) -> Source:
    """Open a video file, an image folder, a webcam, `-` (standard input) or `scene` (built in).

    `gray` keeps the Y plane alone and `frames` stops after that many. `size` is that of raw
    .yuv input or the one to ask a webcam for; `scale` resizes the picture, or `fit` shrinks it
    into a box; `rate` overrides the input's frame rate; `seed` varies the built-in scene. The
    first frame is read at once, so an unusable input raises `WzcamError` here.
    """
    name = os.fspath(name)
    if scale:
        check_size(scale, "the size to scale to")
    with ExitStack() as resources:
        if name == SCENE and not os.path.isfile(name):
            from wzcam.media.video.scene import open_scene

            source = open_scene(scale or size, frames, seed)
        else:
            source = _open_named(name, size, rate, resources)
        found = source.format.width, source.format.height
        scale = scale or fit_size(found, fit or found)
        check_size(scale, source.name)
        first = next(source.frames, None)
        if first is None:
            raise WzcamError(f"{source.name}: holds no frames")
        source.frames = islice(chain([first], source.frames), frames)
        source.resources = resources.pop_all()
    if frames is not None:
        source.frame_count = min(frames, source.frame_count or frames)
    source.format = replace(source.format, rate=wire_rate(rate or source.format.rate))
    if gray:
        source.format = replace(source.format, colour=False)
        source.frames = (planes[:1] for planes in source.frames)
    if scale != found:
        from wzcam.media.video.convert import resize

        source.format = scaled = replace(source.format, width=scale[0], height=scale[1])
        source.frames = (resize(planes, scaled) for planes in source.frames)
    return source


def _open_named(
    name: str, size: Size | None, rate: Fraction | None, resources: ExitStack
) -> Source:
    try:
        if name == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise WzcamError("standard input: nothing is piped in")
            stream = resources.enter_context(open(sys.stdin.fileno(), "rb", closefd=False))  # noqa: SIM115
            return _open_stream(stream, "standard input", None, size, resources)
        path = Path(name)
        if name.startswith("/dev/video") or (name.split(":")[0] == "webcam" and not path.exists()):
            from wzcam.media.video.container import open_webcam

            return open_webcam(name, size, rate, resources)
        if name and path.is_dir():
            from wzcam.media.video.images import open_folder

            return open_folder(path)
        if re.search(r"%\d*d|\*", path.name) and not path.exists():
            raise WzcamError(f"{name}: for a sequence of images, name their folder")
        stream = resources.enter_context(open(name, "rb"))  # noqa: SIM115
        return _open_stream(stream, name, path, size, resources)
    except OSError as error:
        raise WzcamError(f"{name}: {error.strerror or error}") from error


def _open_stream(
    stream: BufferedReader, name: str, path: Path | None, size: Size | None, resources: ExitStack
) -> Source:
    start = stream.peek(len(y4m.MAGIC))
    if not start:
        raise WzcamError(f"{name}: is empty")
    # A pipe may have delivered only part of the signature so far.
    if y4m.MAGIC.startswith(start[: len(y4m.MAGIC)]):
        return y4m.open_y4m(stream, name)
    if path and path.suffix.lower() in raw.SUFFIXES:
        return raw.open_raw(stream, name, size or raw.size_in_name(path), path)
    if size:
        if path and path.is_file():
            raise WzcamError(f"{name}: --size describes raw .yuv input; --scale resizes a video")
        return raw.open_raw(stream, name, size)

    from wzcam.media.video.container import open_file

    return open_file(path if path and path.is_file() else stream, name, resources)
