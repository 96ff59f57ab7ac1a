"""H.264 from x264: constant quantiser, tuned for PSNR, and without B frames, as live video is."""

from collections.abc import Sequence

import av
import numpy as np

from wzcam.media.stills.ffmpeg import cropped
from wzcam.media.stills.h264 import SEI, START_CODE, open_encoder, unit_type, units_of
from wzcam.media.video.av_frames import frame_of
from wzcam.tools.bench.stills import Coded
from wzcam.transport.protocol.types import Planes

# One key frame, 8 qp finer than the rest as wzcam's is. On a still scene that saves x264 about 15%.
_ONE_KEY_FRAME = "keyint=infinite:ipratio=2.5"


def grey(like: Planes) -> Planes:
    return tuple(np.full_like(plane, 128) for plane in like)


class _RoundTrip:
    """An encoder and a decoder with no delay: one frame in, the same frame out."""

    def __init__(self, like: Planes, qp: int, preset: str, parameters: str) -> None:
        self._encoder = open_encoder(frame_of(like, full_range=False), qp, preset, parameters)
        self._decoder = av.CodecContext.create("h264", "r")
        self._decoder.thread_count = 1
        self._count = 0

    def code(self, planes: Planes) -> tuple[int, Planes]:
        frame = frame_of(planes, full_range=False)
        frame.pts = self._count
        self._count += 1
        (packet,) = self._encoder.encode(frame)
        units = units_of(bytes(packet))
        notes = sum(len(START_CODE) + len(unit) for unit in units if unit_type(unit) == SEI)
        (picture,) = self._decoder.decode(packet)
        return packet.size - notes, cropped(picture, [plane.shape for plane in planes])


def code_intra(frames: Sequence[Planes], qp: int) -> Coded:
    return map(_RoundTrip(frames[0], qp, "medium", "keyint=1").code, frames)


def code_ultrafast(frames: Sequence[Planes], qp: int) -> Coded:
    return map(_RoundTrip(frames[0], qp, "ultrafast", _ONE_KEY_FRAME).code, frames)


def code_medium(frames: Sequence[Planes], qp: int) -> Coded:
    return map(_RoundTrip(frames[0], qp, "medium", _ONE_KEY_FRAME).code, frames)


def code_no_motion(frames: Sequence[Planes], qp: int) -> Coded:
    """P frames with no motion compensation.

    x264's search cannot be turned off. So each frame's difference from the last decoded picture
    is coded as a P frame after a flat key frame, whose bytes are not counted: on a flat reference
    every vector predicts the same.
    """
    size, picture = next(code_medium(frames, qp))
    yield size, picture
    flat = grey(picture)
    codec = _RoundTrip(flat, qp, "medium", "keyint=2:scenecut=0:weightp=0:me=dia")
    for planes in frames[1:]:
        codec.code(flat)
        size, change = codec.code(_sum(planes, flat, minus=picture))
        picture = _sum(picture, change, minus=flat)
        yield size, picture


def _sum(first: Planes, second: Planes, minus: Planes) -> Planes:
    return tuple(
        np.clip(a.astype(np.int16) + b - c, 0, 255).astype(np.uint8)
        for a, b, c in zip(first, second, minus, strict=True)
    )
