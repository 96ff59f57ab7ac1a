import random
import threading
from dataclasses import replace
from queue import Queue

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from one_way_rig import FRAME_S, LIVE, Host, film, mutate, packets_by_frame, psnrs, with_crc

import wzcam
from wzcam.camera.simulation import HostSetup, Links, simulate
from wzcam.codec.indices import range_code
from wzcam.modes import mark_in
from wzcam.modes.one_way.decoder import OneWayDecoder
from wzcam.modes.one_way.packets import Blocks, read_packet
from wzcam.transport.link.faulty import Faults
from wzcam_hil.harness import frames
from wzcam_hil.reference.transform import quantise
from wzcam_target import Encoder, Mode, PixelFormat, Settings

PICTURES = film(20)
SENT = packets_by_frame(PICTURES)


def blocks_of(packets):
    return [packet for packet in map(read_packet, packets) if isinstance(packet, Blocks)]


def size(sent):
    return sum(len(packet) for packets in sent for packet in packets)


def assert_verified_indices_are_the_cameras(picture, rows):
    blocks = picture.reshape(8, 8, 12, 8).swapaxes(1, 2).reshape(-1, 8, 8).astype(float)
    for block, row in zip(blocks, rows, strict=True):
        stop = (0, 1, 3, 6, 10, 15, 28, 64)[row[range_code.BANDS]]
        assert np.array_equal(row[:stop], quantise(block, int(row[range_code.QP]))[:stop])


def test_a_clean_stream_is_verified_and_ends_at_once():
    host = Host()
    output = host.play(SENT)
    assert [(frame.number, frame.concealed) for frame in output] == [(n, False) for n in range(20)]
    assert min(psnrs(PICTURES, output)) > 33 and host.session.streams_ended == 1
    assert_verified_indices_are_the_cameras(PICTURES[9], output[9].verified.rows)
    stats = host.session.stats
    assert stats.bytes_received == size(SENT) and stats.bits.syndromes > 0
    assert 8 * stats.bytes_received == sum(getattr(stats.bits, n) for n in stats.bits.__slots__)


def test_syndromes_are_shorter_than_the_plain_code():
    live, stored = (replace(LIVE, mtu=1200, mode=mode) for mode in (Mode.ONE_WAY, Mode.STORED))
    assert size(packets_by_frame(PICTURES, live)) < size(packets_by_frame(PICTURES, stored))


def test_a_stage_that_does_not_decode_is_guessed_and_the_others_are_kept():
    decoder = OneWayDecoder(read_packet(SENT[0][0]).identity.info)
    for packets in SENT[:5]:
        decoder.decode(blocks_of(packets))
    first, *rest = blocks_of(SENT[5])  # a frame that has syndromes
    spoilt = replace(first.codewords[2], check=first.codewords[2].check ^ 1)
    first = replace(first, codewords=(*first.codewords[:2], spoilt, first.codewords[3]))
    decoded = decoder.decode([first, *rest])
    assert 0 < decoded.concealed_share < 0.6
    assert set(decoded.verified.rows[first.coded[first.classes == 1], range_code.BANDS]) == {3}
    assert_verified_indices_are_the_cameras(PICTURES[5], decoded.verified.rows)
    assert wzcam.psnr((PICTURES[5],), decoded.planes) > 30


@pytest.mark.parametrize("scene", [frames.panning, frames.moving])
def test_a_late_receiver_is_whole_within_two_refreshes(scene):
    pictures = film(34, scene)
    output = Host().play(packets_by_frame(pictures)[19:])
    assert [frame.number for frame in output] == list(range(19, 34))
    assert output[0].concealed or scene is frames.panning  # where every block is sent anyway
    assert not any(frame.concealed for frame in output[12:])
    assert min(psnrs(pictures, output[12:])) > 32


def test_lost_frames_are_repeats_and_taint_the_skipped_blocks_after_them():
    pictures = film(20, frames.moving)
    sent = packets_by_frame(pictures)
    sent[5] = sent[19] = []
    host = Host()
    host.play(sent)
    host.wait(3)
    assert [frame.number for frame in host.output if frame.repeated] == [5, 19]
    assert 0 < host.output[6].concealed_share < 1 and not host.output[12].concealed
    assert host.session.streams_ended == 1


def test_frames_that_the_camera_dropped_taint_nothing():
    encoder, host = Encoder(LIVE), Host()
    for number, picture in zip((0, 1, 4), film(3, frames.moving), strict=True):
        encoder.submit(picture.tobytes(), number, 66 * number)
        host.play([list(iter(lambda: encoder.poll(0), None))])
    assert [frame.concealed for frame in host.output] == [False, False, True, True, False]


def test_reordered_and_repeated_packets_cost_nothing():
    sent = [packets[::-1] + packets for packets in SENT[:8]]
    sent[2], sent[3] = sent[3], sent[2]
    output = Host().play(sent)
    assert [(frame.number, frame.concealed) for frame in output] == [(n, False) for n in range(8)]


