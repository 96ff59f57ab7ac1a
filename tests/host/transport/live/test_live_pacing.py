from fractions import Fraction
from types import SimpleNamespace

from wzcam.transport.live.pacing import LinkTiming


def test_only_a_crowded_camera_that_has_missed_is_called_back_at_once():
    timing = LinkTiming(SimpleNamespace(latency_s=1.0, rate=Fraction(15), mtu=1200, ring=100_000))
    assert timing.pacing(0, backlog=10).callback_s > 1
    timing.crowded = True
    assert timing.pacing(0, backlog=0).callback_s >= 0.15
    assert timing.pacing(0, backlog=10).callback_s < 0.05
