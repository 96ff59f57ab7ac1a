"""The packets of one frame, as they come together."""

import numpy as np
from numpy.typing import NDArray

from wzcam.modes.one_way.packets import Blocks, sending_order


class Gathering:
    def __init__(self, packet: Blocks) -> None:
        info = packet.identity.info
        self.number, self.packets = packet.number, [packet]
        blocks = len(sending_order(info.width, info.height, info.colour))
        self.links = 1 if packet.link is None else 2
        self._arrived = np.zeros((self.links, blocks), bool)
        self._run_of(packet)[:] = True

    @property
    def complete(self) -> bool:
        return bool(self._arrived.all())

    def has_all_from(self, link: int) -> bool:
        return bool(self._arrived[link].all())

    @property
    def follows(self) -> int:
        """The number of the frame that the camera coded before this one."""
        return self.number - self.packets[0].gap - 1

    def add(self, packet: Blocks) -> bool:
        """Return False for a packet that repeats or contradicts the others."""
        first = self.packets[0]
        if (packet.link is None) != (first.link is None):
            return False
        run = self._run_of(packet)
        agrees = (packet.time_ms, packet.gap, packet.qps) == (first.time_ms, first.gap, first.qps)
        if run.any() or not agrees:
            return False
        run[:] = True
        self.packets.append(packet)
        return True

    def _run_of(self, packet: Blocks) -> NDArray[np.bool_]:
        return self._arrived[packet.link or 0, packet.first : packet.first + packet.count]
