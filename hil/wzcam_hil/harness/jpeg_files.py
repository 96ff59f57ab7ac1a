"""JPEG files as sensors and libraries write them, as none should, and after accidents."""

import io
import random
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import product

import av
import numpy as np
from numpy.typing import NDArray

from wzcam.media.video.readers.jpeg_files import compress
from wzcam_hil.harness.frames import Picture
from wzcam_hil.reference.jpeg_file import code_of, standard_codes
from wzcam_hil.reference.planes import ceil_div

Sampling = Sequence[tuple[int, int]]
"""For each component, its blocks across and down in an MCU."""


def segment(marker: int, body: bytes) -> bytes:
    return bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body


def without_huffman_tables(file: bytes) -> bytes:
    while (at := file.find(b"\xff\xc4", 0, file.index(b"\xff\xda"))) > 0:
        file = file[:at] + file[at + 2 + int.from_bytes(file[at + 2 : at + 4]) :]
    return file


def by_ffmpeg(picture: Picture, layout: str) -> bytes:
    """FFmpeg's MCU is always 16 rows high, and it fits the Huffman tables to each picture."""
    codec = av.CodecContext.create("mjpeg", "w")
    _, codec.height, codec.width = picture.shape
    codec.pix_fmt, codec.time_base = layout, Fraction(1)
    frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), "yuvj444p")
    return b"".join(map(bytes, [*codec.encode(frame.reformat(format=layout)), *codec.encode()]))


def _untidy(picture: Picture) -> bytes:
    """With a dummy first byte, a thumbnail, fill bytes, stray bytes, and padding with markers."""
    file = compress(picture, restart_marker_blocks=3)
    thumbnail = segment(0xE1, b"Exif\0\0" + compress(picture[:, :8, :8]))
    body = re.sub(rb"(?=\xff[\xd0-\xd7\xd9])", b"\x17\0\0\xff", file[2:])
    return b"\0\xff\xd8" + thumbnail + b"\0\xff" + body + b"\0" * 40 + file[:99] + b"\xff\xd9\xff"


WRITERS: dict[str, Callable[[Picture], bytes]] = {
    "4:2:2": compress,
    "4:2:0": partial(compress, subsampling="4:2:0", quality=90),
    "4:4:4": partial(compress, subsampling="4:4:4", quality=30),
    "grey": lambda picture: compress(picture[:1]),
    "finest": partial(compress, quality=100, optimize=True),
    "coarsest": partial(compress, quality=1, optimize=True),
    "restarts": partial(compress, restart_marker_blocks=1),
    "restarts 4:4:4": partial(compress, subsampling="4:4:4", restart_marker_blocks=3),
    "no Huffman tables": lambda picture: without_huffman_tables(compress(picture)),
    "FFmpeg 4:2:2": partial(by_ffmpeg, layout="yuvj422p"),
    "FFmpeg 4:4:4": partial(by_ffmpeg, layout="yuvj444p"),
    "untidy": _untidy,
}


def _coded(code: dict[int, str], run: int, value: int) -> str:
    size = abs(value).bit_length()
    bits = f"{value if value > 0 else value + (1 << size) - 1:0{size}b}" if size else ""
    return code[16 * run + size] + bits


def of_indices(
    size: tuple[int, int], sampling: Sampling, step: int, block: Callable[[], NDArray[np.int64]]
) -> bytes:
    """Write any indices at all. `block` gives each block's, by position."""
    dc, ac = ({v: k for k, v in code_of(standard_codes()[name]).items()} for name in (0, 16))
    mcus = ceil_div(size[0], 8 * sampling[0][0]) * ceil_div(size[1], 8 * sampling[0][1])
    bits, last = io.StringIO(), [0] * len(sampling)
    for _, (plane, (across, down)) in product(range(mcus), enumerate(sampling)):
        for _ in range(across * down):
            first, *rest = block().tolist()
            bits.write(_coded(dc, 0, first - last[plane]))
            last[plane], run = first, 0
            for value in rest:
                if value:
                    bits.write(ac[0xF0] * (run // 16) + _coded(ac, run % 16, value))
                run = 0 if value else run + 1
            bits.write(ac[0] if run else "")
    text = bits.getvalue() + "1" * (-bits.tell() % 8)
    described = (bytes([n, 16 * across + down, 0]) for n, (across, down) in enumerate(sampling))
    count = bytes([len(sampling)])
    frame = b"\x08" + size[1].to_bytes(2) + size[0].to_bytes(2) + count + b"".join(described)
    scan = count + b"".join(bytes([n, 0]) for n in range(len(sampling))) + b"\0\x3f\0"
    header = segment(0xDB, bytes([0] + [step] * 64)) + segment(0xC0, frame) + segment(0xDA, scan)
    data = int(text, 2).to_bytes(len(text) // 8).replace(b"\xff", b"\xff\0")
    return b"\xff\xd8" + header + data + b"\xff\xd9"


def damaged(file: bytes, seed: int) -> bytes:
    """Return the file after one accident. It may still be a sound JPEG."""
    draw = random.Random(seed).random
    start = file.rindex(b"\xff\xda") if draw() < 0.5 else 0
    at, length = start + int(draw() * (len(file) - start)), 1 + int(draw() ** 3 * 40)
    before, after = file[:at], file[at:]
    accidents = (
        before,
        before + bytes(len(after)),
        before + b"\xff\xd9",
        before + after[length:],
        before + after[:length] + after,
        before + bytes([after[0] ^ 1 << int(draw() * 8)]) + after[1:],
        before + bytes([after[0] ^ 1 << int(draw() * 8)]) + after[1:],
        before + b"\xff" + after[1:],
    )
    return accidents[int(draw() * len(accidents))]
