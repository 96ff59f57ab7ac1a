"""JPEG and x264 set up for a link that loses packets, each with the best concealment to hand."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeAlias

import av

from wzcam.media.stills import h264, jpeg
from wzcam.media.stills.ffmpeg import cropped
from wzcam.media.video.av_frames import frame_of
from wzcam.tools.bench import stills, x264
from wzcam.tools.bench.on_air import PACKET_BYTES
from wzcam.tools.bench.rivals import X264_ALL
from wzcam.transport.protocol.types import Planes

REFRESH_FRAMES = 12  # as wzcam's
_SLICES = (1, 5)  # H.264's unit types

Arrives: TypeAlias = Callable[[], bool]
"""Says of each packet in turn whether it gets through."""


class Stream(Protocol):
    size_bytes: int

    def receive(self, arrives: Arrives) -> Iterator[Planes]:
        """Yield a picture for each frame."""


class JpegStream:
    """Restart markers make each row of blocks stand alone. A lost row shows the frame before."""

    def __init__(self, frames: Sequence[Planes], quality: int) -> None:
        files = [jpeg.jpeg_file(planes, quality, restart_rows=1) for planes in frames]
        scans = [file[file.index(jpeg.START_OF_SCAN) :] for file in files]
        self.size_bytes = sum(map(len, scans))
        self._files = files
        self._rows = [[len(row) + 2 for row in re.split(rb"\xff[\xd0-\xd7]", s)] for s in scans]
        self._blank = x264.grey(frames[0])

    def receive(self, arrives: Arrives) -> Iterator[Planes]:
        shown = self._blank
        heights = (16, 8, 8) if len(shown) > 1 else (8,)
        for picture, rows in zip(stills.decode_jpeg(self._files), self._rows, strict=True):
            shown = tuple(plane.copy() for plane in shown)
            room, arrived = 0, False
            for row, size in enumerate(rows):
                if size > room:
                    packets = -(-size // PACKET_BYTES)
                    fates = [arrives() for _ in range(packets)]
                    room, arrived = packets * PACKET_BYTES, all(fates)
                room -= size
                for old, new, height in zip(shown, picture, heights, strict=True):
                    if arrived:
                        old[row * height :][:height] = new[row * height :][:height]
            yield shown


class X264Stream:
    """A slice a packet, and intra refresh. Parameter sets always arrive, and FFmpeg conceals."""

    def __init__(self, frames: Sequence[Planes], qp: int, preset: str) -> None:
        parameters = f"slice-max-size={PACKET_BYTES}:intra-refresh=1:keyint={REFRESH_FRAMES}:ref=1"
        encoder = h264.open_encoder(frame_of(frames[0], full_range=False), qp, preset, parameters)
        self._blank = x264.grey(frames[0])
        self._units: list[list[bytes]] = []
        for number, planes in enumerate(frames):
            frame = frame_of(planes, full_range=False)
            frame.pts = number
            (packet,) = encoder.encode(frame)
            units = h264.units_of(bytes(packet))
            self._units.append([unit for unit in units if h264.unit_type(unit) != h264.SEI])
        self.size_bytes = sum(len(unit) for units in self._units for unit in units)

    def receive(self, arrives: Arrives) -> Iterator[Planes]:
        decoder = av.CodecContext.create("h264", "r")
        decoder.thread_count = 1
        decoder.options = {"flags": "+output_corrupt+low_delay", "flags2": "+showall"}
        pictures: dict[int | None, Planes] = {}
        for number, units in enumerate(self._units):
            kept = [unit for unit in units if h264.unit_type(unit) not in _SLICES or arrives()]
            if kept:
                packet = av.Packet(b"".join(h264.START_CODE + unit for unit in kept))
                packet.pts = number
                with suppress(av.InvalidDataError):  # the last picture stays, and is scored
                    for frame in decoder.decode(packet):
                        pictures[frame.pts] = cropped(frame, [p.shape for p in self._blank])
        shown = self._blank
        for number in range(len(self._units)):
            shown = pictures.get(number, shown)
            yield shown


@dataclass(frozen=True)
class LossyRival:
    code: Callable[[Sequence[Planes], int], Stream]
    settings: Sequence[int]  # from the fewest bits to the most


LOSSY_RIVALS = {
    "jpeg": LossyRival(JpegStream, range(1, 101)),
    "x264-ultrafast": LossyRival(partial(X264Stream, preset="ultrafast"), X264_ALL),
    "x264-medium": LossyRival(partial(X264Stream, preset="medium"), X264_ALL),
}
