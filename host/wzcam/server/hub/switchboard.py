"""Passes decoded frames between workers, for joint decoding. The hub's end."""

import asyncio
import math
import time
from collections.abc import Callable

from wzcam.codec.multiview.feed import Shared
from wzcam.codec.multiview.pairing import Offer, Pairing, Wish


class Switchboard:
    """A worker is sent frames only in answer to its wish, so none can pile up on the way."""

    def __init__(self, send: Callable[[str, Offer], None]) -> None:
        self._send = send
        self._pairing = Pairing()
        self._timer: asyncio.TimerHandle | None = None

    def take(self, camera_id: str, message: Wish | Shared) -> None:
        if isinstance(message, Wish):
            self._pairing.wish(camera_id, message, time.monotonic())
        else:
            self._pairing.share(camera_id, message, time.monotonic())
        self._answer()

    def end(self, camera_id: str) -> None:
        self._pairing.end(camera_id, time.monotonic())
        self._answer()

    def _answer(self) -> None:
        now = time.monotonic()
        for camera_id, offer in self._pairing.offers(now).items():
            self._send(camera_id, offer)
        if self._timer:
            self._timer.cancel()
        if (wake_at := self._pairing.wake_at) < math.inf:
            self._timer = asyncio.get_running_loop().call_later(wake_at - now, self._answer)
