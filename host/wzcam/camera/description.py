"""A camera, apart from its pictures and its link. The API and every command describe one so."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Protocol, runtime_checkable

from wzcam.errors import WzcamError
from wzcam.media.video.format import VideoFormat
from wzcam.modes.privacy.encoder import Privacy, PrivateBoard
from wzcam.transport.board import Board, native_board
from wzcam.transport.link.seal import leave_room
from wzcam_target import Mode, PixelFormat, Settings

DEFAULT_QP = 32
DEFAULT_MTU = 1200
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
    refresh: int = 0  # frames within which every block is sent anew; 0: the mode's own
    expect_loss: float | None = None  # the share of packets to protect the picture for
    two_links: bool = False  # make two descriptions
    profile: Profile | None = None
    privacy: Privacy | None = None

    def __post_init__(self) -> None:
        if self.profile is not None and not isinstance(self.profile, Profile):
            raise WzcamError("a profile is a wzcam.ClassicSettings or a wzcam.LayerSettings")
        if self.expect_loss is not None and not 0 <= self.expect_loss <= _MOST_LOSS:
            raise WzcamError(
                f"the loss to expect must be from 0 to {_MOST_LOSS}, not {self.expect_loss:g}"
            )

    def features(self, **others: object) -> set[str]:
        """Name the rows of `features.FEATURES` that it uses, and those `others` that are true."""
        used = {
            "key": self.key is not None,
            "one_way": self.mode == Mode.ONE_WAY,
            "stored": self.mode == Mode.STORED,
            "bitrate": self.bitrate,
            "no_overlap": not self.overlap,
            "refresh": self.refresh,
            "expect_loss": self.expect_loss is not None,
            "two_links": self.two_links,
            "privacy": self.privacy,
            **({self.profile.feature: True} if self.profile else {}),
        }
        return {name for name, on in (*used.items(), *others.items()) if on}

    def settings(self, video: VideoFormat) -> Settings:
        """Return the stream's settings, for frames from `video.pack`."""
        mode = self.mode or (Mode.ONE_WAY if "layers" in self.features() else Mode.FEEDBACK)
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
        return replace(settings, expect_loss=percent, two_links=self.two_links)

    def encoder_settings(self, video: VideoFormat) -> Settings:
        """Return the encoder's own, whose packets leave room for a seal."""
        settings = self.settings(video)
        return settings if self.key is None else leave_room(settings)

    def open(self, video: VideoFormat, encoder: Board | None = None) -> Board:
        """Return the whole camera. `encoder` has `encoder_settings`; by default it runs here."""
        settings = self.encoder_settings(video)
        if encoder is None:
            encoder = (self.profile.open_encoder if self.profile else native_board)(settings)
        return PrivateBoard(encoder, settings, self.privacy) if self.privacy else encoder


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
