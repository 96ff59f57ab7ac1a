"""Keeps track of which blocks of the picture are what the camera sent, and which are guesses."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wzcam.modes.one_way.packets import Blocks, sending_order
from wzcam.transport.protocol.types import StreamInfo


class Coverage:
    """A block is sound from its next verified coding on, until a packet that covers it is lost."""

    def __init__(self, info: StreamInfo) -> None:
        self._order = sending_order(info.width, info.height, info.colour)
        self._sound = np.zeros(len(self._order), bool)
        self._number: int | None = None
        self.after_gap = False  # whether nothing came of the frame that was coded before this one

    @property
    def concealed_share(self) -> float:
        return 1 - int(np.count_nonzero(self._sound)) / self._sound.size

    def start_frame(self, packets: Sequence[Blocks]) -> NDArray[np.int32]:
        """Return the blocks that may have changed, and of which the packets hold nothing."""
        arrived = np.zeros(len(self._order), bool)
        for packet in packets:
            arrived[self._order[packet.first : packet.first + packet.count]] = True
        for packet in packets:
            arrived[packet.elsewhere] = False
        for packet in packets:
            arrived[packet.coded] = True
        lost = np.flatnonzero(~arrived).astype(np.int32)
        self._sound[lost] = False
        self.after_gap = (packets[0].number - packets[0].gap - 1) % 2**32 != self._number
        if self.after_gap:
            self._sound[:] = False
        self._number = packets[0].number
        return lost

    def renew(self, blocks: np.ndarray, verified: np.ndarray | bool) -> None:
        self._sound[blocks] = verified
