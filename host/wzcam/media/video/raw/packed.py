"""Raw frames as image sensors give them: packed RGB, or a Bayer mosaic."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wzcam.media.video.convert import from_rgb, to_bytes
from wzcam.media.video.format import VideoFormat
from wzcam.media.video.raw.sampling import ByteOrder
from wzcam.transport.protocol.types import Planes


@dataclass(frozen=True)
class PackedRgb:
    """`channels` are in the order of the bytes, or of a 16-bit word's fields from the top."""

    channels: str
    field_bits: tuple[int, ...] = ()
    byte_order: ByteOrder = "<"

    def frame_bytes(self, video: VideoFormat) -> int:
        return video.width * video.height * (2 if self.field_bits else len(self.channels))

    def samples(self, data: bytes, video: VideoFormat) -> NDArray[np.uint8]:
        if self.field_bits:
            words = np.frombuffer(data, f"{self.byte_order}u2")
            fields, shift = [], sum(self.field_bits)
            for bits in self.field_bits:
                shift, top = shift - bits, 2**bits - 1
                fields.append(to_bytes((words >> shift & top) * np.float32(255 / top)))
            pixels = np.stack(fields, axis=-1)
        else:
            pixels = np.frombuffer(data, np.uint8).reshape(-1, len(self.channels))
        rgb = pixels[:, [self.channels.index(letter) for letter in "rgb"]]
        return rgb.reshape(video.height, video.width, 3)

    def planes(self, data: bytes, video: VideoFormat) -> Planes:
        return from_rgb(self.samples(data, video))

    def __str__(self) -> str:
        return self.channels.upper() + "".join(
            map(str, self.field_bits or [8 * len(self.channels)])
        )


@dataclass(frozen=True)
class Bayer:
    """`pattern` is the top left 2x2 pixels, row by row. Over 8 bits, a sample takes two bytes."""

    pattern: str
    bits: int = 8
    byte_order: ByteOrder = "<"

    def frame_bytes(self, video: VideoFormat) -> int:
        return video.width * video.height * (1 if self.bits == 8 else 2)

    def samples(self, data: bytes, video: VideoFormat) -> NDArray[np.unsignedinteger]:
        stored = np.frombuffer(data, "u1" if self.bits == 8 else f"{self.byte_order}u2")
        return stored.reshape(video.height, video.width)

    def planes(self, data: bytes, video: VideoFormat) -> Planes:
        """Fill in each colour bilinearly. No white balance or gamma is applied."""
        mosaic = self.samples(data, video) * np.float32(255 / (2**self.bits - 1))
        colours = []
        for letter in "rgb":
            known = np.zeros_like(mosaic)
            for place, colour in enumerate(self.pattern):
                known[place // 2 :: 2, place % 2 :: 2] = colour == letter
            colours.append(np.where(known, mosaic, _blur(mosaic * known) / _blur(known)))
        return from_rgb(to_bytes(np.stack(colours, axis=-1)))

    def __str__(self) -> str:
        return f"{self.bits}-bit Bayer {self.pattern.upper()}"


def _blur(plane: NDArray[np.floating]) -> NDArray[np.floating]:
    padded = np.pad(plane, 1, mode="reflect")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return np.asarray(rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:])
