"""The packets of one frame, as they come together."""

import numpy as np

from wzcam.one_way.packets import Blocks, sending_order


class Gathering:
    def __init__(self, packet: Blocks) -> None:
        info = packet.identity.info
        self.number, self.packets = packet.number, [packet]
        self._arrived = np.zeros(len(sending_order(info.width, info.height, info.colour)), bool)
        self._arrived[packet.first : packet.first + packet.count] = True

    @property
    def complete(self) -> bool:
        return bool(self._arrived.all())

    @property
    def follows(self) -> int:
        """The number of the frame that the camera coded before this one."""
        return self.number - self.packets[0].gap - 1

    def add(self, packet: Blocks) -> bool:
        """Return False for a packet that repeats or contradicts the others."""
        first, run = self.packets[0], self._arrived[packet.first : packet.first + packet.count]
        agrees = (packet.time_ms, packet.gap, packet.qps) == (first.time_ms, first.gap, first.qps)
        if run.any() or not agrees:
            return False
        run[:] = True
        self.packets.append(packet)
        return True
