"""A seal put to work: on one end's packets, with their cost counted, and around a link."""

import time
from collections.abc import Callable, Hashable

from wzcam.transport.link import Link
from wzcam.transport.link.seal import Seal
from wzcam.transport.live.packets import is_from_host
from wzcam.transport.protocol.stats import Stats

_BACKLOG = 256  # packets refused after the deadline, so that a flood cannot put it off
_ECHOES = 256  # packets sent that a shared line may yet echo
_TAG_BYTES = 16


class SealedEnd:
    """Adds to `stats` what the codec cannot see: the seal's bytes, and what it refuses."""

    def __init__(self, seal: Seal, stats: Stats, send: Callable[[bytes, Hashable], None]) -> None:
        self._seal = seal
        self._stats = stats
        self._send = send
        self._sent: dict[bytes, bytes] = {}  # by tag: what the codec is told if it is echoed

    def send(self, packet: bytes, peer: Hashable = None) -> None:
        sealed = self._seal.wrap(packet, peer)
        self._stats.bytes_sent += len(sealed) - len(packet)
        if sealed:
            # A host that hears its own reply learns that the two ends must take turns.
            self._emit(sealed, peer, packet if is_from_host(packet) else b"")

    def open(self, packet: bytes, sender: Hashable = None) -> bytes:
        """Return what `packet` holds for the codec, which may be nothing."""
        opened = self._seal.unwrap(packet, sender)
        if opened is None:
            if (echo := self._sent.pop(packet[-_TAG_BYTES:], None)) is not None:
                return echo
            self._stats.garbage += 1
            return b""
        overhead = len(packet) - len(opened.payload)
        self._stats.packets_received += not opened.payload
        self._stats.bytes_received += overhead
        self._stats.bits.framing += 8 * overhead
        if opened.reply:
            self._stats.packets_sent += 1
            self._stats.bytes_sent += len(opened.reply)
            self._emit(opened.reply, sender, b"")
        return opened.payload

    def _emit(self, sealed: bytes, peer: Hashable, echo: bytes) -> None:
        self._sent[sealed[-_TAG_BYTES:]] = echo
        if len(self._sent) > _ECHOES:
            del self._sent[next(iter(self._sent))]
        self._send(sealed, peer)


class SealedLink:
    """A link that carries only sealed packets."""

    def __init__(self, link: Link, seal: Seal, stats: Stats, *, listen: bool) -> None:
        self.name = link.name
        self._link = link
        # A camera's socket is connected, and some systems refuse an address on such a one.
        self._end = SealedEnd(seal, stats, lambda data, to: link.send(data, to if listen else None))

    def send(self, packet: bytes, peer: Hashable = None) -> None:
        self._end.send(packet, peer)

    def receive(self, timeout_s: float) -> tuple[bytes, Hashable] | None:
        deadline, late = time.monotonic() + timeout_s, 0
        while late < _BACKLOG:
            arrival = self._link.receive(max(deadline - time.monotonic(), 0.0))
            if arrival is None:
                break
            if payload := self._end.open(*arrival):
                return payload, arrival[1]
            late += time.monotonic() >= deadline
        return None

    def close(self) -> None:
        self._link.close()
