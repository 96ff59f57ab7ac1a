"""Any video that FFmpeg's libraries can read, through PyAV: a file, a pipe or a webcam."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO, cast

import av
from av.container import InputContainer
from av.stream import Disposition

from wzcam.errors import WzcamError
from wzcam.media.video.av_frames import source_of_frames
from wzcam.media.video.format import DEFAULT_RATE, STILL_RATE, Size, Source
from wzcam.media.video.readers.damage import BadFrame, warn, without_bad_frames
from wzcam.media.video.readers.jpeg_files import source_of_files
from wzcam.media.video.readers.jpeg_stream import STRICT, open_jpeg_stream, without_padding
from wzcam.media.video.readers.lengths import CountedPipe, has_all_bytes
from wzcam.media.video.readers.rates import is_image_format, mean_rate, stated_rate

TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as ANSI art
JPEG_FORMATS = ("jpeg_pipe", "mjpeg", "mpjpeg")
FORMATS_WITH_DURATION = ("matroska", "mov", "avi", "flv")
FORMATS_WITH_FULL_INDEX = ("mov", "avi")


def open_container(file: Path | CountedPipe, name: str) -> InputContainer:
    # An absolute path cannot be mistaken for a URL, nor a % in it for a sequence pattern.
    target = str(file.absolute()) if isinstance(file, Path) else cast(BinaryIO, file)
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


def open_file(
    file: Path | BinaryIO, name: str, resources: ExitStack, as_files: bool = False
) -> Source:
    origin = file if isinstance(file, Path) else CountedPipe(file)
    container = resources.enter_context(open_container(origin, name))
    if isinstance(file, Path) and container.format.name in JPEG_FORMATS:
        # It begins within a picture, as a capture of a running stream does.
        return open_jpeg_stream(
            resources.enter_context(file.open("rb")).read, name, as_files=as_files
        )
    return read_container(container, name, origin, as_files)


def read_container(
    container: InputContainer,
    name: str,
    file: Path | CountedPipe | None = None,
    as_files: bool = False,
) -> Source:
    """`file` is what the container was opened from, or None for a camera."""
    stream = _video_stream(container, name)
    rate = stated_rate(container, stream)
    if rate and isinstance(file, Path):
        with open_container(file, name) as again:
            mean = mean_rate(again, _video_stream(again, name))
        # Every frame of a variable-rate clip is kept, so only its mean rate preserves its length.
        if mean and (abs(mean / rate - 1) > 0.02 or mean == stream.codec_context.framerate):
            rate = mean
    count = stream.frames or round((container.duration or 0) / av.time_base * (rate or 0))
    if as_files and stream.codec_context.name == "mjpeg":
        return source_of_files(_files(container, stream, name), name, rate, count or None)
    frames = without_bad_frames(_decode(container, stream, name, file), name)
    if is_image_format(container):
        opening = list(islice(frames, 2))
        frames = chain(opening, frames)
        rate, count = (STILL_RATE, 1) if len(opening) == 1 else (None, 0)
    return source_of_frames(frames, name, rate, count or None)


def _files(container: InputContainer, stream: av.VideoStream, name: str) -> Iterator[bytes]:
    try:
        yield from (bytes(packet) for packet in container.demux(stream) if packet.size)
    except av.FFmpegError as error:
        raise WzcamError(f"{name}: damaged or cut off ({error.strerror})") from error


def read_image(path: Path) -> av.VideoFrame:
    with open_container(path, str(path)) as container:
        for frame in _decode(container, _video_stream(container, str(path)), str(path), path):
            if not isinstance(frame, BadFrame):
                return frame
    raise WzcamError(f"{path}: not an image, or cut off")


def _video_stream(container: InputContainer, name: str) -> av.VideoStream:
    for stream in container.streams.video:
        if not stream.disposition & Disposition.attached_pic:
            if stream.codec_context is None:
                raise WzcamError(f"{name}: its video is in a codec that FFmpeg cannot decode")
            return stream
    raise WzcamError(f"{name}: has no video stream")


def _decode(
    container: InputContainer, stream: av.VideoStream, name: str, file: Path | CountedPipe | None
) -> Iterator[av.VideoFrame | BadFrame]:
    codec = stream.codec_context.name
    # The strict TIFF decoder would refuse every tag that it does not know.
    if codec == "mjpeg" or (is_image_format(container) and codec != "tiff"):
        stream.codec_context.options = dict(STRICT)
    packets, end_seconds = 0, 0.0
    partial: BadFrame | None = None  # if it is the last, the file itself is cut off
    # MPEG-TS also marks whole packets, where two recordings were joined; its decoder must judge.
    trusts_marks, doubted = container.format.name != "mpegts", False
    try:
        # All streams count towards the end, since the sound may outlast the picture.
        for packet in container.demux():
            stamp = packet.dts if packet.pts is None else packet.pts
            if stamp is not None and packet.time_base:
                end = float((stamp + (packet.duration or 0)) * packet.time_base)
                end_seconds = max(end_seconds, end)
            if packet.stream is not stream or not packet.size:
                continue
            packets += 1
            if partial:
                yield partial
            partial, bad = None, BadFrame(f"{name}: frame {packets} is damaged or cut short")
            if packet.is_corrupt and trusts_marks:
                partial = bad
                continue
            if packet.is_corrupt and not doubted:
                doubted = True
                warn(f"{name}: has a gap or a join near frame {packets}")
            yield from _frames_of(stream, packet, bad)
    except av.FFmpegError as error:
        yield from _frames_of(stream, None, BadFrame(f"{name}: its last frame is damaged"))
        cause = "damaged or cut off" if file else "the stream was lost"
        detail = "timed out" if isinstance(error, av.ExitError) else error.strerror
        # FFmpeg's error holds a camera's whole address, with its password.
        raise WzcamError(f"{name}: {cause} after frame {packets} ({detail})") from None
    yield from _frames_of(stream, None, BadFrame(f"{name}: its last frame is damaged"))
    if partial:
        raise WzcamError(f"{name}: damaged or cut off after frame {packets - 1}")
    if file:
        _check_complete(container, stream, name, file, packets, end_seconds)


def _frames_of(
    stream: av.VideoStream, packet: "av.Packet[Any] | None", bad: BadFrame
) -> list[av.VideoFrame | BadFrame]:
    """Decode a packet, or with None, the frames that the decoder still holds."""
    if packet is not None and stream.codec_context.name == "mjpeg":
        if not (length := len(without_padding(data := bytes(packet)))):
            return [bad]
        if length < len(data):
            packet = av.Packet(length)
            packet.update(data[:length])
    try:
        frames = stream.codec_context.decode(packet)
    except av.FFmpegError:
        return [bad]
    return [bad if frame.is_corrupt else frame for frame in frames]


def _check_complete(
    container: InputContainer,
    stream: av.VideoStream,
    name: str,
    file: Path | CountedPipe,
    packets: int,
    end_seconds: float,
) -> None:
    """FFmpeg reports a cut-off file as an ordinary end, so compare with the header's promise."""
    kind = container.format.name
    if not kind.startswith(FORMATS_WITH_DURATION) or not container.duration:
        return
    promised = container.duration / av.time_base
    if kind == "avi" and stream.time_base:  # FFmpeg shortens the duration of a file that is cut
        promised = max(promised, float(stream.frames * stream.time_base))
    slack = max(0.1, 1.5 / float(stream.average_rate or DEFAULT_RATE))
    is_short, is_whole = end_seconds < promised - slack, has_all_bytes(file, kind)
    unread = len(stream.index_entries) - packets if kind.startswith(FORMATS_WITH_FULL_INDEX) else 0
    # An AVI that was written to a pipe, or never closed, has only a placeholder for its length.
    if is_short and not is_whole and not (kind == "avi" and is_whole is None):
        raise WzcamError(f"{name}: cut off at {end_seconds:.1f} s of {promised:.1f} s")
    if unread > 0:
        warn(f"{name}: {unread} of the frames in its index could not be read")
    elif is_short and not kind.startswith(FORMATS_WITH_FULL_INDEX):
        warn(
            f"{name}: its frames end at {end_seconds:.1f} s of a stated {promised:.1f} s; "
            "the header is wrong, or the rest is damaged"
        )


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
    source = read_container(container, name)
    source.live = True
    return source
