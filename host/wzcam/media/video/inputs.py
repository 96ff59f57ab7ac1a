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
from typing import Any

from wzcam.errors import WzcamError
from wzcam.media.video import raw, y4m
from wzcam.media.video.convert import resize
from wzcam.media.video.format import Size, Source, check_size, fit_size, wire_rate
from wzcam.media.video.readers.damage import warn
from wzcam.media.video.readers.levels import Levels, choose_and_narrow, narrow

SCENE = "scene"
STANDARD_INPUT = "-"
ADDRESS = re.compile(r"[a-zA-Z][a-zA-Z0-9+]+://")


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
    levels: Levels | None = None,
    _as_files: bool = False,
) -> Source:
    """Open a video file, an image folder, a webcam, a camera's address, `-` or `scene`.

    `gray` keeps the Y plane alone and `frames` stops after that many. `size` is that of raw
    .yuv input or the one to ask a webcam for; `scale` resizes the picture, or `fit` shrinks it
    into a box; `rate` overrides the input's frame rate; `seed` varies the built-in scene;
    `levels` are the values of deep grey that become black and white. The first frame is read at
    once, so an unusable input raises `WzcamError` here. Frames that are left out, and whatever
    had to be assumed, are warnings of the logger `wzcam.media.video`.
    """
    name = os.fspath(name)
    if scale:
        check_size(scale, "the size to scale to")
    with ExitStack() as resources:
        if name == SCENE and not os.path.isfile(name):
            from wzcam.media.video.scene import open_scene

            source = open_scene(scale or size, frames, seed)
        else:
            source = _open_named(name, size, rate, resources, _as_files)
        found = source.format.width, source.format.height
        scale = scale or fit_size(found, fit or found)
        check_size(scale, source.name)
        if source.holds_files and scale != found:
            raise WzcamError(f"{source.name}: JPEG files that go untouched cannot be resized")
        source.frames = islice(source.frames, frames or None)
        _narrow_grey(source, levels, can_read_ahead=os.path.isfile(name) or os.path.isdir(name))
        first = next(source.frames, None)
        if first is None:
            raise WzcamError(f"{source.name}: holds no frames")
        source.frames = islice(chain([first], source.frames), frames)
        source.resources = resources.pop_all()
    if not (rate or source.states_rate):
        warn(f"{source.name}: states no frame rate; taken as {source.format.rate}, or give --fps")
    if frames is not None:
        source.frame_count = min(frames, source.frame_count or frames)
    source.format = replace(source.format, rate=wire_rate(Fraction(rate or source.format.rate)))
    if gray:
        source.format = replace(source.format, colour=False)
        source.frames = (planes[:1] for planes in source.frames)
    if scale != found:
        source.format = scaled = replace(source.format, width=scale[0], height=scale[1])
        source.frames = (resize(planes, scaled) for planes in source.frames)
    return source


def open_jpeg_files(name: str, **options: Any) -> Source:
    """As `open_source`, but each frame is a JPEG file: the input's own, if it has any."""
    from wzcam.media.video.readers.jpeg_files import SENSOR, as_a_sensor_would

    source = open_source(name, **options, _as_files=True)
    if not source.holds_files:
        how = "quality {quality}, {subsampling}".format(**SENSOR)
        warn(f"{source.name}: holds no JPEG files, so they are made as by a sensor ({how})")
        as_a_sensor_would(source)
    return source


def _narrow_grey(source: Source, levels: Levels | None, can_read_ahead: bool) -> None:
    bits, name, video = source.grey_bits, source.name, source.format
    if bits == 8:
        if levels:
            raise WzcamError(f"{name}: --levels is for grey pictures of more than 8 bits")
        return
    pictures = (planes[0] for planes in source.frames)
    if not levels:
        source.frames, stretched = choose_and_narrow(
            pictures, bits, video.full_range, name, can_read_ahead
        )
    elif 0 <= levels[0] < levels[1] < 2**bits:
        source.frames, stretched = narrow(pictures, bits, levels, name, warns=False), True
    else:
        raise WzcamError(f"{name}: --levels must rise, within 0:{2**bits - 1}")
    source.format, source.grey_bits = replace(video, full_range=video.full_range or stretched), 8


def _open_named(
    name: str, size: Size | None, rate: Fraction | None, resources: ExitStack, as_files: bool
) -> Source:
    if ADDRESS.match(name):
        from wzcam.media.video.readers.network import open_address

        if size:
            raise WzcamError("--size cannot be asked of a camera's address; --scale resizes it")
        return open_address(name, rate, resources, as_files)
    try:
        if name == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise WzcamError("standard input: nothing is piped in")
            stream = resources.enter_context(open(sys.stdin.fileno(), "rb", closefd=False))  # noqa: SIM115
            return _open_stream(stream, "standard input", None, size, resources, as_files)
        path = Path(name)
        if name.startswith("/dev/video") or (name.split(":")[0] == "webcam" and not path.exists()):
            from wzcam.media.video.readers.container import open_webcam

            return open_webcam(name, size, rate, resources)
        if name and path.is_dir():
            from wzcam.media.video.readers.images import open_folder

            return open_folder(path, as_files)
        if re.search(r"%\d*d|\*", path.name) and not path.exists():
            raise WzcamError(f"{name}: for a sequence of images, name their folder")
        stream = resources.enter_context(open(name, "rb"))  # noqa: SIM115
        return _open_stream(stream, name, path, size, resources, as_files)
    except OSError as error:
        raise WzcamError(f"{name}: {error.strerror or error}") from error


def _open_stream(
    stream: BufferedReader,
    name: str,
    path: Path | None,
    size: Size | None,
    resources: ExitStack,
    as_files: bool,
) -> Source:
    start = stream.peek(len(y4m.MAGIC))
    if not start:
        raise WzcamError(f"{name}: is empty")
    # A pipe may have delivered only part of the signature so far.
    if y4m.MAGIC.startswith(start[: len(y4m.MAGIC)]):
        return y4m.open_y4m(stream, name)
    if path and raw.is_raw(path, size):
        return raw.open_raw(stream, name, size or raw.size_in_name(path), path)
    if size:
        if path and path.is_file():
            raise WzcamError(
                f"{name}: --size describes raw input, named .yuv or for what it holds "
                "(_rgb565.raw, _gray.raw); --scale resizes a video"
            )
        return raw.open_raw(stream, name, size)

    from wzcam.media.video.readers.container import open_file
    from wzcam.media.video.readers.jpeg_stream import open_jpeg_stream, starts_jpeg_stream

    if starts_jpeg_stream(start):
        return open_jpeg_stream(stream.read1, name, as_files=as_files)
    return open_file(path if path and path.is_file() else stream, name, resources, as_files)
