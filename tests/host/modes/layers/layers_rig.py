"""A short clip, its layered packets, and a session to give them to."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from wzcam.camera.description import settings_for
from wzcam.media.metrics import psnr
from wzcam.media.video import VideoFormat, open_source
from wzcam.modes.layers.encoder import LayeredCamera
from wzcam.modes.layers.settings import LayerSettings
from wzcam.modes.viewing import Viewing
from wzcam.server.session import Session
from wzcam.transport.protocol.types import DecodedFrame, Planes
from wzcam_target import Mode

ALL = ("quality", "spatial", "temporal")
VIDEO = VideoFormat(118, 90)
QP = 28


@cache
def clip() -> list[Planes]:
    with open_source("scene", scale=(VIDEO.width, VIDEO.height), frames=13) as source:
        return list(source)[::3]


@cache
def packets_of(layers: tuple[str, ...], frames: int = 5, **details: object) -> tuple[bytes, ...]:
    settings = settings_for(VIDEO, QP, 256, "gate", mode=Mode.ONE_WAY)
    camera = LayeredCamera(settings, LayerSettings(layers, **{"strength": 1.125, **details}))
    for number, planes in enumerate(clip()[:frames]):
        camera.submit(VIDEO.pack(planes), number, 100 * number)
    camera.end(frames)
    return tuple(iter(lambda: camera.poll(0), None))


def receive(
    packets: Iterable[bytes], take: tuple[str, ...] | None = None, log: list[str] | None = None
) -> list[DecodedFrame]:
    session = Session(
        None, on_log=[].append if log is None else log.append, viewing=Viewing(layers=take)
    )
    frames = []
    for packet in packets:
        session.receive(packet, 0.0)
        frames += session.frames()
    session.tick(60.0)
    assert session.idle
    return [*frames, *session.frames()]


def quality(frames: list[DecodedFrame]) -> float:
    return float(np.mean([psnr(clip()[frame.number], frame.planes) for frame in frames]))


def pictures(frames: Iterable[DecodedFrame]) -> list[bytes]:
    return [VIDEO.pack(frame.planes) for frame in frames]
