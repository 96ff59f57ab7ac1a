"""FFmpeg's decoders, for bytes that cannot be trusted."""

from typing import cast

import av

from wzcam.media.stills import BadStill, Shapes
from wzcam.media.video.av_frames import AS_STORED, stored_planes
from wzcam.transport.protocol.types import Planes

PADDING = 128  # FFmpeg's limit on pixels counts those that it adds for alignment


def decode_picture(codec: str, stream: bytes, size: tuple[int, int], shapes: Shapes) -> Planes:
    """Decode one picture of `size` rows and columns, and crop its planes to `shapes`."""
    picture = decode_frame(codec, stream, size)
    if picture.format.name not in AS_STORED or len(picture.planes) < len(shapes):
        raise BadStill("the key frame has another colour format")
    return cropped(picture, shapes)


def decode_frame(codec: str, stream: bytes, size: tuple[int, int]) -> av.VideoFrame:
    rows, columns = size
    decoder = cast(av.VideoCodecContext, av.CodecContext.create(codec, "r"))
    decoder.thread_count = 1
    decoder.options = {
        "err_detect": "explode",
        "max_pixels": str((rows + PADDING) * (columns + PADDING)),
    }
    try:
        pictures = [*decoder.decode(av.Packet(stream)), *decoder.decode(None)]
    except av.FFmpegError as error:
        raise BadStill("the key frame is damaged") from error
    if len(pictures) != 1 or pictures[0].is_corrupt:
        raise BadStill("the key frame is not one whole picture")
    (picture,) = pictures
    if (picture.height, picture.width) != size:
        raise BadStill("the key frame has another size")
    return picture


def cropped(picture: av.VideoFrame, shapes: Shapes) -> Planes:
    planes = zip(stored_planes(picture), shapes, strict=False)  # grey has no use for chroma
    return tuple(plane[:rows, :columns].copy() for plane, (rows, columns) in planes)
