"""The camera and the simulation, for NumPy frames."""

import os
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TypeAlias

from wzcam.camera import player as camera
from wzcam.errors import WzcamError
from wzcam.media.video import Source, VideoFormat
from wzcam.media.video.arrays import Frame, source_of
from wzcam.media.video.format import wire_rate
from wzcam.modes.layers.settings import LayerSettings
from wzcam.modes.privacy.encoder import Privacy, PrivateBoard, Regions
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.transport.board import (
    DEFAULT_MTU,
    DEFAULT_QP,
    Board,
    CameraReport,
    native_board,
    robust_settings,
    settings_for,
)
from wzcam.transport.link.faulty import Faults
from wzcam.transport.link.seal import leave_room
from wzcam.transport.protocol.types import DecodedFrame, Planes
from wzcam_target import Mode, Settings

Profile: TypeAlias = ClassicSettings | LayerSettings


def open_encoder(
    settings: Settings, profile: Profile | None = None, privacy: Privacy | None = None
) -> Board:
    """Return the C core, or a camera of another profile."""
    if privacy:
        return PrivateBoard(open_encoder(settings, profile), settings, privacy)
    if profile is None:
        return native_board(settings)
    if isinstance(profile, LayerSettings):
        from wzcam.modes.layers.encoder import LayeredCamera

        return LayeredCamera(settings, profile)
    if not isinstance(profile, ClassicSettings):
        raise WzcamError("a profile is a wzcam.ClassicSettings or a wzcam.LayerSettings")
    from wzcam.papers.classic.encoder import ClassicCamera

    return ClassicCamera(settings, profile)


def send(
    frames: Iterable[Frame],
    link: str,
    *,
    qp: int = DEFAULT_QP,
    rate: Fraction | float | None = None,
    mtu: int = DEFAULT_MTU,
    name: str = "",
    pace: bool = True,
    feedback: bool = True,
    bitrate: int = 0,
    key: bytes | None = None,
    profile: Profile | None = None,
    private: Regions | None = None,
    privacy_key: bytes | None = None,
    privacy_mode: str | None = None,
    expect_loss: float | None = None,
    second_link: str | None = None,
    on_progress: Callable[[CameraReport], None] | None = None,
) -> CameraReport:
    """Play `frames` through the C encoder to the host on `link`, then end the stream.

    `frames` is a `Source`, or yields uint8 arrays: grey (height, width), RGB (height, width, 3),
    or tuples of 4:2:0 planes. With `pace` they fall due at `rate` (the source's, or 15 a second),
    and those that a slow host misses are dropped; without it, none are. `key` seals every packet.
    Without `feedback` the camera sends unasked, and needs no way back. With `bitrate`, in bits a
    second, the host steers quality and frame rate to hold it, starting from `qp`. `profile` sends
    layers, which have no feedback, or runs the classic profile, which does not use `qp`. One way,
    `expect_loss` protects the picture against that share of lost packets, and `second_link` sends
    two descriptions.

    `private` lists regions (x, y, width, height) that only `privacy_key` restores, or is a function
    that returns them for a frame's number. It is called once that frame has been read.
    `privacy_mode` is "encrypt" (the default), "signs" or "permute".
    """
    privacy = Privacy.of_options(private, privacy_key, privacy_mode)
    video, pixels = _packed(frames, rate)
    two_links = second_link is not None
    settings = _settings(video, qp, mtu, name, feedback, bitrate, profile, expect_loss, two_links)
    board = open_encoder(settings if key is None else leave_room(settings), profile, privacy)
    return camera.send(
        pixels,
        link,
        settings,
        pace=pace,
        key=key,
        board=board,
        second_link=second_link,
        on_progress=on_progress,
    )


