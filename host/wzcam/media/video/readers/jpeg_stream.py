"""JPEG pictures, alone or one after another (MJPEG), each checked to be whole.

Pictures are found by their own markers. Whatever lies between them is passed over, so multipart
streams are read however a camera spells its boundaries and lengths.
"""

import re
from collections.abc import Callable, Iterator
from itertools import chain

import av

from wzcam.errors import WzcamError
from wzcam.media.video.av_frames import source_of_frames
from wzcam.media.video.format import STILL_RATE, Source
from wzcam.media.video.readers.damage import BadFrame, without_bad_frames
from wzcam.media.video.readers.jpeg_files import source_of_files

START = re.compile(rb"\xff\xd8\xff[\xc0-\xcf\xdb\xdd\xe0-\xef\xf7\xfe\xff]")
MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")  # restart markers are part of a scan
END = b"\xff\xd9"
START_CODE, END_CODE, SCAN_CODE, FIRST_APPLICATION_CODE = 0xD8, 0xD9, 0xDA, 0xE0
PROGRESSIVE_HEADER = re.compile(rb"\xff\xc2\x00[\x0b\x11\x14]\x08")
# A phone's photo with one of these is followed by a preview, a gain map or a short video.
ATTACHMENT_MARKS = re.compile(rb"\xff\xe2..MPF\0|Camera:(?:MotionPhoto|MicroVideo)", re.DOTALL)
# Without this, FFmpeg leaves the rest of a broken picture blank, and reports success.
STRICT = {"err_detect": "explode"}

READ_BYTES = 1 << 16
MOST_PICTURE_BYTES = 64 << 20
MOST_PADDING_BYTES = 32  # between two segments
LEAST_PICTURE_BYTES = 128


def starts_jpeg_stream(start: bytes) -> bool:
    multipart = start.lstrip().startswith(b"--") and b"image/jp" in start[:512].lower()
    return multipart or bool(START.match(start))


class _Splitter:
    def __init__(self, read: Callable[[int], bytes], name: str) -> None:
        self._read, self._name = read, name
        self._data = bytearray()

    def __iter__(self) -> Iterator[bytes]:
        while True:
            start = self._find(START, 0, 4)
            gap = self._take(len(self._data) if start is None else start)
            if len(gap) > LEAST_PICTURE_BYTES and END in gap:
                yield b""  # a picture whose start is lost
            if start is None:
                return
            yield self._take(self._picture_end())

    def _picture_end(self) -> int:
        offset = 2
        while (found := self._find(MARKER, offset, 2)) is not None:
            code, offset = self._data[found + 1], found + 2
            if code == END_CODE:
                return offset
            if code == START_CODE:
                return found
            if code != SCAN_CODE and self._fill(offset + 2):
                end = offset + int.from_bytes(self._data[offset : offset + 2])
                # Only an application's segment may hold another picture, as a thumbnail.
                may_nest = code >= FIRST_APPLICATION_CODE
                if not self._fill(end + 2) and may_nest:
                    break
                if self._is_marker_near(end) and (
                    may_nest or not START.search(self._data, offset, end + 4)
                ):
                    offset = end
        return len(self._data)

    def _is_marker_near(self, offset: int) -> bool:
        if not MARKER.match(self._data, offset):
            self._fill(offset + MOST_PADDING_BYTES)
        return bool(MARKER.search(self._data, offset, offset + MOST_PADDING_BYTES))

    def _find(self, pattern: re.Pattern[bytes], offset: int, width: int) -> int | None:
        while not (match := pattern.search(self._data, offset)):
            offset = max(offset, len(self._data) - width)
            if not self._fill(len(self._data) + 1):
                return None
        return match.start()

    def _fill(self, length: int) -> bool:
        if length > MOST_PICTURE_BYTES:
            raise WzcamError(f"{self._name}: no whole JPEG in {MOST_PICTURE_BYTES >> 20} MB")
        while len(self._data) < length and (more := self._read(READ_BYTES)):
            self._data += more
        return len(self._data) >= length

    def _take(self, length: int) -> bytes:
        taken = bytes(self._data[:length])
        del self._data[:length]
        return taken


def without_padding(picture: bytes) -> bytes:
    """Return what is worth decoding. The zeros of an unwritten file would decode as a picture."""
    picture = picture.rstrip(b"\0\xff")
    # Some cameras never write the end marker, so only the decoder can tell if the scan is whole.
    # A progressive picture, though, may lack whole scans.
    is_cut = PROGRESSIVE_HEADER.search(picture) and picture.rfind(END) < picture.rfind(b"\xff\xda")
    return b"" if is_cut else picture


def _decode(decoder: av.VideoCodecContext, picture: bytes) -> av.VideoFrame | None:
    if not (picture := without_padding(picture)):
        return None
    packet = av.Packet(len(picture))  # FFmpeg reads a little past the end, so it must allocate
    packet.update(picture)
    try:
        return next(iter(decoder.decode(packet)), None)
    except av.FFmpegError:
        return None


def _new_decoder() -> av.VideoCodecContext:
    decoder = av.CodecContext.create("mjpeg", "r")
    decoder.options = dict(STRICT)
    return decoder


def decode_still(picture: bytes) -> av.VideoFrame | None:
    return _decode(_new_decoder(), picture)


def read_still(read: Callable[[int], bytes], name: str) -> av.VideoFrame:
    return _still(next(iter(_Splitter(read, name)), b""), name)


def _still(picture: bytes, name: str) -> av.VideoFrame:
    if (frame := decode_still(picture)) is None:
        raise WzcamError(f"{name}: the JPEG is damaged or cut off")
    return frame


def open_jpeg_stream(
    read: Callable[[int], bytes], name: str, live: bool = False, *, as_files: bool = False
) -> Source:
    """`read` returns what has arrived, up to a length, and nothing at the end."""
    pictures = iter(_Splitter(read, name))
    if (first := next(pictures, None)) is None:
        raise WzcamError(f"{name}: holds no JPEG picture")
    if not live:
        second = None if ATTACHMENT_MARKS.search(first) else next(pictures, None)
        if second is None and as_files:
            return source_of_files(iter([first]), name, STILL_RATE, 1)
        if second is None:
            return source_of_frames(iter([_still(first, name)]), name, STILL_RATE, 1)
        pictures = chain([second], pictures)
    if as_files:
        return source_of_files(chain([first], pictures), name, None)
    frames = without_bad_frames(_frames(chain([first], pictures), name), name)
    return source_of_frames(frames, name, None)


def _frames(pictures: Iterator[bytes], name: str) -> Iterator[av.VideoFrame | BadFrame]:
    decoder = _new_decoder()
    unfinished: BadFrame | None = None  # if it is the last, the stream itself is cut off
    for number, picture in enumerate(pictures, 1):
        if unfinished:
            yield unfinished
        unfinished, bad = None, BadFrame(f"{name}: frame {number} is damaged or cut short")
        if (frame := _decode(decoder, picture)) is not None:
            yield frame
        elif picture.endswith(END) or not picture:
            yield bad
        else:
            unfinished = bad
    if unfinished:
        raise WzcamError(f"{name}: cut off in frame {number}")
