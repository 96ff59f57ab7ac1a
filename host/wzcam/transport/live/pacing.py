"""Learns a link's delays, and from them when the camera may speak and how long it listens."""

import math
from collections import deque

from wzcam.transport.live.packets import Pacing
from wzcam.transport.live.ring_room import RingRoom
from wzcam.transport.protocol.types import StreamInfo

FRAMES_A_REPLY = 6  # the most that a live camera's frames go unconfirmed for, once decoded
_FIRST_PATIENCE_S = 0.5  # until the round trip is known
_REPLY_S = 0.05  # what a host may take over a reply that it has ready
_LONGEST_LINGER_S = 0.15  # for which a confirmation waits for further frames to share its packet
_SLOW_ROUND_TRIP_S = 0.4  # with no other clue, a link this slow may well be half-duplex
_BUSY = 0.5  # a link that is in use for more of its time builds queues
_RADIO_MTU = 255  # bytes; so may a link with packets this small
_LOSS_MEMORY = 100  # frames for which a link counts as lossy after a loss
_CALLS_BEFORE_FULL = 1.3  # that a camera should have time for, before its ring is full
_CALLS_FOR_LOSS = 4  # more on a lossy link, where a burst and its repair may each lack a packet
_FIRST_CALLBACK = 0.7  # of the latency, since the first batch is sized by guesses
_LEAST_CALLBACK_S = 0.15  # for a wake that is only to be confirmed
_SHORTEST_CALLBACK_S = 0.03
_OVERLOADED_CALLBACK_S = 0.25
_LONGEST_SHARED_WAKE_S = 5.0  # of latency; a longer one gets a wake of its own to be confirmed


