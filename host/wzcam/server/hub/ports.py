"""A link that many cameras may share, opened with whichever of the hub's keys fits."""

import asyncio
import queue
import threading
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple

from wzcam.server.hub.messages import Arrival
from wzcam.transport.link.seal import HostSeal, is_announcement, is_unsealed
from wzcam.transport.link.serial_port import SerialLink
from wzcam.transport.link.udp import UdpLink
from wzcam.transport.live.packets import is_from_host
from wzcam.transport.protocol.stats import Stats

SHARED_KEY = ""
"""Stands for the key that no one camera owns, where the others go by their camera's id."""

_SERIAL_WAIT_S = 0.2
_SERIAL_BACKLOG = 64
_ECHOES = 64  # sealed packets that are remembered, in case the line sends them back


class Route(NamedTuple):
    port: "Listener"
    sender: Hashable

    @property
    def machine(self) -> str:
        """Where it leads, without a UDP port, which may change at any time."""
        return str(self.sender[0]) if isinstance(self.sender, tuple) else self.port.name

    def is_near(self, other: "Route") -> bool:
        return self.port is other.port and self.machine == other.machine


class Listener:
    """`on_packet` gets each arrival with its route, in the event loop's thread."""

    name: str

    def __init__(
        self,
        keys: Mapping[str, bytes],
        cameras: int,
        on_packet: Callable[[Route, Arrival], None],
        refuse: Callable[[Route, str], None],
    ) -> None:
        self.routes: dict[Hashable, str] = {}  # from sender to camera id
        self.refused = 0
        self.stats = Stats()  # of what only the link sees
        self.owner = SHARED_KEY  # of the key that opened the latest packet
        self._seals = {owner: HostSeal(key, cameras=2 * cameras) for owner, key in keys.items()}
        self._owners: dict[Hashable, str] = {}
        self._sent: dict[bytes, bytes] = {}  # what each of the latest sealed packets held
        self._on_packet = on_packet
        self._refuse = refuse

    def route(self, sender: Hashable, camera_id: str) -> None:
        """Give the sender of the latest packet to a camera, for as long as it uses that key."""
        self.routes[sender] = camera_id
        self._owners[sender] = self.owner

    def forget(self, sender: Hashable, camera_id: str) -> None:
        """Another camera may have come to the address since, and then keeps it."""
        if self.routes.get(sender) == camera_id:
            del self.routes[sender], self._owners[sender]

    def send(self, packet: bytes, peer: Hashable, owner: str) -> None:
        if not self._seals:
            self._write(packet, peer)
        elif sealed := self._seals[owner].wrap(packet, peer):
            self._write_sealed(sealed, peer, packet)

    def close(self) -> None:
        raise NotImplementedError

    def _write(self, packet: bytes, peer: Hashable) -> None:
        raise NotImplementedError

    def _write_sealed(self, sealed: bytes, peer: Hashable, payload: bytes = b"") -> None:
        self._sent[sealed] = payload
        if len(self._sent) > _ECHOES:
            del self._sent[next(iter(self._sent))]
        self._write(sealed, peer)

    def _arrive(self, packet: bytes, sender: Hashable, framing: int) -> None:
        if (echo := self._sent.get(packet)) is not None:  # which our own seal would not open
            if is_from_host(echo):
                self._on_packet(Route(self, sender), (echo, 0))
            return
        payload = self._unseal(packet, sender) if self._seals else packet
        if payload:
            seal = max(len(packet) - len(payload), 0)  # a short packet may release an earlier HELLO
            self._on_packet(Route(self, sender), (payload, framing + seal))

    def _unseal(self, packet: bytes, sender: Hashable) -> bytes:
        usual = [self._owners[sender]] if sender in self._owners else []
        for owner in (*usual, *(owner for owner in self._seals if owner not in usual)):
            if (opened := self._seals[owner].unwrap(packet, sender)) is not None:
                if opened.reply:
                    self._write_sealed(opened.reply, sender)
                self.owner = owner
                return opened.payload
        if is_unsealed(packet):
            self._refuse(Route(self, sender), "it has no key, and this host has one")
        elif is_announcement(packet) and not usual:
            cause = "its key is not this host's, or its packet was damaged"
            self._refuse(Route(self, sender), cause)
        else:
            self.refused += 1
        return b""


class UdpListener(Listener):
    """Read in the event loop itself, which saves each packet a hop between threads."""

    def open(self, spelling: str, insecure: bool) -> None:
        loopback_only = not (self._seals or insecure)
        self._link = UdpLink(spelling, listen=True, loopback_only=loopback_only, stats=self.stats)
        self.name = self._link.name
        asyncio.get_running_loop().add_reader(self._link.fileno(), self._read)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._link.fileno())
        self._link.close()

    def _read(self) -> None:
        if arrival := self._link.receive(0.0):
            self._arrive(*arrival, 0)

    def _write(self, packet: bytes, peer: Hashable) -> None:
        self._link.send(packet, peer)


class SerialListener(Listener):
    """Read and written by threads of its own, since either may block."""

    def open(self, spelling: str, on_log: Callable[[str], None]) -> None:
        self._loop = loop = asyncio.get_running_loop()

        def relay(line: str) -> None:
            loop.call_soon_threadsafe(on_log, f"{self.name}: {line}")

        self._link = SerialLink(spelling, self.stats, relay)
        self.name = self._link.name
        self._outbox: queue.Queue[bytes] = queue.Queue(_SERIAL_BACKLOG)
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=job, daemon=True) for job in (self._read, self._drain)
        ]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._link.close()

    def _read(self) -> None:
        counted = 0
        while not self._closing.is_set():
            if arrival := self._link.receive(_SERIAL_WAIT_S):
                framing, counted = self.stats.bytes_received - counted, self.stats.bytes_received
                self._loop.call_soon_threadsafe(self._arrive, *arrival, framing)

    def _drain(self) -> None:
        while True:
            try:
                packet = self._outbox.get(timeout=_SERIAL_WAIT_S)
            except queue.Empty:
                if self._closing.is_set():
                    return
                continue
            self._link.send(packet)

    def _write(self, packet: bytes, peer: Hashable) -> None:
        try:
            self._outbox.put_nowait(packet)
        except queue.Full:
            self.stats.unsent += 1
