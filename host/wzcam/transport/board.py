"""An encoder as the host sees it: its interface, its settings and its totals."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from wzcam.errors import WzcamError
from wzcam.transport.protocol.stats import Stats
from wzcam_target import Encoder, Settings

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Pixels: TypeAlias = NDArray[np.uint8] | bytes
"""One picture's buffer, laid out as the settings say."""


class Board(Protocol):
    """An encoder, wherever it runs. `wzcam_target.Encoder` is one."""

    @property
    def wants_frame(self) -> bool: ...

    @property
    def finished(self) -> bool: ...

    @property
    def bad_packets(self) -> int: ...

    def receive(self, packet: bytes, now_ms: int, /) -> object: ...

    def poll(self, now_ms: int, /) -> bytes | None: ...

    def submit(self, pixels: "ReadableBuffer", number: int, time_ms: int, /) -> object: ...

    def end(self, frames_captured: int, /) -> object: ...


@runtime_checkable
class Sleeper(Protocol):
    """What a camera that leads can say besides."""

    @property
    def held_frames(self) -> int: ...

    def sleep_ms(self, now_ms: int, /) -> int: ...


def native_board(settings: Settings) -> Board:
    """Return the C core, running in this process."""
    try:
        return Encoder(settings)
    except ValueError as error:
        raise WzcamError(str(error)) from error


@dataclass
class CameraReport:
    """A camera's running totals. Of `stats`, it keeps bytes, packets and garbage."""

    frames_captured: int = 0
    frames_coded: int = 0
    stats: Stats = field(default_factory=Stats)
    frames_skipped: int = 0  # JPEG files that the encoder could not use