class LinkTiming:
    """Each delay is the least of its recent samples, for a busy host only ever adds to them."""

    def __init__(self, info: StreamInfo, ring: RingRoom) -> None:
        self.echoes = False  # the host hears its own packets, so the two ends share one line
        self._latency_s, self._frame_s = info.latency_s, float(1 / info.rate)
        self._round_trips_s: deque[float] = deque(maxlen=32)
        self._byte_times_s: deque[float] = deque(maxlen=16)
        self._frame_bytes: deque[int] = deque([0], maxlen=8)
        self._narrow = info.mtu <= _RADIO_MTU
        self._ring = ring
        self._decode_s: deque[float] = deque([0.0], maxlen=16)
        self._frames, self._frames_since_loss = 0, _LOSS_MEMORY

    @property
    def round_trip_s(self) -> float:
        return min(self._round_trips_s, default=0.0)

    @property
    def decode_s(self) -> float:
        """The longest that a recent slice took to decode."""
        return max(self._decode_s)

    @property
    def overdue_s(self) -> float:
        """How long after a reply a packet may come that was sent before the camera heard it."""
        queued_s = FRAMES_A_REPLY * self._sending_s(max(self._frame_bytes))
        return 1.5 * self.round_trip_s + self.decode_s + queued_s + _REPLY_S

    @property
    def lossy(self) -> bool:
        return self._frames_since_loss < _LOSS_MEMORY

    @property
    def linger_s(self) -> float:
        """How long a live camera's next frame is worth waiting for, to save a packet."""
        return 1.5 * self._frame_s if self._frame_s < _LONGEST_LINGER_S else 0.0

    def note_round_trip(self, seconds: float) -> None:
        self._round_trips_s.append(seconds)

    def note_follower(self, seconds: float, size: int) -> None:
        """Take the time between two packets that were sent together, and the second's size."""
        self._byte_times_s.append(seconds / size)

    def note_decoding(self, seconds: float) -> None:
        self._decode_s.append(seconds)

    def note_frame(self, size: int) -> None:
        self._frame_bytes.append(size)
        self._frames += 1
        self._frames_since_loss += 1

    def note_loss(self) -> None:
        self._frames_since_loss = 0

    def pacing(self, rest_s: float, backlog: int) -> Pacing:
        """`backlog` counts the slices that wait for more bytes, or behind one that does."""
        # A rest ends between two frames, and the next of them is the one to take.
        rest_s = max(rest_s - self._frame_s / 2, 0.0)
        if not self._round_trips_s:
            window = 1 if self._narrow else FRAMES_A_REPLY + 2
            return Pacing(window, _FIRST_PATIENCE_S, self._callback_s(), rest_s)
        patience_s = 1.5 * self.round_trip_s + _REPLY_S
        if self._latency_s:
            if self._busy > _BUSY:  # its CALL may queue behind the last burst
                patience_s += min(self._ring.full_s * self._busy, self._sending_s(self._ring.size))
            return Pacing(1, _coarse(patience_s), self._callback_s(), rest_s)
        window = self._window(backlog)
        sending_s = min(window, FRAMES_A_REPLY) * self._sending_s(max(self._frame_bytes))
        thinking_s = min(window, FRAMES_A_REPLY) * self.decode_s
        patience_s += self.linger_s + 1.5 * (sending_s + thinking_s)
        return Pacing(window, _coarse(patience_s), self._callback_s(), rest_s)

    @property
    def _busy(self) -> float:
        """The share of the link's time that the camera's frames would take at their full rate."""
        return self._sending_s(sum(self._frame_bytes) / len(self._frame_bytes)) / self._frame_s

    def _sending_s(self, size: float) -> float:
        return size * min(self._byte_times_s, default=0.0)

    def _window(self, backlog: int) -> int:
        """With one frame at a time, the two ends never speak at once."""
        busy = self._busy
        unknown = not self._byte_times_s and self.round_trip_s > _SLOW_ROUND_TRIP_S
        if self.echoes or unknown or busy > 2 or (busy > _BUSY and self.lossy):
            return 1
        # A frame that needs a top-up, or was lost, is confirmed a round trip later for each.
        # A backlog shows a run of top-ups, which holds frames up as losses do.
        round_trips = 5 if self.lossy or backlog > FRAMES_A_REPLY else 3
        in_flight = round_trips * self.round_trip_s / max(self._frame_s, busy * self._frame_s)
        return FRAMES_A_REPLY + 2 + 3 * self.lossy + math.ceil(_coarse(in_flight))

    def _callback_s(self) -> float:
        """A sleeping camera calls again when a share of its ring's room has gone.

        Each call frees what has been decoded, and gets past one miss. So calls come closer together
        as the ring fills, and a frame is dropped only if they cannot come fast enough.
        """
        if not self._latency_s:
            return self.linger_s
        ring, frame_s = self._ring, self._frame_s
        usual_s = self._latency_s + frame_s  # the next frames' wake will do
        decoded_s = 1.5 * self.decode_s + 1.2 * ring.frames * self._mean_decode_s
        if ring.ended or not frame_s <= self._latency_s <= _LONGEST_SHARED_WAKE_S:
            usual_s = _coarse(max(_LEAST_CALLBACK_S, decoded_s))
        elif not self._frames:
            usual_s *= _FIRST_CALLBACK
        if ring.ended:
            return usual_s
        # A repair takes long on a far link, so such a link has to show that it loses nothing.
        wary = self.lossy or (self.round_trip_s > frame_s and self._frames < _LOSS_MEMORY)
        calls = _CALLS_BEFORE_FULL + _CALLS_FOR_LOSS * wary
        between_s = (ring.room_s - self.round_trip_s) / calls - self.round_trip_s
        # Calls are no cure for a host that is too slow, and would only keep the radio on.
        least_s = _OVERLOADED_CALLBACK_S if self._mean_decode_s > frame_s else _SHORTEST_CALLBACK_S
        return min(_coarse(max(between_s, least_s, self.decode_s)), usual_s)

    @property
    def _mean_decode_s(self) -> float:
        return sum(self._decode_s) / len(self._decode_s)


def _coarse(value: float) -> float:
    """Round up to a few steps an octave, since every change lengthens a reply."""
    return float(2 ** (math.ceil(3 * math.log2(value)) / 3)) if value > 0.001 else 0.0
