"""Many cameras on one host: who is who, and that none can hurt another."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import numpy as np
import psutil
import pytest
from hub_rig import Film, Rig, probe, scene, wait_for

import wzcam
from wzcam.transport.link.keys import create_key_file


def frames_of(path):
    with wzcam.open_source(path) as source:
        return list(source)


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hub")
    flags = ["-o", folder / "{camera}.y4m", "--record-dir", folder / "kept", "--max-cameras", 8]
    with Rig(folder, *flags) as rig:
        rig.folder = folder
        yield rig


def play(hub, name, camera_id, frames):
    wzcam.send(frames, hub.link, name=name, qp=26, pace=False)
    wait_for(lambda: hub.cameras()[camera_id]["state"] == "offline")


def test_each_camera_gets_its_own_pictures_whatever_it_calls_itself(hub):
    cameras = [
        ("../../Café\x1b[2J", "cafe-x1b-2j", scene((64, 48))),
        ("yard", "yard", [planes[0] for planes in scene((50, 34))]),
    ]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda camera: play(hub, *camera), cameras))
    for _, camera_id, sent in cameras:
        shown = frames_of(hub.folder / f"{camera_id}.y4m")
        sent = [planes if isinstance(planes, tuple) else (planes,) for planes in sent]
        assert min(wzcam.psnr(*pair) for pair in zip(sent, shown, strict=True)) > 31
        (segment,) = (hub.folder / "kept" / camera_id).iterdir()
        recorded = [frame.planes for frame in wzcam.play(segment, refine=False)]
        assert len(recorded) == len(shown) and wzcam.psnr(recorded[-1], shown[-1]) > 40
    assert "\x1b" not in hub.log


def test_a_camera_that_returns_overwrites_nothing(hub):
    play(hub, "gate", "gate", scene()[:3])
    play(hub, "gate", "gate", scene()[:5])
    assert [len(frames_of(hub.folder / name)) for name in ("gate.y4m", "gate-2.y4m")] == [3, 5]
    assert hub.total("gate") == 8 and len(list((hub.folder / "kept/gate").iterdir())) == 2


def test_namesakes_are_told_apart_and_one_that_restarts_keeps_its_place(hub):
    first = hub.film("twin")
    hub.await_frames("twin")
    second = hub.film("twin", size=(32, 32))
    assert hub.await_frames("twin-2")["video"]["width"] == 32
    first.vanish()
    again = hub.film("twin", size=(48, 32))
    wait_for(lambda: hub.cameras()["twin"]["video"]["width"] == 48)
    assert "twin-3" not in hub.cameras()
    second.end()
    again.end()


def test_a_frozen_or_killed_worker_and_garbage_leave_the_others_running(hub):
    films = [hub.film("good"), hub.film("bad")]
    good = hub.await_frames("good")["worker"]["pid"]
    bad = hub.await_frames("bad")["worker"]["pid"]
    os.kill(bad, signal.SIGSTOP)
    random = np.random.default_rng(1)
    with socket.socket(type=socket.SOCK_DGRAM) as noise:
        for start in (b"", b"\x80WZ\x01", b"\x80WZ\x09", b"\x83", b"\xa1") * 20:
            packet = start + random.bytes(random.integers(60))
            noise.sendto(packet, ("127.0.0.1", urlsplit(hub.link).port))
    hub.await_frames("good", 10)
    os.kill(bad, signal.SIGKILL)
    wait_for(lambda: hub.total("bad", "failures"))
    assert hub.await_frames("bad")["worker"]["pid"] != bad
    assert hub.await_frames("good")["worker"]["pid"] == good
    assert hub.log.count("wire format 9") == 1 and "bad: its worker died" in hub.log
    for film in films:
        film.end()


def test_a_file_that_cannot_be_written_costs_only_that_file(hub):
    (hub.folder / "full.y4m").mkdir()
    film = hub.film("full")
    assert "is a folder" in hub.await_frames("full")["problem"]
    assert b'wzcam_output_failed{camera="full"} 1' in hub.request("/metrics")[2]
    film.end()
    assert list(wzcam.play(next((hub.folder / "kept/full").iterdir())))


def test_cameras_past_the_limit_wait_and_ctrl_c_closes_every_file(tmp_path):
    with Rig(tmp_path, "--max-cameras", 1, "-o", tmp_path / "out.mp4") as hub:
        first = hub.film("first")
        hub.await_frames("first")
        hub.film("second")
        wait_for(lambda: "the limit" in hub.log)
        assert list(hub.cameras()) == ["first"]
        first.end()
        hub.await_frames("second")
        assert list(hub.cameras()) == ["second"]
        family = psutil.Process(hub.process.pid).children(recursive=True)
        for process in family:  # as a terminal would
            process.send_signal(signal.SIGINT)
        summary = hub.finish(signal.SIGINT)["second"]
    assert frames_of(tmp_path / "out.mp4")
    assert probe(tmp_path / "out-second.mp4") == ("h264", summary["frames"])
    wait_for(lambda: not any(map(is_alive, family)))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def cable():
    """Make pairs of serial ports that are joined to each other."""
    import tty

    ends, done = {}, threading.Event()

    def carry():
        while not done.is_set():
            for end in select.select(list(ends), [], [], 0.05)[0]:
                os.write(ends[end], os.read(end, 4096))

    def make():
        (a, port_a), (b, port_b) = os.openpty(), os.openpty()
        for port in (port_a, port_b):
            tty.setraw(port)
        ports.extend((port_a, port_b))
        ends.update({a: b, b: a})
        return os.ttyname(port_a), os.ttyname(port_b)

    ports, thread = [], threading.Thread(target=carry)
    thread.start()
    yield make
    done.set()
    thread.join()
    for descriptor in (*ends, *ports):
        os.close(descriptor)


def test_keys_and_serial_ports_from_a_settings_file(tmp_path, cable):
    for name in ("site", "door", "thief"):
        create_key_file(tmp_path / f"{name}.key")
    site, door, thief = (wzcam.read_key(tmp_path / f"{n}.key") for n in ("site", "door", "thief"))
    (host_a, board_a), (host_b, board_b) = cable(), cable()
    (tmp_path / "wzcam.toml").write_text(
        f'links = ["udp://127.0.0.1:0", "{host_a}", "{host_b}"]\nkey_file = "site.key"\nqp = 40\n'
        '[cameras.door]\nkey_file = "door.key"\nqp = 20\n'
    )
    with Rig(tmp_path, "--config", tmp_path / "wzcam.toml", links=()) as hub:
        assert hub.cameras()["door"]["state"] == "offline"
        hub.film("thief", key=thief)
        hub.film("bare")
        hub.film("door", key=site, size=(32, 32))  # which must not pass for the real one
        hub.await_frames("door-2")
        hub.film("any name", key=door)
        hub.film("", key=site, feedback=False)
        wired = [Film(board_a, "attic", key=site), Film(board_b, "cellar", key=site)]
        for camera_id in ("door", "attic", "cellar", "camera"):
            hub.await_frames(camera_id)
        cameras = hub.cameras()
        assert sorted(cameras) == ["attic", "camera", "cellar", "door", "door-2"]
        assert [key for key, camera in cameras.items() if camera["one_way"]] == ["camera"]
        assert (cameras["door"]["controls"]["qp"], cameras["attic"]["controls"]["qp"]) == (20, 40)
        assert hub.log.count("its key is not") == hub.log.count("it has no key") == 1
        for film in wired:
            film.end()
        summaries = hub.finish()
    assert all(sum(s["bits"].values()) == 8 * s["bytes"] for s in summaries.values())
    assert summaries["door"]["bits"]["framing"] >= 8 * 18 * (
        summaries["door"]["packets_received"] - 1
    )


def test_the_demo_stays_live_until_ctrl_c(tmp_path):
    flags = ["--no-browser", "--http", "0", "--frames", "3", "--size", "32x32", "-o", "demo.y4m"]
    command = [sys.executable, "-m", "wzcam", "demo", *flags]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as demo:
        try:
            line = next(line for line in demo.stdout if "live at" in line)
            address = line.split()[4].replace("#demo", "api/cameras")

            def frames():
                with build_opener(ProxyHandler({})).open(address) as answer:
                    return sum(c["totals"].get("frames", 0) for c in json.load(answer)["cameras"])

            wait_for(lambda: frames() > 6)
            family = psutil.Process(demo.pid).children(recursive=True)
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0 and len(frames_of(tmp_path / "demo.y4m")) == 3
    wait_for(lambda: not any(map(is_alive, family)))  # though their hub was simply killed
