"""The camera's and the host's loops over real sockets and terminals."""

import contextlib
import os
import select
import socket
import subprocess
import sys
import threading
import tty
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest
from protocol_fixtures import SMALL, PlainDecoder, clip, shows

from wzcam.camera.player import Player, send
from wzcam.errors import WzcamError
from wzcam.papers.classic.encoder import ClassicCamera
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.server.receiver import receive
from wzcam.transport.board import CameraReport
from wzcam.transport.link.framing import frame
from wzcam.transport.link.opening import open_link
from wzcam.transport.protocol.rounds import next_packet
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import DecodedFrame, Steering
from wzcam_hil.reference import ReleasedEncoder
from wzcam_target import Encoder


def loop(
    host_link: str, camera: Callable[[str], CameraReport], **options: object
) -> tuple[list[DecodedFrame], CameraReport]:
    with ThreadPoolExecutor(1) as pool:
        running = []
        decoded = receive(
            host_link,
            once=True,
            on_listening=lambda name: running.append(pool.submit(camera, name)),
            make_decoder=PlainDecoder,
            **options,
        )
        return list(decoded), running[0].result()


def assert_shown(decoded: list[DecodedFrame], frames: list[np.ndarray]) -> None:
    assert all(shows(ours, source) for ours, source in zip(decoded, frames, strict=True))


def free_link() -> str:
    with closing(open_link("udp://127.0.0.1:0", listen=True, stats=Stats())) as link:
        return link.name


@contextlib.contextmanager
def terminal() -> Iterator[tuple[int, str]]:
    master, slave = os.openpty()
    tty.setraw(slave)
    try:
        yield master, os.ttyname(slave)
    finally:
        os.close(master)
        os.close(slave)


@contextlib.contextmanager
def cable(chatter: bytes) -> Iterator[tuple[str, str]]:
    """Join two terminals, and put `chatter` on the line before the camera's first bytes."""
    with terminal() as (host, host_port), terminal() as (camera, camera_port):
        stop = threading.Event()

        def carry(chatter: bytes) -> None:
            while not stop.is_set():
                for end in select.select([host, camera], [], [], 0.02)[0]:
                    os.write(host if end == camera else camera, chatter + os.read(end, 4096))
                    chatter = b""

        thread = threading.Thread(target=carry, args=[chatter])
        thread.start()
        try:
            yield host_port, camera_port
        finally:
            stop.set()
            thread.join()


@pytest.mark.parametrize("host", ["127.0.0.1", "[::1]"])
def test_a_clip_crosses_udp(host: str) -> None:
    if host == "[::1]":
        try:
            with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as probe:
                probe.bind(("::1", 0))
        except OSError:
            pytest.skip("this machine has no IPv6 loopback")
    frames = clip(50)
    decoded, report = loop(f"udp://{host}:0", lambda name: send(frames, name, SMALL, pace=False))
    assert_shown(decoded, frames)
    assert report.frames_captured == report.frames_coded == 50


def test_a_clip_crosses_a_serial_line_with_log_lines_on_it() -> None:
    frames, lines = clip(30), []
    with cable(b"\xfe\x01\x80\x00booting\r\n") as (host_port, camera_port):
        decoded, report = loop(
            host_port, lambda _: send(frames, camera_port, SMALL, pace=False), on_log=lines.append
        )
    assert_shown(decoded, frames)
    stats = decoded[-1].stats
    assert lines == ["booting"] and stats.garbage == 1
    assert stats.bits.framing >= 8 * 5 * stats.packets_received
    assert sum(astuple(stats.bits)) == 8 * stats.bytes_received <= 8 * report.stats.bytes_sent


def test_a_camera_may_start_before_its_host_and_outlive_it() -> None:
    frames, link = clip(30), free_link()
    with ThreadPoolExecutor(1) as pool:
        camera = pool.submit(send, frames, link, SMALL, pace=False)
        threading.Event().wait(0.1)
        with closing(receive(link, make_decoder=PlainDecoder)) as first_host:
            assert_shown([next(first_host) for _ in range(10)], frames[:10])
        rest = list(receive(link, once=True, make_decoder=PlainDecoder))
        assert camera.result().frames_coded == 30
    assert rest[0].key and rest[0].number in (10, 11)
    assert_shown(rest, frames[rest[0].number :])


def test_a_host_outlives_a_camera_that_dies_and_comes_back_on_another_port() -> None:
    frames = clip(8)

    def dying() -> Iterator[np.ndarray]:
        yield from frames[:3]
        raise OSError

    def camera(link: str) -> CameraReport:
        with pytest.raises(OSError):
            send(dying(), link, SMALL, pace=False)
        return send(frames, link, SMALL, pace=False)

    assert_shown(loop("udp://127.0.0.1:0", camera)[0], frames[:3] + frames)


