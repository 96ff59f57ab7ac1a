"""A one-way stream's frames, with what a recording needs of them."""

from dataclasses import dataclass

from wzcam.codec.indices.pictures import Picture
from wzcam.transport.protocol.types import DecodedFrame


@dataclass(frozen=True, kw_only=True)
class OneWayFrame(DecodedFrame):
    source: object  # the same for all frames of one run of one camera
    verified: Picture | None  # None if the frame is a repeat
