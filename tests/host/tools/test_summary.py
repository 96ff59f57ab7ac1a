"""The rate on air, as the commands' summaries give it."""

import json
from dataclasses import replace

import numpy as np

import wzcam
from wzcam.media.video import VideoFormat
from wzcam.tools.bench.on_air import rival_bytes
from wzcam.tools.cli import main
from wzcam.tools.cli.report.summary import Summary
from wzcam.transport.link.faulty import FaultyChannel
from wzcam.transport.protocol.stats import Stats, link_header_bytes


def summary(link):
    stats = Stats(bytes_received=1000, bytes_sent=100, packets_received=4, packets_sent=1)
    return Summary("", VideoFormat(64, 48), 15, 0, 1, 1000, 100, stats, link_header_bytes(link))


def test_udp_adds_its_headers_and_a_serial_line_nothing():
    udp, serial = summary("udp://127.0.0.1:5600"), summary("/dev/ttyUSB0")
    assert udp.as_json()["on_air_bytes"] == 1100 + 5 * 28
    assert serial.as_json()["on_air_bytes"] == 1100
    assert udp.as_json()["bytes"] == serial.as_json()["bytes"] == 1000
    first_rate = next(line for line in str(udp).splitlines() if "kbit/s" in line)
    assert first_rate.startswith("on air") and "1,240 bytes" in first_rate


def test_a_rival_pays_for_each_frames_packets_unless_it_gathers():
    assert rival_bytes([1201, 10, 10], gathers=False) == 1221 + 4 * 28
    assert rival_bytes([1201, 10, 10], gathers=True) == 1221 + 2 * 28


def test_a_simulation_counts_what_its_link_was_given_lost_packets_too(capsys, monkeypatch):
    sizes, send = [], FaultyChannel.send

    def counting(self, packet, now):
        sizes.append(len(packet))
        send(self, packet, now)

    monkeypatch.setattr(FaultyChannel, "send", counting)
    command = "simulate scene --size 64x48 --frames 40 --loss 0.2 --rtt-ms 20 --json"
    assert main(command.split()) == 0
    (camera,) = json.loads(capsys.readouterr().out)["cameras"]
    assert camera["packets_received"] + camera["packets_sent"] < len(sizes)
    assert camera["on_air_bytes"] == sum(sizes) + 28 * len(sizes)


def test_concealed_frames_are_listed_by_place_though_the_totals_run_ahead(monkeypatch, capsys):
    """They do for a camera with a latency, whose frames leave in batches."""
    batch = [frame for _, frame in wzcam.simulate([np.zeros((16, 16), np.uint8)] * 6)]
    frames = (replace(frame, concealed=frame.number in (2, 3)) for frame in batch)
    monkeypatch.setattr("wzcam.server.receiver.receive", lambda *_, **__: frames)
    assert main(["receive", "udp://127.0.0.1:0", "--once", "--json"]) == 0
    (camera,) = json.loads(capsys.readouterr().out)["cameras"]
    assert camera["concealed"] == [[2, 3]]
