"""Small video files for the tests of inputs, and ways to read and compare them."""

import io

import av
import numpy as np
from PIL import Image

from wzcam.media.video import VideoFormat, open_source

WIDTH, HEIGHT = 48, 32


def noise_frames(count=3, width=WIDTH, height=HEIGHT, colour=True):
    random = np.random.default_rng(5)
    shapes = VideoFormat(width, height, colour).shapes
    return [
        tuple(random.integers(0, 256, shape, np.uint8) for shape in shapes) for _ in range(count)
    ]


def packed(planes):
    return b"".join(plane.tobytes() for plane in planes)


def y4m_bytes(frames, tags="F25:1", mark=b"FRAME\n"):
    height, width = frames[0][0].shape
    header = f"YUV4MPEG2 W{width} H{height} {tags}\n".encode()
    return header + b"".join(mark + packed(planes) for planes in frames)


def encode(path, frames, codec="ffv1", pixels="yuv420p", stamps=None, turn=None, options=None):
    """Store planes, already in the layout of `pixels`, without loss."""
    height, width = frames[0][0].shape
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, 25, {"qp": "0"} if codec == "libx264" else {})
        stream.width, stream.height, stream.pix_fmt = width, height, pixels
        if turn:
            stream.set_display_rotation(*turn[:1], hflip=turn[1])
        for planes, stamp in zip(frames, stamps or range(len(frames)), strict=True):
            frame = av.VideoFrame(width, height, pixels)
            for target, plane in zip(frame.planes, planes, strict=True):
                rows = np.frombuffer(target, plane.dtype).reshape(target.height, -1)
                rows[:, : target.width] = plane
            frame.pts = stamp
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def read(path, **options):
    with open_source(path, **options) as source:
        return source.format, list(source)


def assert_same(found, expected):
    assert [packed(planes) for planes in found] == [packed(planes) for planes in expected]
    assert [plane.shape for plane in found[0]] == [plane.shape for plane in expected[0]]


def jpeg(number, **options):
    """A textured picture whose top left corner tells its number to `numbers_of`."""
    pixels = np.random.default_rng(number).integers(0, 256, (HEIGHT, WIDTH, 3), np.uint8)
    pixels[:16, :16] = 10 * number
    Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", **options)
    return file.getvalue()


def numbers_of(frames):
    return [round(planes[0][4, 4] / 10) for planes in frames]
