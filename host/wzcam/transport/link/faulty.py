"""One direction of a link in virtual time, with seeded faults."""

import heapq
import math
import random
from dataclasses import dataclass, replace

from wzcam.errors import WzcamError

_QUEUE_S = 10.0  # a capped link drops what would have to wait longer than this
_LATE_S = 0.05
_FOR_GOOD_S = 1e9


@dataclass(frozen=True)
class Faults:
    """What goes wrong on a link. Each applies to both directions; shares are of packets."""

    loss: float = 0.0
    burst: float = 1.0  # mean packets lost in a row; 1 makes losses independent
    reorder: float = 0.0  # held back by up to a round trip and 50 ms
    duplicate: float = 0.0
    corrupt: float = 0.0  # delivered with a bit flipped, cut short or lengthened
    rtt_ms: float = 0.0
    bits_per_second: float = math.inf
    outages: tuple[tuple[float, float], ...] = ()  # (start, length) in seconds

    def __post_init__(self) -> None:
        for name in ("loss", "reorder", "duplicate", "corrupt"):
            if not 0 <= getattr(self, name) <= 1:
                raise WzcamError(f"{name} must be from 0 to 1, not {getattr(self, name)}")
        if not 1 <= self.burst < math.inf:
            raise WzcamError(f"a burst must be 1 packet or more, not {self.burst}")
        if not 0 <= self.rtt_ms <= 10_000:
            raise WzcamError(f"the round trip must be from 0 to 10000 ms, not {self.rtt_ms}")
        if not self.bits_per_second > 0:
            raise WzcamError(f"the link's rate must be above 0, not {self.bits_per_second}")
        if not all(0 <= value < math.inf for outage in self.outages for value in outage):
            raise WzcamError("an outage needs a start and a length of 0 seconds or more")

    def dying_at(self, seconds: float) -> "Faults":
        """Return these faults, on a link that carries nothing from that time on."""
        return replace(self, outages=(*self.outages, (seconds, _FOR_GOOD_S)))


class FaultyChannel:
    """Packets go in at one time and come out, or not, at a later one."""

    def __init__(self, faults: Faults, seed: int | str) -> None:
        self.bytes_lost = self.packets_lost = 0
        self._faults = faults
        self._random = random.Random(seed)
        self._in_flight: list[tuple[float, int, bytes]] = []
        self._sent = 0
        self._busy_until = 0.0
        self._losing = False

    @property
    def next_arrival(self) -> float:
        return self._in_flight[0][0] if self._in_flight else math.inf

    def queued_bytes(self, now: float) -> float:
        """Return how much is waiting for a capped link."""
        waiting_s = self._busy_until - now
        return waiting_s * self._faults.bits_per_second / 8 if waiting_s > 0 else 0.0

    def send(self, packet: bytes, now: float) -> None:
        faults, chance = self._faults, self._random.random
        if self._busy_until - now > _QUEUE_S:
            self.bytes_lost += len(packet)
            self.packets_lost += 1
            return
        self._busy_until = max(self._busy_until, now) + 8 * len(packet) / faults.bits_per_second
        if self._loses() or any(0 <= now - start < length for start, length in faults.outages):
            self.bytes_lost += len(packet)
            self.packets_lost += 1
            return
        for _ in range(1 + (chance() < faults.duplicate)):
            arrival = self._busy_until + faults.rtt_ms / 2000
            if chance() < faults.reorder:
                arrival += chance() * (faults.rtt_ms / 1000 + _LATE_S)
            delivered = self._damage(packet) if chance() < faults.corrupt else packet
            self._sent += 1
            heapq.heappush(self._in_flight, (arrival, self._sent, delivered))

    def receive(self, now: float) -> bytes | None:
        """Return the next packet that has arrived by `now`."""
        return heapq.heappop(self._in_flight)[2] if self.next_arrival <= now else None

    def _loses(self) -> bool:
        loss, burst = self._faults.loss, self._faults.burst
        if burst > 1 and loss < 1:
            # Two states, with the rate of entering the bad one set to keep the mean loss.
            leave = min(1 / burst, (1 - loss) / loss) if loss else 1.0
            loss = 1 - leave if self._losing else leave * loss / (1 - loss)
        self._losing = self._random.random() < loss
        return self._losing

    def _damage(self, packet: bytes) -> bytes:
        kind = self._random.random()
        if kind < 0.1 or not packet:
            return packet + self._random.randbytes(self._random.randint(1, 8))
        at = self._random.randrange(len(packet))
        if kind < 0.2:
            return packet[:at]
        flipped = packet[at] ^ 1 << self._random.randrange(8)
        return packet[:at] + bytes([flipped]) + packet[at + 1 :]
