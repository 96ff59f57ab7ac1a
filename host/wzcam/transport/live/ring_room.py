"""Estimates how long a sleeping camera can go on coding before its ring is full."""

import math
from collections import deque

from wzcam.transport.live.inbox import Inbox
from wzcam.transport.live.packets import Message
from wzcam.transport.protocol.types import StreamInfo

_SPARE_BYTES = 704  # a camera takes a frame only if it has this much more room than the last took
_TRUSTED_SHARE = 0.9  # of the ring, since the frames that are not decoded may be larger
_RELAXING = 1.0  # frames more that a ring which was crowded is trusted with at each call
# A large ring would let pictures lag far behind, so some of it counts as full. In latencies:
_LONGEST_LAG, _LEAST_LAG_ROOM = 3.0, 0.9
_LEAST_LAG_ROOM_S = 0.25


class RingRoom:
    """A CALL says only whether the ring is crowded, so the rest is judged from recent frames."""

    def __init__(self, info: StreamInfo) -> None:
        self.size = info.ring
        self.frames = 0.0  # that it held at the last call, and are not decoded yet
        self.ended = False  # no more will come
        self._frame_s, self._latency_s = float(1 / info.rate), info.latency_s
        self._recent: deque[tuple[int, int]] = deque(maxlen=8)  # bytes in the ring, and opened
        self._frame_bytes = 1.0
        self._most_frames = math.inf  # what a CALL showed it to hold, when it was last crowded
        self._confirmable = self._slices = 0  # frames decoded since that call; all slices seen
        self._called_at = self._known_at = -math.inf  # the last call, and the last that brought any

    @property
    def full_s(self) -> float:
        """How many seconds of frames like the recent ones fill it."""
        largest = max((size for size, _ in self._recent), default=0)
        frames = (self.size - _SPARE_BYTES - 2 * largest) / self._frame_bytes
        return max(min(frames, self._most_frames), 1) * self._frame_s

    @property
    def share(self) -> float:
        return min(self.frames * self._frame_s / self.full_s, 1.0)

    @property
    def room_s(self) -> float:
        held_s, latency_s = self.frames * self._frame_s, self._latency_s
        lag_room_s = max(_LONGEST_LAG * latency_s - held_s, _LEAST_LAG_ROOM * latency_s)
        return min(
            max(_TRUSTED_SHARE - self.share, 0) * self.full_s, max(lag_room_s, _LEAST_LAG_ROOM_S)
        )

    def note_frame(self, size: int, opening_bytes: int) -> None:
        """Take a frame that has been decoded, and about how many bytes it had in the ring."""
        self._recent.append((size, opening_bytes))
        self.frames = max(self.frames - 1, 0)
        self._confirmable += 1

    def note_call(self, call: Message, inbox: Inbox, now: float) -> None:
        """Count the frames that we hold, and those taken since the call that brought the newest."""
        if not self._latency_s:
            return
        if (slices := inbox.verified + len(inbox.held)) > self._slices:
            self._slices, self._known_at = slices, self._called_at
        unseen_s = now - self._known_at
        if not inbox.has_gaps or unseen_s == math.inf:  # a longer silence was a still scene
            unseen_s = min(unseen_s, self._latency_s)
        held = sum(each.head.header.ends_frame for each in inbox.held)
        self.frames = held + (0 if call.ended else unseen_s / self._frame_s)
        most = self.frames + self._confirmable + 1
        self._most_frames = most if call.crowded else max(self._most_frames + _RELAXING, most)
        self.ended, self._confirmable, self._called_at = call.ended, 0, now
        if self._recent:
            # The frames that wait are sized by their openings, in case the scene has got busier.
            size, opened = map(sum, zip(*self._recent, strict=True))
            waiting = sum(each.head.opening_bytes for each in inbox.held)
            count = len(self._recent)
            self._frame_bytes = size * max(1 / count, (1 + waiting / opened) / (count + held))
