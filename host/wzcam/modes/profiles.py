"""The host-side profiles, by the first byte of a stream's `profile`. Each is loaded when met."""

from importlib import import_module
from typing import Any, Protocol, cast

from wzcam.transport.protocol.base_stream import BaseStream
from wzcam.transport.protocol.control import CLASSIC, LAYERED, RefusedCamera
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import StoredPlayer, StreamInfo

_MODULES = {CLASSIC: "wzcam.papers.classic.profile", LAYERED: "wzcam.modes.layers.profile"}


class Profile(Protocol):
    """A module. Each function raises `RefusedCamera` if it cannot use the stream's settings."""

    def open_stream(
        self, info: StreamInfo, stats: Stats, first_number: int | None
    ) -> BaseStream[Any]: ...

    def open_player(self, info: StreamInfo) -> StoredPlayer: ...

    def describe(self, info: StreamInfo) -> str: ...


def profile_of(info: StreamInfo) -> Profile:
    if info.profile[0] not in _MODULES:
        raise RefusedCamera(f"its profile, number {info.profile[0]}, needs a later wzcam")
    return cast(Profile, import_module(_MODULES[info.profile[0]]))


def open_stream(info: StreamInfo, stats: Stats, first_number: int | None) -> BaseStream[Any]:
    return profile_of(info).open_stream(info, stats, first_number)


def describe(info: StreamInfo) -> str:
    """Say how a stream is coded, in a few words."""
    try:
        return profile_of(info).describe(info) if info.profile else f"qp {info.qp}"
    except RefusedCamera as error:
        return str(error)
