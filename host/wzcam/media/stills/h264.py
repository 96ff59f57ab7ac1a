"""H.264 intra pictures from x264.

The header is the parameter sets and the start of the slice, up to its first macroblock.
"""

from fractions import Fraction

import av
from av.video.reformatter import ColorRange

from wzcam.media.stills import BadStill, Shapes, Still
from wzcam.media.stills.ffmpeg import decode_picture
from wzcam.media.video.av_frames import frame_of
from wzcam.transport.protocol.bits import BitReader, MalformedPacket
from wzcam.transport.protocol.types import Planes

START_CODE = b"\x00\x00\x01"
IDR_SLICE, SEQUENCE_SET, PICTURE_SET = 5, 7, 8
SEI = 6  # x264 writes its version and options in one of these; no decoder needs it
SLICE_HEADER_BYTES = 4  # with the unit's type; a new encoder always writes the same ones
HIGH_PROFILES = (100, 244)  # the second is for qp 0, which x264 codes without loss
MACROBLOCK = 16

# An ipratio of 1 stops x264 from lowering the qp of I frames. No slower setting saves bits.
PARAMETERS = "keyint=1:ipratio=1:subme=9:trellis=2"


def open_encoder(
    like: av.VideoFrame, qp: int, preset: str, parameters: str
) -> av.VideoCodecContext:
    """Constant qp, tuned for PSNR, and without delay."""
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height = like.width, like.height
    encoder.pix_fmt = like.format.name
    encoder.time_base = Fraction(1, 25)
    encoder.thread_count = 1
    encoder.options = {
        "preset": preset,
        "tune": "psnr,zerolatency",
        "qp": str(qp),
        "x264-params": parameters,
    }
    return encoder


def units_of(stream: bytes) -> list[bytes]:
    return stream.split(START_CODE)[1:]


def unit_type(unit: bytes) -> int:
    return unit[0] & 0x1F


def encode(planes: Planes, qp: int, full_range: bool) -> Still:
    frame = frame_of(planes, full_range)
    if len(planes) == 1:  # 4:0:0 spends nothing on chroma, not even its prediction modes
        luma = frame.to_ndarray()[: frame.height]
        frame = av.VideoFrame.from_ndarray(luma, "gray")
    encoder = open_encoder(frame, qp, "medium", PARAMETERS)
    encoder.color_range = ColorRange.JPEG if full_range else ColorRange.MPEG
    (packet,) = encoder.encode(frame)
    *sets, picture = (u.rstrip(b"\0") for u in units_of(bytes(packet)) if unit_type(u) != SEI)
    header = b"".join(START_CODE + unit for unit in (*sets, picture[:SLICE_HEADER_BYTES]))
    return Still(header, picture[SLICE_HEADER_BYTES:])


def decode(still: Still, shapes: Shapes) -> Planes:
    stream = still.header + still.data
    units = units_of(stream)
    if [unit and unit_type(unit) for unit in units] != [SEQUENCE_SET, PICTURE_SET, IDR_SLICE]:
        raise BadStill("the key frame is not one H.264 intra picture")
    _check_sequence_set(units[0], shapes)
    rows, columns = shapes[0]
    return decode_picture("h264", stream, (rows + rows % 2, columns + columns % 2), shapes)


def _check_sequence_set(unit: bytes, shapes: Shapes) -> None:
    """FFmpeg allocates tables for whatever size this states, before it applies any limit."""
    fields = BitReader(unit[4:32].replace(b"\0\0\3", b"\0\0"))
    try:
        _, chroma_format, luma_depth, chroma_depth = [fields.eg(0) for _ in range(4)]
        _, has_matrices = fields.u(1), fields.u(1)
        _, order_type, _ = [fields.eg(0) for _ in range(3)]
        fields.u(1)
        columns, rows, progressive = fields.eg(0) + 1, fields.eg(0) + 1, fields.u(1)
    except MalformedPacket as error:
        raise BadStill("the key frame's header is damaged or cut short") from error
    # Other profiles, matrices or another order type would have moved the fields just read.
    if unit[1] not in HIGH_PROFILES or has_matrices or order_type != 2 or not progressive:
        raise BadStill("the key frame uses other tools of H.264")
    if luma_depth or chroma_depth or chroma_format != (len(shapes) > 1):
        raise BadStill("the key frame has another colour format")
    if [rows, columns] != [-(-side // MACROBLOCK) for side in shapes[0]]:
        raise BadStill("the key frame has another size")
