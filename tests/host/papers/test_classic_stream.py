"""The classic profile from end to end."""

import json
import queue
import threading
from dataclasses import asdict
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import wzcam
from wzcam import ClassicSettings, Faults
from wzcam.camera.description import settings_for
from wzcam.papers.classic import coded_frame, codewords, stored
from wzcam.papers.classic.encoder import ClassicCamera
from wzcam.server.session import Session
from wzcam.tools.cli import main
from wzcam.transport.protocol import control
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.types import StreamInfo


@cache
def clip(frames=6, size=(70, 50), gray=True):
    with wzcam.open_source("scene", size=size, frames=frames, gray=gray) as source:
        return list(source)


def run(frames, profile, **options):
    return [frame for _, frame in wzcam.simulate(frames, profile=profile, **options)]


def assert_same_pictures(frames, others):
    assert len(frames) == len(others)
    for frame, other in zip(frames, others, strict=True):
        for plane, twin in zip(frame.planes, other.planes, strict=True):
            assert_array_equal(plane, twin)


@pytest.mark.parametrize(
    "options",
    [
        {"gop": 4, "refine": True, "grouping": True},
        {"gop": 8, "code": "turbo", "key_codec": "jpeg", "reconstruction": "clip"},
        {"perceptual": True, "grouping": True, "key_codec": "jpeg2000"},
    ],
)
def test_every_frame_comes_back_and_a_recording_gives_the_same(options, tmp_path):
    source, profile = clip(11, gray=False), ClassicSettings(qi=7, **options)
    frames = run(source, profile, record=tmp_path / "a.wzr")
    keys = {*range(0, 11, profile.gop), 10}
    assert [(f.number, f.key, f.concealed) for f in frames] == [
        (n, n in keys, False) for n in range(11)
    ]
    assert min(wzcam.psnr(a, b.planes) for a, b in zip(source, frames, strict=True)) > 30
    stats = frames[-1].stats
    assert sum(asdict(stats.bits).values()) == 8 * stats.bytes_received
    assert_same_pictures(list(wzcam.play(tmp_path / "a.wzr")), frames)


def test_the_codes_and_grouping_change_the_rate_and_never_the_picture():
    plain = run(clip(), ClassicSettings())
    for other in ClassicSettings(code="turbo"), ClassicSettings(grouping=True):
        frames = run(clip(), other)
        assert_same_pictures(frames, plain)
        assert frames[-1].stats.bits.syndromes != plain[-1].stats.bits.syndromes


def test_parity_is_far_shorter_than_the_bit_planes_and_finer_matrices_look_better():
    source = clip(5, (176, 144))
    coarse, fine = (run(source, ClassicSettings(qi=qi, key_qp=30)) for qi in (1, 8))
    assert wzcam.psnr(source[1], fine[1].planes) > wzcam.psnr(source[1], coarse[1].planes) + 1
    bits = fine[-1].stats.bits
    assert bits.syndromes + bits.plain < 0.35 * 2 * 63 * 1584


def test_a_wrong_plane_that_passes_its_crc_is_caught_and_mended(monkeypatch):
    honest = run(clip(), ClassicSettings(refine=True))
    monkeypatch.setattr(codewords, "crc", lambda bits: np.zeros(8, np.uint8))
    fooled = run(clip(), ClassicSettings(refine=True))
    assert fooled[-1].stats.effort.fooled_frames
    assert_same_pictures(fooled, honest)


def test_loss_small_packets_and_a_key_change_no_picture():
    faults = Faults(loss=0.15, reorder=0.1, duplicate=0.1, rtt_ms=20)
    profile = ClassicSettings(perceptual=True)
    frames = run(clip(), profile, faults=faults, mtu=100, key=bytes(32))
    assert frames[-1].stats.retries
    assert_same_pictures(frames, run(clip(), profile))


@pytest.mark.parametrize("seed", range(3))
def test_damaged_packets_cost_frames_and_never_give_a_wrong_one(seed):
    source = clip(9)
    frames = run(source, ClassicSettings(), faults=Faults(corrupt=0.03), seed=seed)
    assert [frame.number for frame in frames] == list(range(9))
    assert all(wzcam.psnr(source[f.number], f.planes) > 27 for f in frames if not f.concealed)


@pytest.mark.parametrize("count", [1, 2])
def test_the_shortest_and_the_flattest_clips_work(count):
    frames = run([np.zeros((16, 16), np.uint8)] * (count + 2 * (count - 1)), ClassicSettings())
    assert not any(frame.concealed or frame.planes[0].max() > 3 for frame in frames)


def test_a_recording_can_be_entered_at_a_refresh_and_survives_a_cut(tmp_path):
    path = tmp_path / "a.wzr"
    frames = run(clip(15, (32, 32)), ClassicSettings(gop=4), rate=1, record=path)
    late = list(wzcam.play(path, start=10))
    assert [frame.number for frame in late] == [10, 11, 12, 13, 14]
    assert all(wzcam.psnr(frames[f.number].planes, f.planes) > 40 for f in late)
    path.write_bytes(path.read_bytes()[:-150])
    kept = []
    with pytest.raises(wzcam.WzcamError, match="cut off"):
        kept.extend(wzcam.play(path))
    assert len(kept) >= 9
    assert_same_pictures(kept, frames[: len(kept)])


