"""How much each other camera has helped one, over a whole stream."""

from collections import defaultdict

from wzcam.transport.protocol.types import DecodedFrame


class Credit:
    def __init__(self) -> None:
        self._bytes = 0.0
        self._saved: defaultdict[str, float] = defaultdict(float)

    def add(self, frame: DecodedFrame) -> None:
        self._bytes += frame.size_bytes
        for camera, share in frame.helped_by.items():
            self._saved[camera] += share * frame.size_bytes

    def shares(self) -> dict[str, float]:
        """Return the decoder's estimates, averaged with each frame's size for its weight."""
        return {camera: saved / (self._bytes or 1) for camera, saved in self._saved.items()}
