"""The hub with cameras that lead: a stream has an id, and its camera may sleep or move."""

import socket
import time
from dataclasses import replace
from itertools import combinations
from urllib.parse import urlsplit

import pytest
from hub_rig import SIZE, TIMEOUT_S, Film, Rig, scene, wait_for

import wzcam
from wzcam.camera.player import send
from wzcam.server.hub.live_streams import RestartLimit, ids_for
from wzcam.transport.link.keys import create_key_file
from wzcam.transport.link.seal import CameraSeal, leave_room
from wzcam.transport.live.packets import RESTART, is_from_host, stream_of
from wzcam_hil.reference import ReleasedEncoder
from wzcam_target import Settings
from wzcam_target.encoder import Encoder

HOUR_MS = 3_600_000


class Sleeper:
    """A camera that does nothing between the test's calls. Its clock runs only within them."""

    def __init__(self, hub, name, key=None, echoes=False, **settings):
        settings = Settings(*SIZE, name=name, **{"heartbeat_ms": HOUR_MS, **settings})
        self._settings = leave_room(settings) if key else settings
        self._address, self._echoes = ("127.0.0.1", urlsplit(hub.link).port), echoes
        self.encoder, self.socket, self.key = Encoder(self._settings), None, key
        self.number = self.now_ms = 0
        self.sent, self.heard, self.deaf = [], [], False
        self.move()

    def move(self):
        """Lose all but the saved state, and come back at another address."""
        old, self.socket = self.socket, socket.socket(type=socket.SOCK_DGRAM)
        self.socket.connect(self._address)
        self.socket.settimeout(0.02)
        self._seal = self.key and CameraSeal(self.key)
        if old:
            old.close()
            state, self.encoder = self.encoder.save(), Encoder(self._settings)
            assert self.encoder.resume(state, self.now_ms)

    def run(self, until):
        deadline = time.monotonic() + TIMEOUT_S
        while not until():
            assert time.monotonic() < deadline, "it never happened"
            while packet := self.encoder.poll(self.now_ms):
                self.sent.append(packet)
                self.socket.send(self._seal.wrap(packet) if self._seal else packet)
            try:
                self._take(self.socket.recv(2000))
            except TimeoutError:
                self.now_ms += 20

    def shoot(self, count=1, picture=None):
        for _ in range(count):
            self.run(lambda: self.encoder.wants_frame)
            luma = scene()[self.number % 12 if picture is None else picture][0]
            self.encoder.submit(luma.tobytes(), self.number, self.now_ms)
            self.number += 1
        # A frame that is too large for the ring is not counted there until its last slice is coded.
        self.run(lambda: not (self.encoder.holds_frame or self.encoder.held_frames))

    def end(self):
        self.encoder.end(self.number)
        with self.socket:
            self.run(lambda: self.encoder.finished)

    def _take(self, packet):
        if self._echoes:
            self.socket.send(packet)
        if self._seal:
            packet, reply = self._seal.unwrap(packet) or (b"", b"")
            if reply:
                self.socket.send(reply)
        if packet:
            self.heard.append(packet)
            if not self.deaf:
                self.encoder.receive(packet, self.now_ms)


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("hub")) as rig:
        yield rig


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keyed")
    for name in ("site", "door"):
        create_key_file(folder / f"{name}.key")
    (folder / "hub.toml").write_text('key_file = "site.key"\n[cameras.door]\nkey_file = "door.key"')
    with Rig(folder, "--config", folder / "hub.toml") as rig:
        rig.keys = {name: wzcam.read_key(folder / f"{name}.key") for name in ("site", "door")}
        yield rig


def totals(hub, camera_id, *names):
    wait_for(lambda: hub.cameras()[camera_id]["state"] == "offline")
    return [hub.total(camera_id, name) for name in names]


def refused(hub):
    lines = hub.request("/metrics")[2].decode().splitlines()
    return next(float(x.split()[-1]) for x in lines if x.startswith("wzcam_refused_packets_total"))


@pytest.mark.parametrize(("name", "settings"), [("a", {"mtu": 33}), ("b", {"latency_ms": 200})])
def test_a_camera_resumes_from_new_addresses_with_no_key_frame(hub, name, settings):
    camera = Sleeper(hub, 24 * name, **settings)
    for _ in range(3):
        camera.shoot(2)
        camera.move()
    camera.end()
    assert totals(hub, 24 * name, "frames", "key_frames", "streams") == [6, 1, 1]


def test_sleep_is_not_silence_and_namesakes_of_a_sleeper_find_their_places(hub):
    sleeper, first = Sleeper(hub, "owl"), Sleeper(hub, "lark")
    sleeper.shoot(2)
    first.shoot(2)
    time.sleep(4.2)
    assert hub.cameras()["owl"]["state"] == "live"
    other = Film(hub.link, "owl", size=(32, 32))
    hub.await_frames("owl-2")
    other.end()
    sleeper.shoot(2)
    sleeper.end()
    assert totals(hub, "owl", "frames", "key_frames") == [4, 1]

    # This looks like a restart. When that proves wrong, the two must not go on ousting each other.
    second = Sleeper(hub, "lark")
    second.shoot(2)
    assert "lark-2" not in hub.cameras()
    for camera in (first, second, first, second):
        camera.shoot()
    first.end()
    second.end()
    assert totals(hub, "lark", "key_frames") == [2] and totals(hub, "lark-2", "key_frames") == [1]


