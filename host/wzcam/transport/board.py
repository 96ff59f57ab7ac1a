"""An encoder as the host sees it: its interface, its settings and its totals."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.errors import WzcamError
from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.stats import Stats
from wzcam_target import Encoder, Mode, PixelFormat, Settings

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Pixels: TypeAlias = NDArray[np.uint8] | bytes
"""One picture's buffer, laid out as the settings say."""

DEFAULT_QP = 32
DEFAULT_MTU = 1200
_USUAL_LOSS = 0.05  # on each of two links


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


def native_board(settings: Settings) -> Board:
    """Return the C core, running in this process."""
    try:
        return Encoder(settings)
    except ValueError as error:
        raise WzcamError(str(error)) from error


def robust_settings(
    settings: Settings, expect_loss: float | None, two_links: bool = False
) -> Settings:
    """Return one-way settings for links that lose this share of packets: 0.05 for two, if None."""
    if expect_loss is None:
        if not two_links:
            return settings
        expect_loss = _USUAL_LOSS
    if not 0 <= expect_loss <= 0.5:
        raise WzcamError(f"the loss to expect must be from 0 to 0.5, not {expect_loss:g}")
    if settings.mode != Mode.ONE_WAY:
        raise WzcamError("only a live camera with no feedback can expect loss or use two links")
    percent = max(round(100 * expect_loss), int(expect_loss > 0))
    return replace(settings, expect_loss=percent, two_links=two_links)


@dataclass
class CameraReport:
    """A camera's running totals. Of `stats`, it keeps bytes, packets and garbage."""

    frames_captured: int = 0
    frames_coded: int = 0
    stats: Stats = field(default_factory=Stats)


def settings_for(
    video: VideoFormat,
    qp: int = DEFAULT_QP,
    mtu: int = DEFAULT_MTU,
    name: str = "",
    *,
    overlap: bool = False,
    mode: Mode = Mode.FEEDBACK,
    refresh: int = 0,
    bitrate: int = 0,
) -> Settings:
    """The settings of an encoder that is given `video.pack(planes)`."""
    settings = Settings(
        width=video.width,
        height=video.height,
        pixel_format=PixelFormat.I420 if video.colour else PixelFormat.GRAY,
        colour=video.colour,
        full_range=video.full_range,
        rate=(video.rate.numerator, video.rate.denominator),
        qp=qp,
        mtu=mtu,
        name=name,
        overlap=overlap and mode == Mode.FEEDBACK,
        mode=mode,
        refresh=refresh,
        bitrate=bitrate,
    )
    native_board(settings)  # the core is the judge of what is legal
    return settings
