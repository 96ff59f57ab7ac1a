"""A webcam, through the capture back end that FFmpeg has for each system."""

import sys
from contextlib import ExitStack
from fractions import Fraction

import av

from wzcam.errors import WzcamError
from wzcam.media.video.container import read_container
from wzcam.media.video.format import Size
from wzcam.media.video.source import Source


def device_for(name: str, platform: str) -> tuple[str, str]:
    """FFmpeg's back end and device for `webcam`, `webcam:WHICH` or `/dev/videoN`."""
    if name.startswith("/dev/"):
        return "v4l2", name
    which = name.partition(":")[2]
    if platform == "darwin":
        return "avfoundation", f"{which or 0}:none"
    if platform == "win32":
        if not which:
            raise WzcamError('on Windows a webcam needs its name, as in "webcam:USB Camera"')
        return "dshow", f"video={which}"
    return "v4l2", f"/dev/video{which or 0}"


def open_webcam(
    name: str, size: Size | None, rate: Fraction | None, resources: ExitStack
) -> Source:
    backend, device = device_for(name, sys.platform)
    options = {}
    if size:
        options["video_size"] = f"{size[0]}x{size[1]}"
    # AVFoundation's own default, 29.97, is one that most cameras refuse.
    if rate or backend == "avfoundation":
        options["framerate"] = str(rate or 30)
    try:
        container = resources.enter_context(av.open(device, "r", backend, options))
    except (av.FFmpegError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise WzcamError(f"cannot open the webcam {device}: {cause}") from error
    source = read_container(container, name, None)
    source.live = True
    return source
