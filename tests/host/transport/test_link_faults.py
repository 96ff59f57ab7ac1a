import itertools
import math
from contextlib import closing

import pytest

from wzcam.errors import WzcamError
from wzcam.transport.link.faulty import Faults, FaultyChannel
from wzcam.transport.link.opening import open_link
from wzcam.transport.protocol.stats import Stats

SENT = [number.to_bytes(4, "big") for number in range(10_000)]


def carry(faults: Faults, seed: int = 1) -> list[bytes]:
    channel = FaultyChannel(faults, seed)
    for number, packet in enumerate(SENT):
        channel.send(packet, number / 100)
    return list(iter(lambda: channel.receive(1e9), None))


def test_a_clean_channel_changes_nothing() -> None:
    assert carry(Faults()) == SENT


def test_a_seed_repeats_its_faults() -> None:
    faults = Faults(loss=0.1, reorder=0.1, duplicate=0.1, corrupt=0.1)
    assert carry(faults, 5) == carry(faults, 5) != carry(faults, 6)


@pytest.mark.parametrize(("burst", "mean_run"), [(1, 1.25), (5, 5)])
def test_bursts_keep_the_share_lost(burst: float, mean_run: float) -> None:
    got = set(carry(Faults(loss=0.2, burst=burst)))
    runs = [len(list(run)) for kept, run in itertools.groupby(p in got for p in SENT) if not kept]
    assert sum(runs) / len(SENT) == pytest.approx(0.2, abs=0.03)
    assert sum(runs) / len(runs) == pytest.approx(mean_run, rel=0.15)


def test_reordering_duplication_and_corruption() -> None:
    shuffled = carry(Faults(reorder=0.1))
    assert shuffled != SENT and sorted(shuffled) == SENT
    assert len(carry(Faults(duplicate=0.1))) == pytest.approx(11_000, abs=150)
    damaged = sum(a != b for a, b in zip(carry(Faults(corrupt=0.1)), SENT, strict=True))
    assert damaged == pytest.approx(1000, abs=150)


def test_an_outage_loses_what_is_sent_during_it() -> None:
    assert carry(Faults(outages=((1, 2),))) == SENT[:100] + SENT[300:]


def test_a_capped_link_queues_and_then_delays() -> None:
    channel = FaultyChannel(Faults(rtt_ms=100, bits_per_second=8000), 0)
    channel.send(bytes(100), 0)
    channel.send(bytes(200), 0)
    assert channel.receive(0.149) is None and channel.receive(0.151) == bytes(100)
    assert channel.next_arrival == pytest.approx(0.35)


@pytest.mark.parametrize(
    "bad", [{"loss": 1.5}, {"loss": math.nan}, {"rtt_ms": -1}, {"burst": 0}, {"bits_per_second": 0}]
)
def test_impossible_faults_are_refused(bad: dict[str, float]) -> None:
    with pytest.raises(WzcamError, match="must be"):
        Faults(**bad)


def test_packets_that_cannot_be_sent_are_counted():
    stats = Stats()
    with closing(open_link("udp://127.0.0.1:0", listen=True, stats=stats)) as udp:
        udp.send(b"to nobody")
    serial = open_link("loop://", listen=True, stats=stats)
    serial.send(b"sent")
    assert stats.unsent == 1
    serial.close()
    serial.send(b"too late")
    assert stats.unsent == 2