def test_two_streams_may_share_an_address(hub):
    one, two = Sleeper(hub, "near"), Sleeper(hub, "far")
    two.socket.close()
    two.socket = one.socket.dup()
    for camera in (one, two) * 3:
        camera.shoot()
    for camera, name in ((one, "near"), (two, "far")):
        camera.end()
        assert totals(hub, name, "frames", "key_frames") == [3, 1]


def test_a_new_hub_has_a_camera_start_again(hub, tmp_path):
    with Rig(tmp_path) as old:
        camera = Sleeper(old, "mover")
        camera.shoot(2)
    camera.socket.connect(("127.0.0.1", urlsplit(hub.link).port))
    camera.shoot()
    assert camera.heard[-1][0] == RESTART
    camera.shoot(2)
    camera.end()
    assert totals(hub, "mover", "frames", "key_frames") == [2, 1]


def test_a_camera_that_missed_its_last_reply_gets_it_from_the_hub(hub):
    camera = Sleeper(hub, "late")
    camera.shoot(2)
    camera.encoder.end(2)
    camera.deaf = True
    camera.run(lambda: hub.cameras()["late"]["state"] == "offline")
    camera.move()
    camera.deaf = False
    camera.end()
    assert totals(hub, "late", "frames", "streams") == [2, 1]


def test_still_frames_are_counted_and_controls_reach_a_sleeper(hub):
    camera = Sleeper(hub, "calm", latency_ms=100)
    camera.shoot(5, picture=0)
    assert hub.steer("calm", {"qp": 8}) == 200
    camera.shoot(picture=6)  # whose reply carries the new orders
    before = sum(map(len, camera.sent))
    camera.shoot(picture=0)
    fine = sum(map(len, camera.sent)) - before
    assert hub.steer("calm", {"qp": 45}) == 200
    camera.shoot(picture=6)
    before = sum(map(len, camera.sent))
    camera.shoot(picture=0)
    assert sum(map(len, camera.sent)) - before < fine / 3
    camera.end()
    assert totals(hub, "calm", "frames", "still_frames", "concealed_frames") == [9, 4, 0]
    assert b'wzcam_still_frames_total{camera="calm"} 4' in hub.request("/metrics")[2]


def test_a_released_board_is_served_and_may_take_a_sleepers_place(hub):
    sleeper = Sleeper(hub, "porch")
    sleeper.shoot()
    settings = Settings(*SIZE, name="attic")
    frames = [planes[0] for planes in scene()[:3]]
    send(frames, hub.link, settings, board=ReleasedEncoder(settings), pace=False)
    assert totals(hub, "attic", "frames") == [3]
    sleeper.encoder = ReleasedEncoder(replace(settings, name="porch"))  # flashed anew
    sleeper.run(lambda: sleeper.encoder.wants_frame)
    sleeper.socket.close()
    assert hub.total("porch", "streams") == 2


def test_a_layered_camera_takes_no_replies_and_is_not_steerable(hub):
    film = hub.film("cake", profile=wzcam.LayerSettings())
    camera = hub.await_frames("cake")
    film.end()
    assert camera["one_way"] and not camera["steerable"]


@pytest.mark.parametrize("key", [None, "site"])
def test_echoes_are_not_garbage_and_make_the_ends_take_turns(hub, keyed, key):
    rig = keyed if key else hub
    before = refused(rig)
    camera = Sleeper(rig, "bus", key=keyed.keys.get(key), echoes=True)
    camera.shoot(6)
    camera.encoder.submit(scene()[9][0].tobytes(), 6, camera.now_ms)
    camera.number += 1
    camera.run(lambda: stream_of(camera.sent[-1]) and camera.encoder.sleep_ms(camera.now_ms) == 0)
    assert not camera.encoder.wants_frame and refused(rig) == before
    camera.end()
    assert totals(rig, "bus", "frames", "garbage_packets") == [7, 0]


def test_a_stream_follows_its_own_key_only(keyed):
    door = Sleeper(keyed, "any", key=keyed.keys["door"], mtu=51)
    door.shoot(2)
    door.move()
    door.shoot(2)
    copy = Sleeper(keyed, "any", key=keyed.keys["site"], mtu=51)
    assert copy.encoder.resume(door.encoder.save(), 0)
    copy.number = door.number
    with copy.socket:
        copy.shoot()
    assert [packet[0] for packet in copy.heard if is_from_host(packet)] == [RESTART]
    door.shoot()
    door.end()
    assert totals(keyed, "door", "frames", "key_frames") == [5, 1]


def test_no_two_workers_can_choose_one_id():
    shares = [set(ids_for(place, 5)) for place in range(5)]
    assert all(one.isdisjoint(other) for one, other in combinations(shares, 2))
    assert set().union(*shares) == set(range(1, 1 << 16))


def test_restarts_are_rationed_by_address_and_in_all():
    limit = RestartLimit()
    assert sum(limit.allows("one", 0.5) for _ in range(100)) == 4
    assert sum(limit.allows(sender, 0.6) for sender in range(1000)) == 252
    assert limit.allows("one", 1.5)
