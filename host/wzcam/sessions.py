"""A host's end of a link for a camera of either kind: it learns which from the packets."""

from collections.abc import Callable, Hashable, Iterator

from wzcam.concealment import DEFAULT
from wzcam.one_way.header import is_one_way
from wzcam.one_way.session import OneWaySession
from wzcam.profiles import open_stream
from wzcam.protocol.session import SILENCE_S, Session
from wzcam.protocol.stats import Stats
from wzcam.protocol.types import Controls, DecodedFrame, DecoderFactory


class EitherSession:
    """Drive it as a `Session`. `controls` and `make_decoder` serve only a camera with feedback."""

    def __init__(
        self,
        make_decoder: DecoderFactory,
        stats: Stats | None = None,
        silence_s: float = SILENCE_S,
        on_log: Callable[[str], None] | None = None,
        controls: Controls | None = None,
        concealment: str = DEFAULT,
    ) -> None:
        self._feedback = Session(make_decoder, stats, silence_s, on_log, controls, open_stream)
        self.stats, self.transmit = self._feedback.stats, self._feedback.transmit
        self._one_way = OneWaySession(self.stats, silence_s, concealment, self._feedback.reject)

    @property
    def peer(self) -> Hashable:
        return self._feedback.peer

    @property
    def idle(self) -> bool:
        return self._feedback.idle and self._one_way.idle

    @property
    def streams_ended(self) -> int:
        return self._feedback.streams_ended + self._one_way.streams_ended

    @property
    def wake_at(self) -> float:
        return min(self._feedback.wake_at, self._one_way.wake_at)

    def frames(self) -> Iterator[DecodedFrame]:
        yield from self._feedback.frames()
        yield from self._one_way.frames()

    def receive(self, packet: bytes, now: float, sender: Hashable = None) -> None:
        if is_one_way(packet) and self._feedback.idle:
            self._one_way.receive(packet, now, sender)
        elif self._one_way.idle:
            self._feedback.receive(packet, now, sender)
        else:
            self.stats.garbage += 1

    def tick(self, now: float) -> None:
        self._feedback.tick(now)
        self._one_way.tick(now)
