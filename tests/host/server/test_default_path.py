"""A mode that is off is not even imported."""

import subprocess
import sys
from dataclasses import replace

import pytest
from protocol_fixtures import PlainDecoder

from wzcam.modes import KINDS
from wzcam.server.receiver import Loop, NoPacket, Port
from wzcam.server.session import Session
from wzcam.transport.protocol.follower import Follower

MODES = (
    "wzcam.modes.privacy",
    "wzcam.modes.one_way",
    "wzcam.modes.layers",
    "wzcam.modes.no_feedback",
    "wzcam.codec.multiview",
    "wzcam.papers",
)
VERSION_1 = {f"wzcam.transport.protocol.{name}" for name in ("feedback", "stream", "flight")}
PROGRAM = """
import sys
import wzcam.server.hub.worker
import wzcam.server.service
from wzcam.camera.simulation import HostSetup, simulate
from wzcam_target import Mode, Settings

frames = [bytes([20 * number]) * 32 * 32 for number in range(3)]
settings = Settings(32, 32, mode=Mode[sys.argv[1]])
assert len(list(simulate(frames, settings, host=HostSetup(record=sys.argv[2])))) == 3
print(*sys.modules)
"""


@pytest.mark.parametrize(
    ("mode", "expected"),
    [("FEEDBACK", set()), ("ONE_WAY", {"wzcam.modes.one_way", "wzcam.modes.no_feedback"})],
)
def test_a_host_imports_only_the_modes_that_its_camera_uses(mode, expected, tmp_path):
    command = [sys.executable, "-c", PROGRAM, mode, tmp_path / "a.wzr"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert set(loaded) & set(MODES) == expected
    assert "wzcam.transport.live.follower" in loaded and not set(loaded) & VERSION_1


class Echo(Follower):
    wake_at, heard, ticks = 0.0, (), 0

    def receive(self, packet, now, sender):
        self.idle, self.peer, self.heard = False, sender, [packet]

    def tick(self, now):
        Echo.ticks += 1

    def transmit(self, now):
        packets, self.heard = self.heard, ()
        return packets


class Flood(Port):
    def __init__(self):
        self.sent = []

    def send(self, packets, peer):
        self.sent += [(packet, peer) for packet in packets]

    def wait(self, until):
        return (b"\xeeping", len(self.sent)) if len(self.sent) < 600 else NoPacket.TIME_OUT


def test_a_kind_joins_by_one_entry_and_a_flood_does_not_put_off_its_time_outs():
    echo = replace(KINDS[0], claims=lambda p: p[0] == 0xEE, follow=lambda host, _: Echo(host))
    session, port = Session(PlainDecoder, kinds=[echo, *KINDS]), Flood()
    assert not list(Loop(session, port).run(lambda: len(port.sent) == 600))
    assert port.sent == [(b"\xeeping", sender) for sender in range(600)]
    assert (Echo.ticks, session.stats.packets_sent) == (600 // Port.most_backlog, 600)
