"""A board flashed from release ca92dc0, which speaks version 1, against today's host."""

from pathlib import Path

import numpy as np
import pytest

from wzcam.camera.simulation import Links, simulate
from wzcam.camera.simulation.station import Station
from wzcam.codec import request_sizing
from wzcam.codec.decoder import Decoder
from wzcam.media.metrics import plane_psnr
from wzcam.server.session import Session
from wzcam.transport.link.faulty import Faults
from wzcam.transport.link.seal import leave_room
from wzcam.transport.protocol.stats import UDP_HEADER_BYTES
from wzcam_hil.harness import golden
from wzcam_hil.reference import ReleasedEncoder
from wzcam_target import Settings

GOLDEN = Path(__file__).parents[2] / "golden"
KEY = bytes(range(32))
WIDTH, HEIGHT = 48, 32


def drift(count):
    y, x = np.indices((HEIGHT, WIDTH))
    waves = (np.sin((x + 1.5 * n) / 4) + np.cos((y + x / 3 + n) / 3) for n in range(count))
    noise = np.random.default_rng(0).normal(0, 2, (count, HEIGHT, WIDTH))
    return list((128 + 45 * np.array(list(waves)) + noise).astype(np.uint8))


def play(count, faults=None, key=None, **options):
    """Return each frame's PSNR, and the host's totals."""
    settings = Settings(WIDTH, HEIGHT, **options)
    board = ReleasedEncoder(leave_room(settings, classic=True) if key else settings)
    pairs = list(simulate(drift(count), settings, Links([faults or Faults()], 1, key), board=board))
    assert [(f.number, f.concealed, f.info.version) for _, f in pairs] == [
        (number, False, 1) for number in range(count)
    ]
    assert board.bad_packets == 0
    return [plane_psnr(source, f.planes[0]) for source, f in pairs], pairs[-1][1].stats


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("key", [None, KEY], ids=["open", "sealed"])
@pytest.mark.parametrize("faults", [Faults(), Faults(loss=0.15, rtt_ms=80)], ids=["clean", "lossy"])
def test_every_frame_arrives(faults, key, overlap):
    psnrs, stats = play(12, faults, key, overlap=overlap, mtu=120)
    assert min(psnrs) > 32
    assert stats.bits.syndromes and stats.key_frames == 1
    assert bool(stats.retries) == bool(faults.loss)


@pytest.mark.parametrize("bitrate", [6_000, 16_000])
def test_its_bit_rate_is_held(bitrate):
    _, stats = play(75, bitrate=bitrate)
    assert 8 * stats.bytes_received / 5 == pytest.approx(bitrate, rel=0.1)


@pytest.mark.parametrize("name", golden.RELEASED)
def test_the_host_takes_up_the_hello_that_the_release_sent(name):
    """The HIL tests hold `ReleasedEncoder` to the rest of these conversations."""
    settings, lines = golden.RELEASED[name], (GOLDEN / f"{name}.txt").read_text().splitlines()
    said = [line.split() for line in lines]
    hello = bytes.fromhex(next(words[1] for words in said if words[0] == "camera"))
    pictures = [bytes.fromhex(words[3]) for words in said if words[0] == "frame"]

    session, board = Session(Decoder), ReleasedEncoder(settings)
    session.receive(hello, 0)
    (request,) = session.transmit(0)
    board.receive(request, 0)
    assert board.wants_frame

    pairs = list(simulate(pictures, settings, board=ReleasedEncoder(settings)))
    assert len(pairs) == len(pictures) > 1
    assert not any(frame.concealed for _, frame in pairs)


def test_a_round_trip_is_priced_at_what_it_costs_on_air(monkeypatch):
    def on_air(stats):
        packets = stats.packets_sent + stats.packets_received
        return stats.bytes_sent + stats.bytes_received + UDP_HEADER_BYTES * packets

    (psnrs, udp), (_, sealed) = play(30, qp=24), play(30, key=KEY, qp=24)
    monkeypatch.setattr(Station, "header_bytes", 0)
    _, bare = play(30, qp=24)
    monkeypatch.setattr(request_sizing, "LONG_FRAME_TRIPS", 0)
    same_psnrs, stage_by_stage = play(30, qp=24)

    assert sealed.bits.syndromes > udp.bits.syndromes > bare.bits.syndromes
    assert udp.packets_sent < 1.5 * 30 and udp.packets_sent < bare.packets_sent
    assert on_air(udp) < 0.7 * on_air(stage_by_stage)
    assert psnrs == pytest.approx(same_psnrs, abs=0.01)