def simulate(
    frames: Iterable[Frame],
    *,
    qp: int = DEFAULT_QP,
    rate: Fraction | float | None = None,
    mtu: int = DEFAULT_MTU,
    faults: Faults | None = None,
    seed: int = 0,
    pace: bool = False,
    feedback: bool = True,
    bitrate: int = 0,
    record: str | os.PathLike[str] | None = None,
    key: bytes | None = None,
    profile: Profile | None = None,
    private: Regions | None = None,
    privacy_key: bytes | None = None,
    privacy_mode: str | None = None,
    keyless_host: bool = False,
    expect_loss: float | None = None,
    second_path: Faults | None = None,
    layers: Sequence[str] | None = None,
) -> Generator[tuple[Planes, DecodedFrame], None, None]:
    """Yield each frame's planes with the host's picture of them, over a simulated link.

    `frames` and the camera's options are as for `send`. The same seed gives the same run.
    The host has the camera's `privacy_key`, unless it is a `keyless_host`, and takes only `layers`
    if they are named. `second_path` is a second link's faults.
    """
    from wzcam.camera import simulation
    from wzcam.modes.viewing import Viewing

    privacy = Privacy.of_options(private, privacy_key, privacy_mode)
    video, pixels = _packed(frames, rate)
    two_links = second_path is not None
    settings = _settings(video, qp, mtu, "", feedback, bitrate, profile, expect_loss, two_links)
    board = open_encoder(settings if key is None else leave_room(settings), profile, privacy)
    viewing = Viewing(
        privacy_key=None if keyless_host else privacy_key,
        layers=None if layers is None else tuple(layers),
    )
    run = simulation.simulate(
        pixels,
        settings,
        faults,
        seed,
        board,
        pace=pace,
        record=record,
        key=key,
        viewing=viewing,
        second_path=second_path,
    )
    for source, decoded in run:
        yield video.split(source), decoded


def simulate_together(
    cameras: Sequence[Iterable[Frame]],
    *,
    qp: int = DEFAULT_QP,
    rate: Fraction | float | None = None,
    mtu: int = DEFAULT_MTU,
    faults: Faults | None = None,
    seed: int = 0,
    pace: bool = False,
    bitrate: int = 0,
    key: bytes | None = None,
) -> Generator[tuple[int, Planes, DecodedFrame], None, None]:
    """Simulate cameras on one scene, each decoded with the help of those before it.

    Yield a camera's place in `cameras`, a frame's planes and the host's picture of them, in about
    the order of time. Each camera has a link of its own, and the options are as for `simulate`.
    A picture's `helped_by` calls the cameras "camera1", "camera2" and so on.
    """
    from wzcam.camera import simulation
    from wzcam.camera.simulation.together import run_together

    videos, runs = [], []
    for place, frames in enumerate(cameras):
        video, pixels = _packed(frames, rate)
        settings = settings_for(video, qp, mtu, overlap=True, bitrate=bitrate)
        videos.append(video)
        runs.append(
            partial(simulation.simulate, pixels, settings, faults, seed + place, pace=pace, key=key)
        )
    for place, source, decoded in run_together(runs):
        yield place, videos[place].split(source), decoded


def _settings(
    video: VideoFormat,
    qp: int,
    mtu: int,
    name: str,
    feedback: bool,
    bitrate: int,
    profile: Profile | None,
    expect_loss: float | None,
    two_links: bool,
) -> Settings:
    layered = isinstance(profile, LayerSettings)
    if layered and (bitrate or expect_loss is not None or two_links):
        raise WzcamError("layers take no bit rate, expected loss or second link")
    mode = Mode.FEEDBACK if feedback and not layered else Mode.ONE_WAY
    settings = settings_for(video, qp, mtu, name, overlap=True, mode=mode, bitrate=bitrate)
    return robust_settings(settings, expect_loss, two_links)


def _packed(
    frames: Iterable[Frame], rate: Fraction | float | None
) -> tuple[VideoFormat, Iterable[bytes]]:
    if rate is not None and not 0 < rate < float("inf"):
        raise WzcamError(f"the frame rate must be above 0, not {rate}")
    source = frames if isinstance(frames, Source) else source_of(frames)
    video = replace(source.format, rate=wire_rate(Fraction(rate or source.format.rate)))
    return video, map(video.pack, source)
