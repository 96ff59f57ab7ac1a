"""Layered streams, as `wzcam.modes.PROFILES` sees them."""

from dataclasses import replace
from typing import NoReturn

from wzcam.modes.layers.settings import Layers
from wzcam.transport.protocol.control import LAYERED, RefusedCamera, check_size
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import StoredPlayer, StreamInfo


def with_profile(info: StreamInfo, sent: Layers, taken: Layers) -> StreamInfo:
    return replace(info, profile=bytes([LAYERED, sent, taken]))


def layers_of(info: StreamInfo) -> tuple[Layers, Layers]:
    """Return the layers that the camera sent, and those that were taken."""
    if len(info.profile) != 3 or info.profile[1] > 7 or info.profile[2] & ~info.profile[1]:
        raise RefusedCamera("its layers need a later wzcam")
    check_size(info.width, info.height, Layers(info.profile[1]).scale)
    return Layers(info.profile[1]), Layers(info.profile[2])


def open_stream(info: StreamInfo, stats: Stats, first_number: int | None) -> NoReturn:
    raise RefusedCamera("it asks for feedback, and a layered stream has none")


def open_player(info: StreamInfo) -> StoredPlayer:
    from wzcam.modes.layers.stored import Player

    return Player(info, *layers_of(info))


def describe(info: StreamInfo) -> str:
    return f"qp {info.qp}, layers: {layers_of(info)[1]}"
