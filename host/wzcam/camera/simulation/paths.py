"""A simulated link between a camera and a host, sealed or not."""

from wzcam.transport.link.faulty import Faults, FaultyChannel
from wzcam.transport.link.seal import CameraSeal, HostSeal, Seal
from wzcam.transport.link.sealed_link import SealedEnd
from wzcam.transport.protocol.stats import Stats


class _End:
    """One end of a path, sealed or not. `out` carries what it sends."""

    def __init__(self, out: FaultyChannel, seal: Seal | None, stats: Stats) -> None:
        self.out, self._now = out, 0.0
        self._sealed = seal and SealedEnd(seal, stats, lambda data, _: out.send(data, self._now))

    def send(self, packet: bytes, now: float) -> None:
        self._now = now
        if self._sealed:
            self._sealed.send(packet)
        else:
            self.out.send(packet, now)

    def open(self, packet: bytes, now: float) -> bytes | None:
        """Return what the packet holds for the codec, if anything."""
        self._now = now
        return (self._sealed.open(packet) or None) if self._sealed else packet


class Path:
    def __init__(
        self, faults: Faults, seed: str, key: bytes | None, at_camera: Stats, at_host: Stats
    ) -> None:
        seals = (None, None) if key is None else (CameraSeal(key), HostSeal(key))
        self.camera = _End(FaultyChannel(faults, f"{seed} up"), seals[0], at_camera)
        self.host = _End(FaultyChannel(faults, f"{seed} down"), seals[1], at_host)
