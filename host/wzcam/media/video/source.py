"""An open video input."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Self

from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes


@dataclass
class Source:
    """Iterate over it, once, for its frames; a damaged file raises `WzcamError` on the way."""

    name: str
    format: VideoFormat
    frames: Iterator[Planes]
    frame_count: int | None = None  # an estimate, for showing progress
    live: bool = False  # the device sets the pace
    resources: ExitStack = field(default_factory=ExitStack)

    def __iter__(self) -> Iterator[Planes]:
        return self.frames

    def close(self) -> None:
        self.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
