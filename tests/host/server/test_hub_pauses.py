"""The hub with cameras that fall silent, move or are refused."""

import socket
from urllib.parse import urlsplit

from hub_rig import SIZE, Rig, scene, wait_for
from test_hub_live import Sleeper, refused

import wzcam
from wzcam.modes.layers.encoder import LayeredCamera
from wzcam.modes.layers.settings import LayerSettings
from wzcam.transport.link.keys import create_key_file
from wzcam_hil.reference import ReleasedEncoder
from wzcam_target import Encoder, Mode, Settings


class Beacon:
    """A camera with no feedback, each of whose frames comes from another port."""

    def __init__(self, hub, name, layers=False, first=0):
        settings = Settings(*SIZE, name=name, mode=Mode.ONE_WAY, refresh=4, mtu=300)
        self.board = (
            LayeredCamera(settings, LayerSettings(("quality",))) if layers else Encoder(settings)
        )
        self._to, self._first, self.number = ("127.0.0.1", urlsplit(hub.link).port), first, 0

    def shoot(self, count=1):
        for _ in range(count):
            luma = scene()[self._first + self.number][0]
            self.board.submit(luma.tobytes(), self.number, 1000 * self.number)
            self.number += 1
            self._send(list(iter(lambda: self.board.poll(0), None)))

    def end(self):
        self.board.end(self.number)
        self._send(list(iter(lambda: self.board.poll(0), None)))

    def _send(self, packets):
        with socket.socket(type=socket.SOCK_DGRAM) as port:
            for packet in packets:
                port.sendto(packet, self._to)


def recorded(folder):
    frames = [frame for path in sorted(folder.iterdir()) for frame in wzcam.play(path)]
    return [(frame.number, frame.concealed) for frame in frames]


def whole(count):
    return [(number, False) for number in range(count)]


def test_cameras_of_every_kind_carry_on_after_a_long_silence(tmp_path):
    with Rig(tmp_path, "--record-dir", tmp_path / "r", "-o", tmp_path / "{camera}.y4m") as hub:
        cameras = {
            "one-way": Beacon(hub, "one-way"),
            "layered": Beacon(hub, "layered", layers=True),
            "live": Sleeper(hub, "live", heartbeat_ms=100),
        }
        for camera in cameras.values():
            camera.shoot(2)
        old = Sleeper(hub, "old")
        old.encoder = ReleasedEncoder(Settings(*SIZE, name="old"))

        def shoot_old(number):
            old.encoder.submit(scene()[number][0].tobytes(), number, old.now_ms)
            old.run(lambda: old.encoder.wants_frame)

        old.run(lambda: old.encoder.wants_frame)
        shoot_old(0)
        shy = Sleeper(hub, "shy")
        shy.run(lambda: shy.encoder.wants_frame)

        wait_for(lambda: {each["state"] for each in hub.cameras().values()} == {"offline"})
        assert hub.cameras()["shy"]["worker"] is None  # a HELLO alone holds none
        with wzcam.open_source(tmp_path / "one-way.y4m") as source:
            assert len(list(source)) == 2

        cameras["live"].move()
        for camera in (*cameras.values(), shy):
            camera.shoot(2)
            camera.end()
        with old.socket:
            shoot_old(1)
        wait_for(lambda: [hub.total(name) for name in (*cameras, "old")] == [4, 4, 4, 2])
        hub.finish()
    assert {folder.name: recorded(folder) for folder in (tmp_path / "r").iterdir()} == {
        **dict.fromkeys(cameras, whole(4)),
        "old": whole(2),
        "shy": whole(2),
    }


def test_one_way_frames_wait_for_a_name_and_for_a_worker(tmp_path):
    with Rig(tmp_path, "--record-dir", tmp_path / "r") as hub:
        for first in range(3):  # each run begins while the last one's worker is still ending
            camera = Beacon(hub, "hasty", first=first)
            camera.shoot(2)
            camera.end()
        to = "127.0.0.1", urlsplit(hub.link).port
        with socket.socket(type=socket.SOCK_DGRAM) as port:
            board = Encoder(Settings(*SIZE, name="late", mode=Mode.ONE_WAY, refresh=4))
            for number in range(6):
                board.submit(scene()[number][0].tobytes(), number, number)
                for packet in list(iter(lambda: board.poll(0), None))[number == 0 :]:
                    port.sendto(packet, to)
        wait_for(lambda: (hub.total("hasty"), hub.total("late")) == (6, 6))
        assert sorted(hub.finish()) == ["hasty", "late"]
    assert recorded(tmp_path / "r/hasty") == 3 * whole(2)
    assert recorded(tmp_path / "r/late") == whole(6)


def test_a_second_camera_with_one_cameras_key_is_refused_aloud(tmp_path):
    create_key_file(tmp_path / "key")
    (tmp_path / "hub.toml").write_text('[cameras.door]\nkey_file = "key"')
    with Rig(tmp_path, "--config", tmp_path / "hub.toml") as hub:
        for name in ("door", "yard"):
            hub.film(name, key=wzcam.read_key(tmp_path / "key"))
            hub.await_frames("door")
        hub.film("bare", feedback=False)
        wait_for(lambda: "'yard' has the key of door" in hub.log and "it has no key" in hub.log)
        hub.await_frames("door", 10)
        assert hub.log.count("refused a camera") == 2
        assert refused(hub) > 2
