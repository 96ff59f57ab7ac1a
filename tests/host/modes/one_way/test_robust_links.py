"""A camera on two real links, one of which dies, and the commands that use them."""

import json
import os
import queue
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from one_way_rig import LIVE, film, psnrs

from wzcam.camera.player import send
from wzcam.errors import WzcamError
from wzcam.server.receiver import receive
from wzcam.tools.cli import main
from wzcam.transport.link.seal import leave_room
from wzcam.transport.link.two_links import PartingLink
from wzcam.transport.protocol.stats import Stats

TWO = replace(LIVE, expect_loss=5, two_links=True, rate=(60, 1), name="gate")
ANY_PORT = "udp://127.0.0.1:0"
SMALL = ("scene", "--size", "64x48", "--frames", "12", "--gray", "--no-feedback", "--quiet")


def through(second, key=None, on_progress=None):
    """Play a clip to a host on two ports; `second` may put another link in place of its second."""
    pictures, listening = film(16), queue.Queue()
    options = {"once": True, "key": key, "on_listening": listening.put, "silence_s": 20}
    with ThreadPoolExecutor() as pool:
        host = pool.submit(list, receive(ANY_PORT, second_link=ANY_PORT, **options))
        first, own = listening.get(timeout=60).split(" and ")
        links = {"link": first, "second_link": second or own}
        report = send(pictures, settings=TWO, pace=False, key=key, on_progress=on_progress, **links)
        output = host.result(60)
    assert [frame.repeated for frame in output] == [False] * 16
    assert min(psnrs(pictures, output)) > 30
    return report, output


@pytest.mark.parametrize("key", [None, bytes(32)], ids=["bare", "sealed"])
def test_a_host_takes_two_links_as_one_camera(key):
    report, output = through(None, key)
    assert not any(frame.concealed for frame in output)
    # The host stops at the first END.
    assert 0 < report.stats.bytes_sent - output[-1].stats.bytes_received < 8 * 60


def test_a_serial_port_that_vanishes_costs_no_frame():
    far, near = os.openpty()
    through(os.ttyname(near), on_progress=lambda so_far: so_far.frames_coded == 5 and os.close(far))
    os.close(near)


def test_a_socket_that_starts_to_refuse_costs_no_frame():
    with socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", 0))
        link = f"udp://127.0.0.1:{sink.getsockname()[1]}"
        through(link, on_progress=lambda so_far: so_far.frames_coded == 5 and sink.close())


class Pipe:
    name = "a pipe"

    def __init__(self, flowing):
        self.sent, self.flowing = [], threading.Event()
        if flowing:
            self.flowing.set()

    def send(self, packet, peer=None):
        self.flowing.wait(60)
        self.sent.append(packet)

    def receive(self, timeout_s):
        return None

    def close(self):
        pass


def test_a_link_that_blocks_holds_up_neither_the_camera_nor_the_other():
    stuck, sound = Pipe(False), Pipe(True)
    link = PartingLink([(stuck, Stats()), (sound, Stats())], Stats(), lambda packet: None)
    packets = [number.to_bytes(2) for number in range(600)]
    for packet in packets:
        link.send(packet)
    assert not stuck.sent
    stuck.flowing.set()
    link.close()
    assert sound.sent == packets
    assert stuck.sent[-1] == packets[-1] and len(stuck.sent) < 300


def test_the_hub_takes_two_sealed_links_as_one_camera(tmp_path):
    key = tmp_path / "key"
    keyed = ["--key-file", str(key)]
    assert main(["keygen", str(key)]) == 0
    command = [sys.executable, "-m", "wzcam", "receive", ANY_PORT, ANY_PORT, "--once", "--json"]
    output = ["-o", tmp_path / "out.y4m"]
    with subprocess.Popen([*command, *keyed, *output], stdout=subprocess.PIPE, text=True) as hub:
        try:
            first, second = (hub.stdout.readline().split()[-1] for _ in range(2))
            assert main(["camera", *SMALL, first, "--second-link", second, *keyed]) == 0
            (camera,) = json.loads(hub.communicate(timeout=60)[0])["cameras"]
        finally:
            hub.kill()
    assert (camera["frames"], camera["missed_frames"]) == (12, 0)
    assert camera["partly_concealed_frames"] == 0
    assert [path.name for path in tmp_path.glob("*.y4m")] == ["out.y4m"]


def test_a_sealed_one_way_link_names_its_least_mtu():
    assert leave_room(replace(TWO, mtu=254)).mtu == 220
    with pytest.raises(WzcamError, match="at least 254 bytes"):
        leave_room(replace(TWO, mtu=253))


def test_simulate_kills_a_link_and_sends_twice(capsys):
    def run(*options):
        assert main(["simulate", *SMALL, "--two-paths", "--json", *options]) == 0
        return json.loads(capsys.readouterr().out)["cameras"][0]

    both, killed, twice = run(), run("--kill-link", "1,0.3"), run("--send-twice")
    assert (killed["frames"], killed["missed_frames"]) == (12, 0)
    assert killed["psnr"] < both["psnr"] and both["bytes"] < twice["bytes"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate scene --expect-loss 0.1", "--expect-loss needs --no-feedback"),
        ("simulate scene --two-paths", "--two-paths needs --no-feedback"),
        ("simulate scene --no-feedback --expect-loss 5", "from 0 to 0.5"),
        ("simulate scene --no-feedback --kill-link 1,2", "needs --two-paths"),
        ("simulate scene --no-feedback --two-paths --board micropython", "runs viper"),
        ("simulate scene --layers quality --expect-loss 0", "does not work with --layers"),
        ("camera scene loop:// --second-link loop://", "--second-link needs --no-feedback"),
        ("camera scene loop:// --second-link loop:// --no-feedback", "must differ"),
    ],
)
def test_options_that_do_not_fit_get_one_line(arguments, cause, capsys):
    assert main(arguments.split()) != 0
    assert cause in capsys.readouterr().err
