"""Refresh by expected distortion, the long-term picture, and two descriptions, without I/O."""

import random
from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from one_way_rig import LIVE, Host, film, mutate, packets_by_frame, psnrs, with_crc

import wzcam
from wzcam.camera.description import CameraDescription
from wzcam.camera.simulation import HostSetup, Links, simulate
from wzcam.media.metrics import plane_psnr
from wzcam.modes import link_of
from wzcam.modes.one_way import decoder
from wzcam.modes.one_way.packets import Blocks, read_packet
from wzcam.transport.link.faulty import Faults
from wzcam_hil import reference
from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import listen
from wzcam_target import Encoder, Mode, PixelFormat, Settings

TWO = replace(LIVE, expect_loss=5, two_links=True)
GOLDEN = Path(__file__).parents[3] / "golden" / "two_links.txt"


def only(link, sent):
    return [[packet for packet in packets if link_of(packet) != 1 - link] for packets in sent]


def size_of(sent):
    return sum(len(packet) for packets in sent for packet in packets)


def blocks_in(packets):
    return [packet for packet in map(read_packet, packets) if isinstance(packet, Blocks)]


def visit(count, seen):
    """A still scene, with something in it during the frames `seen`."""
    pictures = [film(1)[0].copy() for _ in range(count)]
    for number in seen:
        pictures[number][24:32, 40:56] = 250 - 60 * (number % 2)
    return pictures


@examples(max_examples=12, deadline=None)
@given(st.integers(0, 51), st.integers(0, 50), st.booleans(), st.integers(0, 5), st.booleans())
def test_the_core_plans_as_the_reference_does(qp, loss, two_links, refresh, pans):
    settings = Settings(33, 17, PixelFormat.I420, True, qp, 220, mode=Mode.ONE_WAY)
    settings = replace(settings, refresh=refresh, expect_loss=loss, two_links=two_links)
    clip = frames.take(frames.panning if pans else frames.moving, settings, 7)
    assert listen(Encoder(settings), clip) == listen(reference.Encoder(settings), clip)


def test_a_block_that_changed_is_sent_again_sooner_if_loss_is_expected():
    pictures = visit(8, range(4, 8))
    pictures[5:] = [pictures[4]] * 3

    def quality_after_losing_the_change(expect_loss):
        sent = packets_by_frame(pictures, replace(LIVE, refresh=60, expect_loss=expect_loss))
        return psnrs(pictures, Host().play(sent[:4] + sent[5:]))[5]

    assert quality_after_losing_the_change(10) > quality_after_losing_the_change(0) + 5


def test_a_still_scene_soon_costs_no_more_than_its_turns():
    settings = replace(LIVE, refresh=24, expect_loss=10)
    counts = [
        sum(len(packet.coded) for packet in blocks_in(packets))
        for packets in packets_by_frame(visit(10, []), settings)[:-1]
    ]
    assert counts[1] > 4 and counts[5:] == [4] * 5


@pytest.mark.parametrize(("link", "rounds"), [(None, 1), (0, 2), (1, 2)])
def test_a_late_joiner_has_a_whole_picture_in_bounded_time(link, rounds):
    sent = packets_by_frame(visit(20 + rounds * TWO.refresh, []), TWO)[20:]
    output = Host().play(sent if link is None else only(link, sent))
    assert output[0].concealed and not output[-1].concealed


def test_the_long_term_picture_removes_what_a_lost_frame_left_behind():
    pictures = visit(5, [1, 2])
    sent = list(map(blocks_in, packets_by_frame(pictures, replace(LIVE, refresh=60))[:-1]))

    def last_picture(heard, long_term):
        host = decoder.OneWayDecoder(sent[0][0].identity.info, long_term=long_term)
        return [host.decode(sent[number]) for number in heard][-1].planes[0]

    with_it, without = (last_picture([0, 1, 2, 4], each) for each in (True, False))
    assert plane_psnr(pictures[4], with_it) > plane_psnr(pictures[4], without) + 3
    assert (last_picture(range(5), True) == last_picture(range(5), False)).all()


