"""Ways to carry packets between a camera and a host."""

from collections.abc import Hashable
from typing import Protocol


class Link(Protocol):
    """Carries whole packets, and may lose any of them."""

    name: str

    def send(self, packet: bytes, peer: Hashable = None) -> None:
        """Send to a peer that `receive` named, or to the link's only other end."""

    def receive(self, timeout_s: float) -> tuple[bytes, Hashable] | None:
        """Return a packet and its sender, or None if none comes in time."""

    def close(self) -> None:
        """Release the port."""
