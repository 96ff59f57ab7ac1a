"""The camera and the simulation, for NumPy frames."""

import os
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from wzcam.camera import features, player
from wzcam.camera.description import DEFAULT_MTU, DEFAULT_QP, CameraDescription, Profile
from wzcam.codec.effort import Effort, effort_named
from wzcam.errors import WzcamError
from wzcam.media.video import Source, VideoFormat
from wzcam.media.video.arrays import Frame, source_of
from wzcam.media.video.format import wire_rate
from wzcam.modes.privacy.encoder import Privacy, Regions
from wzcam.transport.board import CameraReport
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.types import Controls, DecodedFrame, Planes
from wzcam_target import Mode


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
    latency: float = 0,
    heartbeat: float | None = None,
    ring: int | None = None,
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

    With a `latency`, in seconds, frames gather in a `ring` of that many bytes and go in bursts, so
    that a radio could sleep. A camera with nothing to send is silent for `heartbeat` seconds.

    `private` lists regions (x, y, width, height) that only `privacy_key` restores, or is a function
    that returns them for a frame's number. It is called once that frame has been read.
    `privacy_mode` is "encrypt" (the default), "signs" or "permute".
    """
    camera = CameraDescription(
        qp=qp,
        mtu=mtu,
        name=name,
        key=key,
        mode=Mode.FEEDBACK if feedback else Mode.ONE_WAY,
        bitrate=bitrate,
        latency=latency,
        heartbeat=heartbeat,
        ring=ring,
        expect_loss=expect_loss,
        two_links=second_link is not None,
        profile=profile,
        privacy=Privacy.of_options(private, privacy_key, privacy_mode),
    )
    features.check(camera.features(), features.KEYWORDS)
    video, pixels = _packed(frames, rate)
    return player.send(
        pixels,
        link,
        camera.settings(video),
        pace=pace,
        key=key,
        board=camera.open(video),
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
    latency: float = 0,
    heartbeat: float | None = None,
    ring: int | None = None,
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
    controls: Controls | None = None,
    effort: str = Effort.DEFAULT,
) -> Generator[tuple[Planes, DecodedFrame], None, None]:
    """Yield each frame's planes with the host's picture of them, over a simulated link.

    `frames` and the camera's options are as for `send`. The same seed gives the same run.
    The host has the camera's `privacy_key`, unless it is a `keyless_host`, and takes only `layers`
    if they are named. `second_path` is a second link's faults. `controls` steer the camera.
    `effort` is the host's: "fast", "default" or "best".
    """
    from wzcam.camera import simulation
    from wzcam.modes.viewing import Viewing

    camera = CameraDescription(
        qp=qp,
        mtu=mtu,
        key=key,
        mode=Mode.FEEDBACK if feedback else Mode.ONE_WAY,
        bitrate=bitrate,
        latency=latency,
        heartbeat=heartbeat,
        ring=ring,
        expect_loss=expect_loss,
        two_links=second_path is not None,
        profile=profile,
        privacy=Privacy.of_options(private, privacy_key, privacy_mode),
    )
    used = camera.features(keyless_host=keyless_host, take=layers)
    features.check(used, features.KEYWORDS | {"two_links": "second_path"})
    video, pixels = _packed(frames, rate)
    viewing = Viewing(
        privacy_key=None if keyless_host else privacy_key,
        layers=None if layers is None else tuple(layers),
        effort=effort_named(effort),
    )
    links = simulation.Links([faults or Faults(), *filter(None, [second_path])], seed, key)
    host = simulation.HostSetup(record=record, viewing=viewing, controls=controls)
    board = camera.open(video)
    run = simulation.simulate(pixels, camera.settings(video), links, host, board=board, pace=pace)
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
    latency: float = 0,
    heartbeat: float | None = None,
    ring: int | None = None,
    key: bytes | None = None,
    effort: str = Effort.DEFAULT,
) -> Generator[tuple[int, Planes, DecodedFrame], None, None]:
    """Simulate cameras on one scene, each decoded with the help of those before it.

    Yield a camera's place in `cameras`, a frame's planes and the host's picture of them, in about
    the order of time. Each camera has a link of its own, and the options are as for `simulate`.
    A picture's `helped_by` calls the cameras "camera1", "camera2" and so on.
    """
    from wzcam.camera import simulation
    from wzcam.camera.simulation.together import run_together
    from wzcam.modes.viewing import Viewing

    camera = CameraDescription(
        qp=qp, mtu=mtu, bitrate=bitrate, latency=latency, heartbeat=heartbeat, ring=ring
    )
    host = simulation.HostSetup(viewing=Viewing(effort=effort_named(effort)))
    videos, runs = [], []
    for place, frames in enumerate(cameras):
        video, pixels = _packed(frames, rate)
        settings = camera.settings(video)
        videos.append(video)
        links = simulation.Links([faults or Faults()], seed + place, key)
        start = partial(simulation.simulate, pixels, settings, links, pace=pace)
        runs.append((start, host))
    for place, source, decoded in run_together(runs):
        yield place, videos[place].split(source), decoded


def _packed(
    frames: Iterable[Frame], rate: Fraction | float | None
) -> tuple[VideoFormat, Iterable[bytes]]:
    if rate is not None and not 0 < rate < float("inf"):
        raise WzcamError(f"the frame rate must be above 0, not {rate}")
    source = frames if isinstance(frames, Source) else source_of(frames)
    video = replace(source.format, rate=wire_rate(Fraction(rate or source.format.rate)))
    return video, map(video.pack, source)