@pytest.mark.parametrize("scene", [frames.panning, frames.moving])
def test_both_links_give_full_quality_and_either_a_watchable_picture(scene):
    pictures = film(14, scene)
    plain, sent = packets_by_frame(pictures), packets_by_frame(pictures, TWO)
    full, both = fmean(psnrs(pictures, Host().play(plain))), Host().play(sent)
    assert fmean(psnrs(pictures, both)) > full - 0.2
    assert not any(frame.concealed for frame in both)
    assert size_of(sent) < 0.95 * 2 * size_of(plain)
    for link in range(2):
        alone = Host().play(only(link, sent))
        assert [frame.repeated for frame in alone] == [False] * 14
        assert any(frame.concealed for frame in alone)
        assert min(psnrs(pictures, alone)) > 27


def test_a_link_that_lags_is_waited_for_and_a_dead_one_is_not():
    pictures = film(16)
    sent = packets_by_frame(pictures, TWO)
    lagging = [
        a + b for a, b in zip(only(0, sent) + [[]] * 5, [[]] * 5 + only(1, sent), strict=True)
    ]
    assert psnrs(pictures, Host().play(lagging)) == psnrs(pictures, Host().play(sent))
    assert len(Host().play(sent[:2] + only(1, sent)[2:13])) == 13


def test_a_frame_too_large_to_predict_at_once_keeps_its_whole_blocks(monkeypatch):
    monkeypatch.setattr(decoder, "MOST_BLOCKS", 1)
    output = Host().play(packets_by_frame(film(2), TWO))
    assert [frame.concealed for frame in output] == [False, False]


@pytest.mark.parametrize(("dying", "key"), [(0, None), (1, bytes(32))], ids=["bare", "sealed"])
def test_a_simulated_link_dies_and_the_recording_has_every_frame(dying, key, tmp_path):
    paths = [Faults(rtt_ms=30), Faults(rtt_ms=200)]
    paths[dying] = paths[dying].dying_at(0.4)
    pictures, file = film(14), tmp_path / "two.wzr"
    run = simulate(pictures, TWO, Links([paths[0], paths[1]], key=key), HostSetup(record=file))
    live = [frame for _, frame in run]
    assert [frame.repeated for frame in live] == [False] * 14
    assert [frame.concealed for frame in live] == [False] * 6 + [True] * 8
    played = list(wzcam.play(file, refine=False))
    assert [frame.concealed for frame in played] == [frame.concealed for frame in live]
    assert psnrs(pictures, played)[:6] == pytest.approx(psnrs(pictures, live)[:6], abs=0.3)
    assert min(psnrs(pictures, played)) > min(psnrs(pictures, live)) - 3


def test_the_golden_descriptions_hold_every_class_and_decode():
    lines = [line.split() for line in GOLDEN.read_text().splitlines()]
    sent = [bytes.fromhex(line[1]) for line in lines if line[0] == "camera" and line[1] != "-"]
    packets = blocks_in(sent)
    assert {kind for packet in packets for kind in packet.classes.tolist()} >= {2, 3, 5}
    assert any(len(packet.elsewhere) for packet in packets)
    source = np.frombuffer(bytes.fromhex([w for w in lines if w[0] == "frame"][-1][3]), np.uint8)
    last = Host().play([sent])[-1]
    assert not last.concealed and plane_psnr(source.reshape(24, 32), last.planes[0]) > 28


def test_damaged_descriptions_with_good_checksums_do_no_harm():
    rng, host = random.Random(3), Host()
    sent = packets_by_frame(film(6), TWO)[:-1]
    for packets in islice(sent, 6):
        kinds = [packet[:1] + bytes([0x10 | rng.randrange(7)]) + packet[2:] for packet in packets]
        bad = [p[:21] + mutate(p[21:-4], rng) for p in (packets + kinds) * 8 if len(p) > 30]
        host.play([[*map(with_crc, bad), *packets]])
    host.wait(5)
    assert [frame.number for frame in host.output] == list(range(6))


@pytest.mark.parametrize("loss", [-0.1, 0.6, float("nan")])
def test_a_loss_out_of_range_is_refused(loss):
    with pytest.raises(wzcam.WzcamError, match=r"from 0 to 0\.5"):
        CameraDescription(expect_loss=loss)


@pytest.mark.parametrize("mode", [Mode.FEEDBACK, Mode.STORED])
def test_only_a_live_one_way_camera_is_robust(mode):
    with pytest.raises(ValueError, match="only for the live one-way mode"):
        Encoder(replace(TWO, mode=mode))
