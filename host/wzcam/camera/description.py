"""A camera, apart from its pictures and its link. The API and every command describe one so."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import ClassVar, Protocol, runtime_checkable

from wzcam.errors import WzcamError
from wzcam.media.video.format import LONGEST_INTERVAL_S, MAX_RATE_TERM, VideoFormat, fit_size
from wzcam.modes.privacy.encoder import Privacy, PrivateBoard
from wzcam.transport.board import Board, native_board
from wzcam.transport.link.seal import leave_room
from wzcam.transport.protocol.layout import MAX_SIZE_1, is_large
from wzcam_target import Mode, PixelFormat, Settings

DEFAULT_QP = 32
DEFAULT_MTU = 1200
LEAST_MTU = 33
LATENCY_LIMITS_S = (0, 3600)
HEARTBEAT_LIMITS_S = (0.1, LONGEST_INTERVAL_S)
RING_LIMITS = (1024, 524_288)
_USUAL_LOSS = 0.05  # the share of packets that each of two links is taken to lose
_MOST_LOSS = 0.5  # the share that the core can plan for


@runtime_checkable
class Profile(Protocol):
    """The settings of a codec that takes the live one's place."""

    feature: ClassVar[str]  # its row in `features.FEATURES`

    def open_encoder(self, settings: Settings) -> Board: ...


@dataclass(frozen=True, kw_only=True)
class CameraDescription:
    """`features.check` says whether its `features` go together."""

    qp: int = DEFAULT_QP
    mtu: int = DEFAULT_MTU  # bytes in the largest packet, its seal included
    name: str = ""
    key: bytes | None = field(default=None, repr=False)  # seals every packet
    mode: Mode = Mode.FEEDBACK
    bitrate: int = 0  # bits a second for the host to hold; 0: none
    overlap: bool = True  # with feedback, code a frame while the host decodes the last
    latency: float = 0  # seconds that a frame may wait for the radio; 0: live
    heartbeat: float | None = None  # seconds in the longest silence; by default the core's choice
    ring: int | None = None  # bytes for frames that the host has not confirmed; likewise
    refresh: int = 0  # frames within which every block is sent anew; 0: the mode's own
    expect_loss: float | None = None  # the share of packets to protect the picture for
    two_links: bool = False  # make two descriptions
    jpeg: bool = False  # its frames are JPEG files
    profile: Profile | None = None
    privacy: Privacy | None = None

    def __post_init__(self) -> None:
        if self.profile is not None and not isinstance(self.profile, Profile):
            raise WzcamError("a profile is a wzcam.ClassicSettings or a wzcam.LayerSettings")
        if self.expect_loss is not None and not 0 <= self.expect_loss <= _MOST_LOSS:
            raise WzcamError(
                f"the loss to expect must be from 0 to {_MOST_LOSS}, not {self.expect_loss:g}"
            )
        _check_range("latency", self.latency, LATENCY_LIMITS_S, "seconds")
        _check_range("heartbeat", self.heartbeat, HEARTBEAT_LIMITS_S, "seconds")
        _check_range("ring", self.ring, RING_LIMITS, "bytes")

    @property
    def latency_ms(self) -> int:
        """However short a latency is, it does not round to a live camera's."""
        return max(round(1000 * self.latency), int(self.latency > 0))

    @property
    def heartbeat_ms(self) -> int:
        return round(1000 * (self.heartbeat or 0))

    def features(self, **others: object) -> set[str]:
        """Name the rows of `features.FEATURES` that it uses, and those `others` that are true."""
        used = {
            "key": self.key is not None,
            "one_way": self.mode == Mode.ONE_WAY,
            "stored": self.mode == Mode.STORED,
            "bitrate": self.bitrate,
            "no_overlap": not self.overlap,
            "latency": self.latency,
            "heartbeat": self.heartbeat,
            "ring": self.ring,
            "refresh": self.refresh,
            "expect_loss": self.expect_loss is not None,
            "two_links": self.two_links,
            "jpeg": self.jpeg,
            "privacy": self.privacy,
            **({self.profile.feature: True} if self.profile else {}),
        }
        return {name for name, on in (*used.items(), *others.items()) if on}

    def settings(self, video: VideoFormat) -> Settings:
        """Return the stream's settings, for frames from `video.pack`."""
        if (self.profile or self.privacy) and is_large(video.width, video.height):
            raise WzcamError(
                f"{video.width}x{video.height} is too large: layers, private regions and the "
                "classic profile take up to {}x{}; try --scale {}x{}".format(
                    *MAX_SIZE_1, *fit_size((video.width, video.height), MAX_SIZE_1)
                )
            )
        mode = self.mode or (Mode.ONE_WAY if "layers" in self.features() else Mode.FEEDBACK)
        if mode:
            video = replace(video, rate=max(video.rate, Fraction(1, MAX_RATE_TERM)))
        settings = settings_for(
            video,
            self.qp,
            self.mtu,
            self.name,
            overlap=self.overlap,
            mode=mode,
            refresh=self.refresh,
            bitrate=self.bitrate,
        )
        loss = _USUAL_LOSS * self.two_links if self.expect_loss is None else self.expect_loss
        percent = max(round(100 * loss), int(loss > 0))
        return replace(
            settings,
            pixel_format=PixelFormat.JPEG if self.jpeg else settings.pixel_format,
            expect_loss=percent,
            two_links=self.two_links,
            latency_ms=self.latency_ms,
            heartbeat_ms=self.heartbeat_ms,
            ring=int(self.ring or 0),
        )

    def encoder_settings(self, video: VideoFormat) -> Settings:
        """Return the encoder's own, whose packets leave room for a seal."""
        settings = self.settings(video)
        if self.key is None:
            return settings
        return leave_room(settings, classic="classic" in self.features())

    def open(self, video: VideoFormat, encoder: Board | None = None) -> Board:
        """Return the whole camera. `encoder` has `encoder_settings`; by default it runs here."""
        settings = self.encoder_settings(video)
        if encoder is None:
            encoder = (self.profile.open_encoder if self.profile else native_board)(settings)
        return PrivateBoard(encoder, settings, self.privacy) if self.privacy else encoder


def _check_range(name: str, value: float | None, limits: tuple[float, float], unit: str) -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        raise WzcamError(f"the {name} must be from {limits[0]} to {limits[1]} {unit}, not {value}")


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