def test_once_ends_when_the_camera_falls_silent() -> None:
    def camera(link: str) -> CameraReport:
        with closing(open_link(link, listen=False, stats=Stats())) as port:
            port.send(Encoder(SMALL).poll(0))
        return CameraReport()

    assert loop("udp://127.0.0.1:0", camera, silence_s=0.2)[0] == []


def test_a_paced_camera_accounts_for_every_frame() -> None:
    frames, settings = clip(100), replace(SMALL, rate=(5000, 1))
    decoded, report = loop("udp://127.0.0.1:0", lambda name: send(frames, name, settings))
    assert [frame.number for frame in decoded] == list(range(100))
    assert sum(not frame.concealed for frame in decoded) == report.frames_coded


def test_a_source_slower_than_its_rate_is_not_chased() -> None:
    now = 0.0

    def webcam() -> Iterator[np.ndarray]:
        nonlocal now
        for picture in clip(50):
            now += 0.2
            yield picture

    board = ReleasedEncoder(SMALL)  # which can be asked for each frame with one packet
    player = Player(webcam(), board, SMALL.rate, lambda: now, pace=True)
    for number in range(20):
        player.receive(next_packet(number % 8, Steering(True, 22, 22, 4, 8, 3, 5), None))
        while not (packets := player.transmit()):
            now = player.wake_at
    assert player.report.frames_captured == player.report.frames_coded == 20
    assert int.from_bytes(packets[0][5:9], "big") == pytest.approx(1000 * now, abs=300)


def test_an_absent_host_is_an_error() -> None:
    with (
        closing(open_link("udp://127.0.0.1:0", listen=True, stats=Stats())) as deaf,
        pytest.raises(WzcamError, match=f"no host answered on {deaf.name}"),
    ):
        send(clip(1), deaf.name, SMALL, patience_s=0.1)


def test_a_camera_that_still_holds_frames_does_not_leave_quietly(monkeypatch) -> None:
    """A classic camera has read its last frame well before the host has asked for it."""
    monkeypatch.setattr("wzcam.camera.player._LINGER_S", 0.0)
    board = ClassicCamera(SMALL, ClassicSettings())
    board.receive(b"\x80\x80", 0)
    with (
        closing(open_link("udp://127.0.0.1:0", listen=True, stats=Stats())) as deaf,
        pytest.raises(WzcamError, match="stopped answering after 2 frames"),
    ):
        send(clip(2), deaf.name, SMALL, board=board, pace=False, patience_s=0.05)


def test_the_camera_loads_no_decoder() -> None:
    code = "import sys, wzcam.camera.player; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "wzcam.codec", "wzcam.server.session"} & set(loaded)


@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        ("udp://127.0.0.1", "write udp://HOST:PORT"),
        ("udp://127.0.0.1:70000", "write udp://HOST:PORT"),
        ("udp://:5600", "write udp://HOST:PORT"),
        ("udp://[::1:5600", "write udp://HOST:PORT"),
        ("udp:5600", "write udp://HOST:PORT"),
        ("127.0.0.1:5600", "write udp://HOST:PORT"),
        ("", "write udp://HOST:PORT"),
        ("pigeon://loft", "'pigeon' not known"),
        ("loop://,baud=fast", "bad link option 'baud=fast'"),
        ("{folder}/ttyUSB9", "no such device"),
        ("{folder}/a\x1b[2J\n", "no such device"),
        ("{folder}/file", "not a serial device"),
    ],
)
def test_a_bad_link_gives_one_clear_line(spelling: str, cause: str, tmp_path: Path) -> None:
    (tmp_path / "file").touch()
    with pytest.raises(WzcamError, match=cause) as error:
        open_link(spelling.format(folder=tmp_path), listen=True, stats=Stats())
    assert str(error.value).isprintable()


def test_a_port_in_use_is_named() -> None:
    with terminal() as (_, port):
        for spelling in ("udp://127.0.0.1:0", port):
            with (
                closing(open_link(spelling, listen=True, stats=Stats())) as first,
                pytest.raises(WzcamError, match="the port is in use"),
            ):
                open_link(first.name, listen=True, stats=Stats())


def test_a_pyserial_url_carries_every_byte_value() -> None:
    with closing(open_link("loop://,baud=460800,rts=0", listen=True, stats=Stats())) as link:
        link.send(bytes(range(256)))
        assert link.receive(5) == (bytes(range(256)), None)
        assert link.receive(0) is None


def test_a_port_that_vanishes_is_opened_again(tmp_path: Path) -> None:
    path = tmp_path / "board"
    with terminal() as (_, port):
        path.symlink_to(port)
        link = open_link(str(path), listen=True, stats=Stats())
    path.unlink()
    with closing(link), terminal() as (master, port):
        link.send(b"lost")
        assert link.receive(0.01) is None
        path.symlink_to(port)
        for _ in range(100):
            os.write(master, frame(b"back"))
            if arrival := link.receive(0.05):
                break
        assert arrival == (b"back", None)
