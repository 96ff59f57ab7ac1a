"""Two links used as one: a camera's, which parts its packets, and a host's, which joins them."""

import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Sequence

from wzcam.transport.link import Link
from wzcam.transport.protocol.stats import Stats

_BACKLOG = 256  # packets that wait for a stuck link, after which its oldest are lost
_SHORT_QUEUE = 2
_DRAIN_S = 1.0
_TURN_S = 0.005


class _Sender:
    """Writes from a thread of its own, since a serial port that has died blocks for seconds."""

    def __init__(self, link: Link, changed: threading.Condition) -> None:
        self.waiting: deque[bytes] = deque(maxlen=_BACKLOG)
        self.closing = False
        self._link, self._changed = link, changed
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self.waiting or self.closing)
                packet = self.waiting.popleft() if self.waiting else None
                self._changed.notify_all()
            if packet is None:
                self._link.close()
                return
            self._link.send(packet)
            self._link.receive(0.0)  # which is when a port that vanished is opened again


class PartingLink:
    """A one-way camera's end. `link_of` gives a packet's link, or None for both."""

    def __init__(
        self,
        links: Sequence[tuple[Link, Stats]],
        stats: Stats,
        link_of: Callable[[bytes], int | None],
    ) -> None:
        self.name = " and ".join(link.name for link, _ in links)
        self._stats, self._own_stats = stats, [own for _, own in links]
        self._link_of = link_of
        self._changed = threading.Condition()
        self._senders = [_Sender(link, self._changed) for link, _ in links]

    def send(self, packet: bytes, peer: Hashable = None) -> None:
        """Wait only while every link is behind, so that the camera keeps the faster one's pace."""
        link = self._link_of(packet)
        if link is None:
            self._stats.packets_sent += 1
            self._stats.bytes_sent += len(packet)
        with self._changed:
            self._changed.wait_for(
                lambda: any(len(sender.waiting) < _SHORT_QUEUE for sender in self._senders)
            )
            for sender in self._senders if link is None else [self._senders[link]]:
                self._stats.unsent += len(sender.waiting) == _BACKLOG
                sender.waiting.append(packet)
            self._changed.notify_all()

    def receive(self, timeout_s: float) -> tuple[bytes, Hashable] | None:
        time.sleep(max(timeout_s, 0.0))
        return None

    def close(self) -> None:
        with self._changed:
            for sender in self._senders:
                sender.closing = True
            self._changed.notify_all()
        for sender, own in zip(self._senders, self._own_stats, strict=True):
            left = _BACKLOG + 1
            while sender.thread.is_alive() and len(sender.waiting) < left:
                left = len(sender.waiting)
                sender.thread.join(_DRAIN_S)
            with self._changed:
                self._stats.unsent += own.unsent + len(sender.waiting)
                sender.waiting.clear()
            self._stats.bytes_sent += own.bytes_sent


class JoiningLink:
    """A host's end. A sender is the number of its link, with what that link calls it."""

    def __init__(self, links: Sequence[Link]) -> None:
        self.name = " and ".join(link.name for link in links)
        self._links = links
        self._turn = 0

    def send(self, packet: bytes, peer: Hashable = None) -> None:
        if isinstance(peer, tuple):
            self._links[peer[0]].send(packet, peer[1])

    def receive(self, timeout_s: float) -> tuple[bytes, Hashable] | None:
        # Not every serial port can be selected on, so the links take short turns.
        deadline, wait_s = time.monotonic() + timeout_s, 0.0
        while True:
            for _ in self._links:
                self._turn = (self._turn + 1) % len(self._links)
                if arrival := self._links[self._turn].receive(wait_s):
                    return arrival[0], (self._turn, arrival[1])
            wait_s = min((deadline - time.monotonic()) / len(self._links), _TURN_S)
            if wait_s <= 0:
                return None

    def close(self) -> None:
        for link in self._links:
            link.close()