@pytest.mark.parametrize("start_ms", [0, 5], ids=["the same stream", "another"])
def test_a_camera_that_restarts_loses_no_frame(start_ms):
    host = Host()
    host.play(SENT[:15], sender=1)
    host.play(packets_by_frame(PICTURES, start_ms=start_ms), sender=2)
    assert [frame.number for frame in host.output] == [*range(15), *range(20)]
    assert not any(frame.concealed for frame in host.output)


def test_a_second_camera_does_not_disturb_the_first():
    other = packets_by_frame(film(20, frames.noise), replace(LIVE, qp=45))
    host = Host()
    host.play([ours + theirs for ours, theirs in zip(SENT[:20], other, strict=False)])
    assert min(psnrs(PICTURES, host.output)) > 33 and len(host.output) == 20


def test_a_host_that_falls_behind_sheds_frames_and_recovers():
    host = Host()
    host.play(SENT[:4])
    host.now += 3
    for packet in (packet for packets in SENT[4:10] for packet in packets):
        host.session.receive(packet, host.now)
    host.wait(FRAME_S)
    output = host.play(SENT[10:])
    assert [frame.number for frame in output if frame.repeated] == [5, 6, 7, 8, 9]
    assert not output[-1].concealed


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(17, 70), st.integers(16, 40), st.booleans())
def test_any_bad_link_gives_one_frame_for_each(seed, width, height, colour):
    camera = Settings(width, height, PixelFormat.I420, colour, 28, 220, mode=Mode.ONE_WAY)
    faults = Faults(loss=0.15, reorder=0.2, duplicate=0.1, corrupt=0.05, rtt_ms=40)
    run = simulate(frames.take(frames.panning, camera, 10), camera, Links([faults], seed=seed))
    assert [frame.number for _, frame in run] == list(range(10))


def test_damaged_packets_never_pass_for_verified():
    rng = random.Random(1)
    sent = [[mutate(packet, rng) for packet in 60 * packets] for packets in SENT]
    sent = [[packet for packet in some if packet not in SENT[n]] for n, some in enumerate(sent)]
    for number in (0, 1, 2, 12, 13, 20):
        sent[number] += SENT[number]
    host = Host()
    host.play(sent)
    host.wait(3)
    assert [frame.number for frame in host.output if not frame.repeated] == [0, 1, 2, 12, 13]
    for frame in host.output:
        if frame.verified:
            assert_verified_indices_are_the_cameras(PICTURES[frame.number], frame.verified.rows)


def test_nonsense_with_a_good_crc_is_survived():
    rng, host = random.Random(2), Host()
    for _ in range(12):
        # Past the stream's identity, so that the decoder gets to see it.
        sent = [[with_crc(p[:17] + mutate(p[17:-4], rng)) for p in 6 * ps] for ps in SENT[:8]]
        host.play(sent)
        host.wait(11)
        assert host.session.idle
    assert host.output and host.session.stats.garbage


def test_a_huge_size_is_refused_at_once():
    host, packet = Host(), SENT[0][1]
    host.play([[with_crc(packet[:5] + b"\xff\xff\xff" + packet[8:-4])]])
    assert host.session.idle and "2047x2047, is outside" in host.session.stats.recent_log[0]


def test_a_camera_names_itself_at_each_refresh():
    sent = packets_by_frame(PICTURES[:8], replace(LIVE, name="gate", build_id=7))
    marks = (mark_in(packet) for packets in sent for packet in packets)
    assert [mark.number for mark in marks if mark.name == "gate"] == [0, 6]
    info = Host().play(sent)[0].info
    assert (info.name, info.build_id) == ("gate", 7)


def test_a_recording_keeps_which_frames_were_concealed(tmp_path):
    path = tmp_path / "lossy.wzr"
    run = simulate(
        PICTURES, LIVE, Links([Faults(loss=0.08)], seed=3, key=bytes(32)), HostSetup(record=path)
    )
    live = [frame.concealed for _, frame in run]
    played = list(wzcam.play(path))
    assert [frame.concealed for frame in played] == live and 0 < sum(live) < 20
    assert min(psnrs(PICTURES, [frame for frame in played if not frame.concealed])) > 32


def test_a_keyed_stream_over_udp_needs_nothing_back():
    listening, key = Queue(), bytes(range(32))

    def camera():
        wzcam.send(PICTURES[:5], listening.get(timeout=60), feedback=False, pace=False, key=key)

    thread = threading.Thread(target=camera)
    thread.start()
    output = list(
        wzcam.receive("udp://127.0.0.1:0", once=True, key=key, on_listening=listening.put)
    )
    thread.join()
    assert [frame.concealed for frame in output] == [False] * 5
    assert output[-1].stats.packets_sent == 0


@pytest.mark.parametrize("wrong", [{"mtu": 219}, {"overlap": True}, {"refresh": 256}])
def test_settings_that_need_feedback_are_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Encoder(replace(LIVE, **wrong))
