"""A camera's counts, added up over its workers, and their recent rates."""

from collections import Counter, deque
from dataclasses import dataclass

from wzcam.server.hub.messages import Report

HISTORY = 120
_SHORTEST_S = 0.5  # a rate over less time is mostly noise


@dataclass(frozen=True)
class Sample:
    """Rates over about a second."""

    at: float  # on the hub's steady clock
    kbps: float
    frames_per_second: float
    requests_per_frame: float
    loss: float  # the share of requests repeated, or of a one-way camera's frames damaged
    load: float  # the share of the time that its worker was busy


def _counts(report: Report) -> Counter[str]:
    stats = report.stats
    return Counter(
        frames=stats.frames - stats.concealed_frames,
        still_frames=stats.still_frames,
        concealed_frames=stats.concealed_frames,
        damaged_frames=stats.partly_concealed_frames,
        key_frames=stats.key_frames,
        received_bytes=stats.bytes_received,
        sent_bytes=stats.bytes_sent,
        requests=stats.packets_sent,
        round_trips=stats.round_trips,
        retries=stats.retries,
        garbage_packets=stats.garbage,
        unrecorded_frames=report.unrecorded_frames,
        unwritten_frames=report.unwritten_frames,
        busy_ms=round(1000 * report.busy_s),
        cpu_ms=round(1000 * report.cpu_s),
    )


class Tally:
    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()
        self.history: deque[Sample] = deque(maxlen=HISTORY)
        self._before_worker: Counter[str] = Counter()
        self._sampled: tuple[float, Counter[str]] = 0.0, Counter()

    def start_worker(self, now: float) -> None:
        self._before_worker = self.totals
        self._sampled = now, self.totals

    def add(self, report: Report, now: float) -> None:
        self.totals = self._before_worker + _counts(report)
        then, earlier = self._sampled
        if now - then < _SHORTEST_S:
            return
        self._sampled = now, self.totals
        recent, seconds = self.totals - earlier, now - then
        missed, tried = ("damaged_frames", "frames") if report.one_way else ("retries", "requests")
        sample = Sample(
            at=now,
            kbps=8 * recent["received_bytes"] / seconds / 1000,
            frames_per_second=recent["frames"] / seconds,
            requests_per_frame=recent["round_trips"] / max(recent["frames"], 1),
            loss=min(recent[missed] / max(recent[tried], 1), 1.0),
            load=min(recent["busy_ms"] / 1000 / seconds, 1.0),
        )
        self.history.append(sample)
