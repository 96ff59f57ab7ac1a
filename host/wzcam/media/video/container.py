"""Any video that FFmpeg's libraries can read, through PyAV: a file, a pipe or a webcam."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

import av
from av.container import InputContainer
from av.stream import Disposition

from wzcam.errors import WzcamError
from wzcam.media.video.av_frames import has_colour, is_full_range, planes_of, upright_size
from wzcam.media.video.format import DEFAULT_RATE, Size, Source, VideoFormat

TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as ANSI art
FORMATS_WITH_DURATION = ("matroska", "mov", "avi", "flv")
RATE_PROBE_PACKETS = 3000


def open_container(file: Path | BinaryIO, name: str) -> InputContainer:
    # An absolute path cannot be mistaken for a URL, nor a % in it for a sequence pattern.
    target = str(file.absolute()) if isinstance(file, Path) else file
    try:
        container = av.open(target, "r", options={"pattern_type": "none"}, metadata_errors="ignore")
    except av.FFmpegError as error:
        if name.endswith((".wz", ".wzr")):
            raise WzcamError(f"{name}: not a video; 'wzcam decode' makes one from it") from error
        raise WzcamError(f"{name}: not a video, or cut off ({error.strerror})") from error
    if container.format.name in TEXT_FORMATS:
        container.close()
        raise WzcamError(f"{name}: not a video")
    return container


def open_file(file: Path | BinaryIO, name: str, resources: ExitStack) -> Source:
    container = resources.enter_context(open_container(file, name))
    return read_container(container, name, _mean_rate(file) if isinstance(file, Path) else None)


def read_container(container: InputContainer, name: str, mean_rate: Fraction | None) -> Source:
    stream = _video_stream(container, name)
    frames = _decode(container, stream, name)
    first = next(frames, None)
    if first is None:
        raise WzcamError(f"{name}: holds no frames; it is not a video, or is cut off")
    rate = stream.guessed_rate or stream.average_rate or DEFAULT_RATE
    # Every frame of a variable-rate clip is kept, so only its mean rate preserves its length.
    if mean_rate and abs(mean_rate / rate - 1) > 0.02:
        rate = mean_rate
    video = VideoFormat(*upright_size(first), has_colour(first), rate, is_full_range(first))
    frame_count = stream.frames or round((container.duration or 0) / av.time_base * rate)
    planes = (planes_of(frame, video) for frame in chain([first], frames))
    return Source(name, video, planes, frame_count or None)


def _video_stream(container: InputContainer, name: str) -> av.VideoStream:
    for stream in container.streams.video:
        if not stream.disposition & Disposition.attached_pic:
            if stream.codec_context is None:
                raise WzcamError(f"{name}: its video is in a codec that FFmpeg cannot decode")
            return stream
    raise WzcamError(f"{name}: has no video stream")


def _mean_rate(path: Path) -> Fraction | None:
    """Frames a second by the time stamps, which is not always what the header claims."""
    with open_container(path, str(path)) as container:
        stream = _video_stream(container, str(path))
        try:
            packets = islice(container.demux(stream), RATE_PROBE_PACKETS)
            stamps = [packet.pts for packet in packets if packet.pts is not None]
        except av.FFmpegError:
            return None  # decoding will meet the same fault, and report it in its place
        if len(set(stamps)) < 3 or not stream.time_base:
            return None
        rate = (len(stamps) - 1) / ((max(stamps) - min(stamps)) * stream.time_base)
        return rate.limit_denominator(1001)


def _decode(
    container: InputContainer, stream: av.VideoStream, name: str
) -> Iterator[av.VideoFrame]:
    decoded, end_seconds = 0, 0.0
    try:
        # All streams count towards the end, since the sound may outlast the picture.
        for packet in container.demux():
            stamp = packet.dts if packet.pts is None else packet.pts
            if stamp is not None and packet.time_base:
                end = float((stamp + (packet.duration or 0)) * packet.time_base)
                end_seconds = max(end_seconds, end)
            if packet.stream is not stream:
                continue
            if packet.is_corrupt:
                raise WzcamError(f"{name}: damaged or cut off after frame {decoded}")
            for frame in stream.decode(packet):
                decoded += 1
                yield frame
    except av.FFmpegError as error:
        raise WzcamError(
            f"{name}: damaged or cut off after frame {decoded} ({error.strerror})"
        ) from error
    _check_complete(container, stream, name, end_seconds)


def _check_complete(
    container: InputContainer, stream: av.VideoStream, name: str, end_seconds: float
) -> None:
    """FFmpeg reports a cut-off file as an ordinary end, so compare with the header's promise."""
    if not container.format.name.startswith(FORMATS_WITH_DURATION) or not container.duration:
        return
    promised = container.duration / av.time_base
    slack = max(0.1, 1.5 / float(stream.average_rate or DEFAULT_RATE))
    if end_seconds < promised - slack:
        raise WzcamError(f"{name}: cut off at {end_seconds:.1f} s of {promised:.1f} s")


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
