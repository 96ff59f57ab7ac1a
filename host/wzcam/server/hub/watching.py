"""Viewers' queues. Each is bounded, so a viewer that stalls costs only its own pictures."""

import asyncio
from collections import deque

from wzcam.server.hub.messages import Piece, View

_STREAM_BYTES = 4 << 20


class Watcher:
    """Holds the newest image of each view that it follows, and a short run of H.264."""

    def __init__(self) -> None:
        self._images: dict[tuple[str, View], Piece] = {}
        self._stream: deque[tuple[str, Piece]] = deque()
        self._stream_bytes = 0
        self._awaits_key = True
        self._ready = asyncio.Event()

    def offer(self, camera_id: str, piece: Piece) -> None:
        if piece.view != View.H264:
            self._images[camera_id, piece.view] = piece
        elif self._stream_bytes > _STREAM_BYTES:
            self._stream.clear()
            self._stream_bytes, self._awaits_key = 0, True
        elif piece.key or not self._awaits_key:
            self._awaits_key = False
            self._stream.append((camera_id, piece))
            self._stream_bytes += len(piece.data)
        self._ready.set()

    async def take(self) -> tuple[str, Piece]:
        """Wait for a piece, and return it with its camera's id. Views take turns."""
        while not (self._images or self._stream):
            self._ready.clear()
            await self._ready.wait()
        if self._images:
            oldest = next(iter(self._images))
            return oldest[0], self._images.pop(oldest)
        camera_id, piece = self._stream.popleft()
        self._stream_bytes -= len(piece.data)
        return camera_id, piece
