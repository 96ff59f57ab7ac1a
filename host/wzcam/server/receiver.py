"""The one receiving loop, and `receive`, which runs it on a real link."""

import os
import time
from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from enum import Enum, auto
from typing import Protocol, TypeAlias

from wzcam.codec.concealment import DEFAULT
from wzcam.codec.effort import effort_named
from wzcam.modes.viewing import Viewing
from wzcam.recording.writer import Writer
from wzcam.server.load import EffortGovernor
from wzcam.server.session import Session
from wzcam.transport.link import Link
from wzcam.transport.link.opening import open_joining, open_link
from wzcam.transport.link.seal import is_announcement
from wzcam.transport.protocol import kernels
from wzcam.transport.protocol.follower import SILENCE_S
from wzcam.transport.protocol.stats import UDP_HEADER_BYTES, Stats, link_header_bytes
from wzcam.transport.protocol.types import Controls, DecodedFrame, DecoderFactory

_LONGEST_WAIT_S = 0.5  # on Windows, Ctrl-C does not interrupt a wait


class NoPacket(Enum):
    TIME_OUT = auto()
    OTHER_EVENT = auto()  # the port dealt with something of its own, and a packet may be waiting


Event: TypeAlias = tuple[bytes, Hashable] | NoPacket
"""What ended a wait. A packet comes with its sender."""


class Port(Protocol):
    """A loop's packets and its clock: a link, a hub's channel, or a simulation."""

    most_backlog: float = 256
    """Events taken before a time-out is looked at, so that a flood cannot put it off."""

    real_time: bool = True
    """Whether its clock goes on while the session works."""

    header_bytes: int = UDP_HEADER_BYTES
    """What is added to each packet on air, beyond any framing and seal."""

    def now(self) -> float:
        return time.monotonic()

    def send(self, packets: list[bytes], peer: Hashable) -> None:
        """This is called at the start of every turn, even with no packets."""

    def wait(self, until: float) -> Event:
        """Return the next event, at that time or sooner."""


class Loop:
    """Drives a session from a port. `record` gets each frame before the loop's caller does."""

    def __init__(
        self, session: Session, port: Port, record: Callable[[DecodedFrame], None] | None = None
    ) -> None:
        self._session, self._port, self._record = session, port, record
        self._backlog, self._woke_at = 0, port.now()
        self._governor = EffortGovernor() if port.real_time and session.follows_load else None
        session.host.real_time, session.host.header_bytes = port.real_time, port.header_bytes

    def run(self, is_over: Callable[[], object]) -> Iterator[DecodedFrame]:
        """Take turns until `is_over`. Loops that share a clock take the three steps themselves."""
        try:
            while True:
                self.transmit()
                yield from self.frames()
                if is_over():
                    return
                self.wait()
        except KeyboardInterrupt:
            for frame in self._held_back():
                with suppress(KeyboardInterrupt):  # our caller may pass on the same interrupt
                    yield frame
            raise
        except GeneratorExit:
            list(self._held_back())  # for the recording
            raise

    def _held_back(self) -> Iterator[DecodedFrame]:
        return self.frames() if self._session.abandon() else iter(())

    def transmit(self) -> None:
        self._port.send(self._session.transmit(self._port.now()), self._session.peer)

    def frames(self) -> Iterator[DecodedFrame]:
        for frame in self._session.frames():
            if self._governor:
                host, now = self._session.host, self._count_busy_time()
                host.effort = self._governor.observe(frame, now, host.busy_s)
            if self._record:
                self._record(frame)
            yield frame

    def wait(self) -> None:
        """An answer that came while we were busy is not late, so read before judging."""
        session, port = self._session, self._port
        self._count_busy_time()
        event = port.wait(session.wake_at)
        self._woke_at = port.now()
        if isinstance(event, tuple):
            session.receive(event[0], port.now(), event[1])
        self._backlog += 1
        if event is NoPacket.TIME_OUT or self._backlog >= port.most_backlog:
            session.tick(port.now())
            self._backlog = 0

    def _count_busy_time(self) -> float:
        """Return the time now."""
        before, self._woke_at = self._woke_at, self._port.now()
        self._session.host.busy_s += self._woke_at - before
        return self._woke_at


class _LinkPort(Port):
    def __init__(self, link: Link, session: Session) -> None:
        self._link, self._session = link, session
        self.header_bytes = link_header_bytes(link.name)

    def send(self, packets: list[bytes], peer: Hashable) -> None:
        for packet in packets:
            self._link.send(packet, peer)

    def wait(self, until: float) -> Event:
        arrival = self._link.receive(min(until - self.now(), _LONGEST_WAIT_S))
        if arrival and self._session.idle and is_announcement(arrival[0]):
            self._session.host.say_once("refused a camera: it has a key, and this host has none")
        return arrival or NoPacket.TIME_OUT


def load_decoder() -> DecoderFactory:
    """Return the standard decoder, ready to run at full speed."""
    from wzcam.codec.decoder import Decoder, warm_up

    warm_up()
    return Decoder


def receive(
    link: str,
    *,
    second_link: str | None = None,
    once: bool = False,
    record: str | os.PathLike[str] | None = None,
    key: bytes | None = None,
    insecure: bool = False,
    controls: Controls | None = None,
    conceal: str = DEFAULT,
    privacy_key: bytes | None = None,
    layers: Sequence[str] | None = None,
    effort: str | None = None,
    on_listening: Callable[[str], None] | None = None,
    on_log: Callable[[str], None] | None = None,
    silence_s: float = SILENCE_S,
    make_decoder: DecoderFactory | None = None,
) -> Generator[DecodedFrame, None, None]:
    """Yield one frame for each that the camera on `link` captures.

    With `once`, stop when a stream ends or has been silent for `silence_s`; otherwise wait for the
    next camera, whose size may differ. `on_listening` gets the link's name when all is ready.
    `on_log` gets a board's log lines and the reason why a camera is refused, safe to print.
    Frames are appended to the recording `record`. With `key`, only cameras that have it are heard;
    without one, listening beyond loopback needs `insecure`. `controls` steer the camera.
    `conceal` names the method that hides one-way losses, `privacy_key` restores hidden regions,
    and `layers` are the only ones to take of a layered stream. `second_link` is the other of a
    camera's two links. `effort` is "fast", "default" or "best"; with none, it follows the load.
    """
    stats = Stats()
    taken = None if layers is None else tuple(layers)
    viewing = Viewing(conceal, privacy_key, taken, None if effort is None else effort_named(effort))
    with ExitStack() as stack:
        if second_link is None:
            port = open_link(
                link, listen=True, stats=stats, on_log=on_log, key=key, insecure=insecure
            )
        else:
            both = link, second_link
            port = open_joining(both, stats=stats, on_log=on_log, key=key, insecure=insecure)
        stack.enter_context(closing(port))
        kernels.warm_up()
        make_decoder = make_decoder or load_decoder()
        session = Session(make_decoder, stats, silence_s, on_log, controls, viewing)
        write = stack.enter_context(closing(Writer(record, say=on_log))).write if record else None
        if on_listening:
            on_listening(port.name)
        loop = Loop(session, _LinkPort(port, session), write)
        yield from loop.run(lambda: once and session.streams_ended)
