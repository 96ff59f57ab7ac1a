"""A host's end of a link for a camera of any kind: it learns which from the packets."""

from collections.abc import Callable, Hashable, Iterator
from typing import Protocol

from wzcam.modes.one_way.header import is_layered, is_one_way
from wzcam.modes.one_way.session import OneWaySession
from wzcam.modes.privacy.host import PrivacyStage
from wzcam.modes.profiles import open_stream
from wzcam.modes.viewing import Viewing
from wzcam.transport.protocol.session import SILENCE_S, Session
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import Controls, DecodedFrame, DecoderFactory


class _Kind(Protocol):
    """A session for one kind of camera."""

    idle: bool
    streams_ended: int

    @property
    def wake_at(self) -> float: ...

    def frames(self) -> Iterator[DecodedFrame]: ...

    def receive(self, packet: bytes, now: float, sender: Hashable = None, /) -> None: ...

    def tick(self, now: float) -> None: ...


class HostSession:
    """Drive it as a `Session`. `controls` and `make_decoder` serve only a camera with feedback.

    `on_public` gets each new picture early, before any private region is laid over it.
    """

    def __init__(
        self,
        make_decoder: DecoderFactory,
        stats: Stats | None = None,
        silence_s: float = SILENCE_S,
        on_log: Callable[[str], None] | None = None,
        controls: Controls | None = None,
        viewing: Viewing | None = None,
        on_public: Callable[[DecodedFrame], None] | None = None,
    ) -> None:
        self._on_public = on_public
        self._viewing, self._silence_s = viewing or Viewing(), silence_s
        self._feedback = Session(make_decoder, stats, silence_s, on_log, controls, open_stream)
        self.stats = self._feedback.stats
        self._one_way = OneWaySession(
            self.stats, silence_s, self._viewing.concealment, self._feedback.reject
        )
        self._layered: _Kind | None = None
        self._kinds: list[_Kind] = [self._feedback, self._one_way]
        self._privacy = PrivacyStage(self._feedback, self._decoded, self._viewing.privacy_key)

    @property
    def peer(self) -> Hashable:
        return self._feedback.peer

    @property
    def idle(self) -> bool:
        return all(kind.idle for kind in self._kinds)

    @property
    def streams_ended(self) -> int:
        return sum(kind.streams_ended for kind in self._kinds)

    @property
    def wake_at(self) -> float:
        return min(self._privacy.wake_at, *(kind.wake_at for kind in self._kinds))

    def transmit(self, now: float) -> list[bytes]:
        requests = self._feedback.transmit(now)
        return self._privacy.transmit(requests, now) + requests

    def frames(self) -> Iterator[DecodedFrame]:
        return self._privacy.frames(wait=not self.idle)

    def _decoded(self) -> Iterator[DecodedFrame]:
        for kind in self._kinds:
            for frame in kind.frames():
                if self._on_public and not frame.repeated:
                    self._on_public(frame)
                yield frame

    def receive(self, packet: bytes, now: float, sender: Hashable = None) -> None:
        if not self._privacy.receive(packet, now, sender):
            self._receive_public(packet, now, sender)
        self._privacy.follow(now)

    def _receive_public(self, packet: bytes, now: float, sender: Hashable) -> None:
        """While one kind serves a camera, packets for the others are garbage."""
        kind = self._kind_of(packet)
        if not kind.idle or self.idle:
            kind.receive(packet, now, sender)
        elif self._feedback.idle:
            self.stats.garbage += 1
        else:
            self._feedback.receive(packet, now, sender)  # which counts a damaged packet's bytes

    def tick(self, now: float) -> None:
        for kind in self._kinds:
            kind.tick(now)
        self._privacy.follow(now)

    def _kind_of(self, packet: bytes) -> _Kind:
        if not is_layered(packet):
            return self._one_way if is_one_way(packet) else self._feedback
        if self._layered is None:
            from wzcam.modes.layers.session import LayeredSession

            self._layered = LayeredSession(
                self.stats, self._silence_s, self._viewing.layers, self._feedback.reject
            )
            self._kinds.append(self._layered)
        return self._layered
