"""`send` with a camera that leads, in virtual time: when it waits, and when it gives up."""

import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from live_rig import LIVE, SLEEPY, Rig, panning

from wzcam import Faults
from wzcam.camera import player
from wzcam.errors import WzcamError


class VirtualLink:
    """Stands in for the camera's socket and clock, with a rig's link and host behind it."""

    name = "a virtual link"

    def __init__(self, monkeypatch, faults, host_leaves_at=math.inf):
        self.rig = rig = Rig(faults=faults)
        self._host_leaves_at = host_leaves_at
        monkeypatch.setattr(player, "time", SimpleNamespace(monotonic=lambda: rig.now))
        monkeypatch.setattr(player, "open_link", lambda *_, **__: self)

    def send(self, packet):
        if self.rig.now < self._host_leaves_at:
            self.rig.up.send(packet, self.rig.now)

    def receive(self, timeout_s):
        rig = self.rig
        until = rig.now + max(timeout_s, 1e-4)
        while True:
            rig.serve()
            if (packet := rig.down.receive(rig.now)) is not None:
                return packet, None
            if rig.now >= until:
                return None
            times = rig.up.next_arrival, rig.down.next_arrival, rig.session.wake_at
            rig.now = max(min(*times, until), rig.now + 1e-6)

    def close(self):
        pass


@pytest.mark.parametrize("camera", [LIVE, SLEEPY], ids=["live", "sleepy"])
def test_the_time_between_frames_is_not_taken_for_the_hosts_silence(monkeypatch, camera):
    link = VirtualLink(monkeypatch, Faults(rtt_ms=200))
    # Each frame overfills the ring, so the camera can do nothing until the host has answered.
    settings = replace(camera, rate=(1, 60), qp=10, ring=1024)
    player.send(map(panning, range(3)), link.name, settings)
    assert link.rig.check_pictures() == 3


@pytest.mark.parametrize("camera", [LIVE, SLEEPY], ids=["live", "sleepy"])
def test_a_host_that_leaves_is_given_its_time_and_no_more(monkeypatch, camera):
    link = VirtualLink(monkeypatch, Faults(), host_leaves_at=0.5)
    with pytest.raises(WzcamError, match="stopped answering"):
        player.send(map(panning, range(20)), link.name, camera)
    assert 30 < link.rig.now < 40