@settings(max_examples=60)
@given(st.data())
def test_a_changed_record_is_refused_or_played_and_never_crashes(data):
    frames = _recorded()
    player = stored.Player(frames[0].info, ClassicSettings())
    player.read(frames[0].verified.code())
    code = bytearray(frames[1].verified.code())
    code[data.draw(st.integers(0, len(code) - 1))] ^= data.draw(st.integers(1, 255))
    try:
        planes, _ = player.read(bytes(code))
    except MalformedPacket:
        return
    assert planes[0].shape == (32, 32)


@cache
def _recorded():
    return run(clip(3, (32, 32)), ClassicSettings())


@given(st.lists(st.binary(max_size=12), max_size=6))
def test_a_camera_takes_any_bytes_and_keeps_to_its_mtu(bodies):
    video = wzcam.VideoFormat(32, 32, colour=False)
    camera = ClassicCamera(settings_for(video, mtu=64), ClassicSettings(grouping=True))
    camera.receive(b"\x80\x80", 0)
    for number in range(3):
        camera.submit(video.pack(clip(3, (32, 32))[number]), number, number)
    camera.receive(b"\x90\x00", 0)
    for body in bodies:
        camera.receive(b"\x11" + body, 0)
        camera.receive(body, 0)
    packets = list(iter(lambda: camera.poll(0), None))
    assert len(packets) >= 2
    assert max(map(len, packets)) <= 64


def test_the_camera_computes_no_parity_that_is_not_asked_for(monkeypatch):
    monkeypatch.setattr(coded_frame, "codes", None)
    frames = run([np.full((16, 16), 120, np.uint8)] * 3, ClassicSettings(qi=1, key_qp=0))
    assert frames[-1].stats.bits.syndromes == 0


@pytest.mark.parametrize(
    ("profile", "reason"), [(b"\x77", "number 119, needs a later"), (b"\x01\x09", "format 9")]
)
def test_an_unknown_profile_is_refused_with_the_reason(profile, reason):
    lines = []
    session = Session(None, on_log=lines.append)
    info = StreamInfo(16, 16, False, 30, profile=profile)
    session.receive(control.write_hello(control.Hello(info, False, 7)), 0.0)
    assert session.idle
    assert reason in lines[0]


def test_it_runs_over_udp_and_the_host_learns_the_profile():
    links, profile = queue.Queue(), ClassicSettings(gop=4, code="turbo")
    camera = threading.Thread(
        target=lambda: wzcam.send(clip(), links.get(timeout=60), profile=profile, pace=False)
    )
    camera.start()
    frames = list(wzcam.receive("udp://127.0.0.1:0", once=True, on_listening=links.put))
    camera.join()
    assert_same_pictures(frames, run(clip(), profile))


SMALL = ["scene", "--size", "48x32", "--frames", "3", "-q"]


def test_the_commands_record_it_and_say_what_it_is(tmp_path, capsys):
    record = str(tmp_path / "a.wzr")
    options = ["--profile", "classic", "--qp", "24", "--refine", "--record", record, "--json"]
    assert main(["simulate", *SMALL, *options]) == 0
    assert json.loads(capsys.readouterr().out)["cameras"][0]["bits"]["key_frames"]
    assert main(["info", record]) == 0
    assert "matrix 8, GOP 2, ldpca, h264 key frames at qp 24, refine" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("simulate --gop 4", "--gop needs --profile classic"),
        ("simulate --profile classic --no-feedback", "needs feedback"),
        ("simulate --profile classic --bitrate 50k", "no rate control"),
        ("simulate --profile classic --board qemu", "on the host only"),
        ("simulate --profile classic --no-overlap", "for the live profile"),
        ("encode --profile classic -o unwritten.wz", "which a file cannot give"),
    ],
)
def test_options_that_make_no_sense_are_refused_with_the_reason(arguments, reason, capsys):
    command, *options = arguments.split()
    assert main([command, *SMALL, *options]) == 1
    assert reason in capsys.readouterr().err


def test_the_papers_page_is_made_from_a_folder(tmp_path, monkeypatch, capsys):
    from wzcam.papers.bench.claims import runs
    from wzcam.papers.classic.codes import study

    measure = study.measure
    monkeypatch.setattr(study, "measure", lambda: measure((396,), source_bits=1))
    monkeypatch.setattr(runs, "MATRICES", (1, 8))
    with wzcam.VideoOutput(tmp_path / "a|b.y4m") as output:
        for planes in clip(3, (48, 32)):
            output.write(planes, wzcam.VideoFormat(48, 32, colour=False))
    assert main(["bench", "papers", str(tmp_path), "-q"]) == 0
    page = capsys.readouterr().out
    assert "| `--grouping` | a\\|b |" in page
    assert "$" not in page
    (row,) = (line for line in page.splitlines() if line.startswith("| `--key-codec jpeg` |"))
    assert float(row.split("|")[2].strip(" %")) > 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"mtu": 63}, "an MTU of 64 or more"), ({"rate": 1 / 70_000}, "at least every 65535 s")],
)
def test_settings_that_only_the_live_profile_can_send_are_refused(options, cause):
    with pytest.raises(wzcam.WzcamError, match=cause):
        next(wzcam.simulate([np.zeros((32, 32), np.uint8)], profile=ClassicSettings(), **options))
