"""The lists by which modes join a session. None is imported until a camera turns out to use it.

An entry has a cheap test, and functions that import the mode. A kind of camera has packets of its
own. A profile is another codec behind the same HELLO. A stage works on the frames of any kind.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from wzcam.transport.live.packets import is_from_host, is_live
from wzcam.transport.protocol.control import (
    CLASSIC,
    LAYERED,
    ONE_WAY,
    RefusedCamera,
)

if TYPE_CHECKING:
    from wzcam.modes.viewing import Viewing
    from wzcam.transport.protocol.base_stream import BaseStream
    from wzcam.transport.protocol.follower import Follower, Host
    from wzcam.transport.protocol.stats import Stats
    from wzcam.transport.protocol.types import DecodedFrame, StoredPlayer, StreamInfo

DESCRIPTIONS = (4, 5)  # the kinds of one-way packet that go on one link of two
_ONE_WAY, _ONE_WAY_SIDE = bytes([ONE_WAY]), bytes([ONE_WAY, 0x17])


def is_one_way(packet: bytes) -> bool:
    return packet.startswith(_ONE_WAY)


def is_layered(packet: bytes) -> bool:
    """One-way packets of kind 8 and above belong to layered streams."""
    return is_one_way(packet) and len(packet) > 1 and bool(packet[1] & 8)


def is_one_way_side(packet: bytes) -> bool:
    """Say whether it holds a private region of a camera with no feedback."""
    return packet.startswith(_ONE_WAY_SIDE)


def link_of(packet: bytes) -> int | None:
    """Return which link a description's packet is for, or None for one that goes on both."""
    kind = packet[1] & 15 if is_one_way(packet) and len(packet) > 1 else None
    return DESCRIPTIONS.index(kind) if kind in DESCRIPTIONS else None


@dataclass(frozen=True)
class Mark:
    """Where a packet of a camera with no feedback belongs."""

    stream: Hashable
    number: int
    name: str | None = None
    ends: bool = False
    two_links: bool = False


def mark_in(packet: bytes) -> Mark | None:
    """Read a one-way or layered packet; a side packet has none. Raises `MalformedPacket`."""
    if is_layered(packet):
        from wzcam.modes.layers import packets

        return packets.mark_in(packet)
    from wzcam.modes.one_way import header

    return None if is_one_way_side(packet) else header.mark_in(packet)


@dataclass(frozen=True)
class Kind:
    claims: Callable[[bytes], bool]  # by a packet's first bytes
    follow: Callable[[Host, Viewing], Follower[Any]]


def _follow_layers(host: Host, viewing: Viewing) -> Follower[Any]:
    from wzcam.modes.layers.stream import LayeredFollower

    return LayeredFollower(host, viewing.layers)


def _follow_one_way(host: Host, viewing: Viewing) -> Follower[Any]:
    from wzcam.modes.one_way.stream import OneWayFollower

    return OneWayFollower(host, viewing.concealment)


def _follow_live(host: Host, viewing: Viewing) -> Follower[Any]:
    from wzcam.transport.live.follower import LiveFollower

    return LiveFollower(host)


def _follow_feedback(host: Host, viewing: Viewing) -> Follower[Any]:
    from wzcam.transport.protocol.feedback import FeedbackFollower

    return FeedbackFollower(host, lambda info, *more: profile_of(info).open_stream(info, *more))


KINDS = (
    Kind(lambda packet: is_live(packet) or is_from_host(packet), _follow_live),
    Kind(is_layered, _follow_layers),
    Kind(is_one_way, _follow_one_way),
    Kind(lambda packet: True, _follow_feedback),
)
"""A packet is of the first kind that claims it."""


class Profile(Protocol):
    """A module. Each function raises `RefusedCamera` if it cannot use the stream's settings."""

    def open_stream(
        self, info: StreamInfo, stats: Stats, first_number: int | None
    ) -> BaseStream[Any]: ...

    def open_player(self, info: StreamInfo) -> StoredPlayer: ...

    def describe(self, info: StreamInfo) -> str: ...


def _classic_profile() -> Profile:
    from wzcam.papers.classic import profile

    return profile


def _layered_profile() -> Profile:
    from wzcam.modes.layers import profile

    return profile


PROFILES = {CLASSIC: _classic_profile, LAYERED: _layered_profile}
"""By the first byte of a stream's `profile`."""


def profile_of(info: StreamInfo) -> Profile:
    if info.profile[0] not in PROFILES:
        raise RefusedCamera(f"its profile, number {info.profile[0]}, needs a later wzcam")
    return PROFILES[info.profile[0]]()


def describe(info: StreamInfo) -> str:
    """Say how a stream is coded, in a few words."""
    try:
        return profile_of(info).describe(info) if info.profile else f"qp {info.qp}"
    except RefusedCamera as error:
        return str(error)


class Stage(Protocol):
    """Has packets of its own beside a camera's stream, and changes the frames on their way out."""

    @property
    def wake_at(self) -> float: ...

    def receive(self, packet: bytes, now: float, sender: Hashable) -> bool:
        """Return False if the packet is not this stage's."""

    def follow(self, follower: Follower[Any], now: float) -> None:
        """Look at the session's follower, after each packet and each tick."""

    def transmit(self, requests: list[bytes], now: float) -> list[bytes]:
        """Return what is to go ahead of `requests`."""

    def frames(self) -> Iterator[DecodedFrame]: ...


@dataclass(frozen=True)
class StageEntry:
    # By the viewer's wishes, and the camera that is replied to or else a packet.
    wanted: Callable[[Viewing, StreamInfo | None, bytes], bool]
    # It is given the follower, and a function that yields the frames before the stage.
    load: Callable[[Host, Viewing, Follower[Any], Callable[[], Iterator[DecodedFrame]]], Stage]


def _wants_privacy(viewing: Viewing, info: StreamInfo | None, packet: bytes) -> bool:
    return viewing.privacy_key is not None or (info.private if info else is_one_way_side(packet))


def _privacy_stage(
    host: Host,
    viewing: Viewing,
    follower: Follower[Any],
    decoded: Callable[[], Iterator[DecodedFrame]],
) -> Stage:
    from wzcam.modes.privacy.host import PrivacyStage

    return PrivacyStage(host, follower, decoded, viewing.privacy_key)


STAGES = (StageEntry(_wants_privacy, _privacy_stage),)
