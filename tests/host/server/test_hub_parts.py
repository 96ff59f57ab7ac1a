"""Segments, their deletion, viewers' queues and the watch kept on workers."""

import asyncio
import os
import socket
import threading
from itertools import count
from types import SimpleNamespace

import pytest
from hub_rig import scene

import wzcam
from wzcam.camera.description import settings_for
from wzcam.camera.simulation import HostSetup, simulate
from wzcam.recording.retention import prune
from wzcam.recording.writer import SegmentWriter, Writer
from wzcam.server.hub import supervisor as camera
from wzcam.server.hub.channel import HubEnd, WorkerEnd
from wzcam.server.hub.messages import Job, Piece, View
from wzcam.server.hub.watching import Watcher
from wzcam.transport.protocol.types import Controls

FRAMES = 36
DAY_S = 86400


@pytest.fixture
def archive(tmp_path):
    """Three segments or more, of a camera that sends two frames a second."""
    video = wzcam.VideoFormat(32, 32, rate=2)
    writer = SegmentWriter(tmp_path / "door", segment_s=1, clock=count(1_900_000_000).__next__)
    frames = map(video.pack, scene((32, 32), FRAMES))
    shown = [
        decoded.planes
        for _, decoded in simulate(frames, settings_for(video), host=HostSetup(record=writer))
    ]
    segments = sorted((tmp_path / "door").iterdir())
    for day, segment in enumerate(segments):
        os.utime(segment, (day * DAY_S, day * DAY_S))
    return segments, shown


def test_segments_play_alone_and_join_without_a_seam(archive, tmp_path):
    segments, shown = archive
    assert len(segments) == 4
    numbers = set()
    for segment in segments:
        for frame in wzcam.play(segment):
            assert not frame.concealed and wzcam.psnr(frame.planes, shown[frame.number]) > 35
            numbers.add(frame.number)
    assert numbers == set(range(FRAMES))
    (tmp_path / "all.wzr").write_bytes(b"".join(path.read_bytes() for path in segments))
    assert [frame.number for frame in wzcam.play(tmp_path / "all.wzr")] == list(range(FRAMES))


def test_the_oldest_go_first(archive, tmp_path):
    segments, _ = archive
    assert prune(tmp_path, None, 2.5 * DAY_S, now=3 * DAY_S) == []
    assert [path.exists() for path in segments] == [False, True, True, True]
    prune(tmp_path, sum(path.stat().st_size for path in segments[2:]), None, now=0)
    assert [path.exists() for path in segments] == [False, False, True, True]


def test_only_finished_segments_are_ever_deleted(archive, tmp_path):
    segments, _ = archive
    door, recording = tmp_path / "door", segments[0].read_bytes()
    (tmp_path / "saved").mkdir()
    others = {
        door / "burglar.wzr": recording,
        door / "door-20300101T000000Z.wzr": b"a letter",
        door / f"{segments[0].name}.bak": recording,
        tmp_path / segments[0].name: recording,
        tmp_path / "saved" / segments[0].name: recording,
    }
    for path, content in others.items():
        path.write_bytes(content)
    link = door / "door-20300101T000001Z.wzr"
    link.symlink_to(door / "burglar.wzr")
    busy = Writer(segments[1])
    prune(tmp_path, 1, 1, now=2**40)
    busy.close()
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == {*others, link, segments[1]}


def test_a_stalled_viewer_holds_little_and_resumes_at_a_key_frame():
    async def stall():
        watcher = Watcher()
        for number in range(1000):
            watcher.offer("door", Piece(View.PICTURE, b"jpeg", number))
            watcher.offer("door", Piece(View.H264, bytes(50_000), number, key=number % 10 == 0))
        return [(await watcher.take())[1] for _ in range(3)]

    picture, first, second = asyncio.run(stall())
    assert picture.number == 999
    assert first.key and first.number >= 900 and second.number == first.number + 1


def test_a_stuck_worker_is_killed_and_each_next_one_waits_longer(monkeypatch):
    monkeypatch.setattr(camera, "STUCK_S", 0.05)
    released, log = [], []

    def start():
        ours, theirs = socket.socketpair()
        return SimpleNamespace(connection=ours, release=lambda: released.append(theirs.close()))

    async def fail_thrice():
        door = camera.Camera("door", Controls(), log.append)
        for _ in range(3):
            await door.start(SimpleNamespace(start=start), Job("door", Controls()))
        return door

    door = asyncio.run(fail_thrice())
    assert (door.failures, len(released), door.state) == (3, 3, "offline")
    assert [line.partition("another")[2] for line in log] == ["", " in 1 s", " in 2 s"]


def test_a_packet_for_a_worker_that_is_ending_does_not_cost_its_last_words():
    ours, theirs = socket.socketpair()
    worker, heard = WorkerEnd(theirs), []
    ending = threading.Thread(target=worker.close)

    async def listen():
        hub = HubEnd(heard.append)
        await asyncio.get_running_loop().connect_accepted_socket(lambda: hub, ours)
        worker.send(b"last words")
        ending.start()
        ending.join(0.1)
        hub.send((b"a repeated END", 0))
        await hub.closed.wait()

    asyncio.run(listen())
    ending.join()
    assert heard == [b"last words"]
