"""Names, the log's rate, HTTP connections, spliced MPEG-TS and dead bridges."""

import asyncio
import io
import logging
import select
import socket
from collections import defaultdict
from contextlib import closing
from itertools import pairwise

import av
import pytest
from aiohttp import web
from hub_rig import SIZE, scene

import wzcam
from wzcam.camera.description import settings_for
from wzcam.camera.simulation import HostSetup, simulate
from wzcam.media.outputs.live_h264 import TransportStream
from wzcam.media.outputs.splicing import Splicer
from wzcam.recording.writer import SegmentWriter
from wzcam.server.hub.names import Names
from wzcam.server.hub.settings import Archive, HubSettings, camera_id
from wzcam.server.log_limit import LogLimit, limited
from wzcam.server.viewer import connections
from wzcam.transport.link import serial_port
from wzcam.transport.protocol.stats import Stats

VIDEO = wzcam.VideoFormat(*SIZE, rate=10)


def ids_of(names, settings=HubSettings(())):  # noqa: B008
    book, given = Names(settings), []
    for name in names:
        given.append(next(book.ids_for(name, given)))
        book.note(name, given[-1])
    return given


def test_names_in_any_script_get_ids_of_their_own():
    names = [
        "Вход",
        "Склад",
        "",
        "门",
        "門",
        "かぎ",
        "かき",
        "🐔",
        "🐖",
        "Вход 1",
        "Склад 1",
        "باب",
    ]
    ids = ids_of(names * 2)
    assert len(set(ids)) == len(names) and ids == 2 * ids[: len(names)]
    assert all(camera_id(each) == each for each in ids)
    assert ids_of(["Склад", "Вход"]) == ids[1::-1]


def test_ids_that_told_cameras_apart_stay():
    names = ["Café Door", "Straße", "Камера 2", "", "gate_1", "Gate 1"]
    assert ids_of(names) == ["cafe-door", "stra-e", "2", "camera", "gate-1", "gate-1"]


@pytest.mark.parametrize(("first", "other"), [("Вход 1", "Склад 1"), ("Вход", "")])
def test_a_folder_stays_with_the_name_that_was_recorded_in_it(tmp_path, first, other):
    record = HostSetup(record=SegmentWriter(tmp_path / camera_id(first), 600))
    list(simulate([VIDEO.pack(scene()[0])], settings_for(VIDEO, name=first), host=record))
    ids = ids_of([other, first], HubSettings((), archive=Archive(tmp_path)))
    assert ids[0] != ids[1] == camera_id(first)


def test_a_flood_of_lines_is_cut_and_counted_and_silences_no_other_source():
    lines, now = [], 0.0
    log = LogLimit(lines.append, lambda: now)
    for number in range(100_000):
        now = number / 1000
        log(f"board: line {number}")
    log("door: the disk is full")
    log.close()
    left_out = sum(int(line.split()[0]) for line in lines if "left out" in line)
    shown = sum(line.startswith("board") for line in lines)
    assert shown <= 200 and shown + left_out == 100_000 and "door: the disk is full" in lines


def test_libraries_lines_are_limited_too():
    lines = []
    with limited(lines.append):
        for _ in range(1000):
            logging.getLogger("asyncio").error("out of files")
    assert lines[0] == "asyncio: out of files" and len(lines) < 200 and "left out" in lines[-1]


def test_idle_connections_give_way_and_time_out_but_a_stream_stays(monkeypatch):
    monkeypatch.setattr(connections, "IDLE_S", 1.0)
    log = []

    async def main():
        table, started, done = (
            connections.Connections(4, log.append),
            *(asyncio.Event() for _ in "ab"),
        )

        async def stream(request):
            started.set()
            await done.wait()
            return web.Response(text="pictures")

        app = web.Application(middlewares=[table.keeper()])
        app.add_routes([web.get("/", stream)])
        runner = web.AppRunner(app)
        await runner.setup()
        with closing(await table.listen(runner.server, "127.0.0.1", 0)) as server:
            address = server.sockets[0].getsockname()
            clients = [await asyncio.open_connection(*address)]
            clients[0][1].write(b"GET / HTTP/1.0\r\n\r\n")
            await started.wait()
            for _ in range(20):
                clients.append(await asyncio.open_connection(*address))
                assert len(table) <= 4
            assert [await reader.read() for reader, _ in clients[1:]] == 20 * [b""]
            done.set()
            assert (await clients[0][0].read()).endswith(b"pictures")
        for _, writer in clients:
            writer.close()
        await runner.cleanup()
        return table.refused

    assert asyncio.run(asyncio.wait_for(main(), 60)) > 0 and len(log) == 1


def test_spliced_streams_keep_their_times_and_counters():
    splicer, data = Splicer(), b""
    for start in (0, 5):
        stream = TransportStream(VIDEO)
        for number, planes in enumerate(scene()[:3]):
            for piece, _ in stream.encode(planes, now := start + number / 10):
                data += splicer.splice(piece, number == 0, now)
    with av.open(io.BytesIO(data)) as container:
        times = [frame.time for frame in container.decode()]
    assert [time - times[0] for time in times] == pytest.approx([0, 0.1, 0.2, 5, 5.1, 5.2])
    counters, clock = defaultdict(list), []
    for packet in (data[at : at + 188] for at in range(0, len(data), 188)):
        counters[int.from_bytes(packet[1:3]) & 0x1FFF] += [packet[3]] * bool(packet[3] & 16)
        if packet[3] & 32 and packet[4] and packet[5] & 16:
            clock.append((int.from_bytes(packet[6:12]) >> 15) / 90_000)
    assert all((b - a) % 16 == 1 for each in counters.values() for a, b in pairwise(each))
    assert clock == sorted(clock) and clock[-1] - clock[0] >= 5


def test_a_bridge_that_has_forgotten_the_connection_is_dialled_again(monkeypatch):
    monkeypatch.setattr(serial_port, "_PROBE_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as bridge:
        url = f"socket://127.0.0.1:{bridge.getsockname()[1]}"
        with closing(serial_port.SerialLink(url, Stats())) as link:
            with bridge.accept()[0] as old:
                link.receive(0.1)
                old.settimeout(5)
                assert (
                    old.recv(1) == b"\0"
                )  # which a bridge that has rebooted answers by hanging up
            assert any(
                link.receive(0.05) or select.select([bridge], [], [], 0)[0] for _ in range(200)
            )
