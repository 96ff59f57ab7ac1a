"""Key frames that are sent once, alone or as buddies, and what happens when they are lost."""

import json
from dataclasses import asdict

import pytest
from classic_runs import VIDEO, assert_replayed, losing, panning
from hypothesis import given, settings
from hypothesis import strategies as st

import wzcam
from wzcam import ClassicSettings, Faults
from wzcam.camera.description import settings_for
from wzcam.papers.classic.encoder import ClassicCamera
from wzcam.papers.classic.opening import Key, Opening, Stamp, read_opening
from wzcam.papers.classic.queries import Query, QueryRound
from wzcam.tools.cli import main
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.types import StreamInfo

PLAIN = ClassicSettings(gop=4, keys_once=True)
BUDDIES = ClassicSettings(gop=4, keys_once=True, buddy=True)


def test_buddies_come_in_pairs_and_nothing_changes_if_nothing_is_lost():
    frames = losing(panning(12), BUDDIES, ())
    assert [frame.number for frame in frames if frame.key] == [0, 3, 4, 7, 8, 10, 11]
    repeated = losing(panning(6), ClassicSettings(gop=4), ())
    assert_replayed(losing(panning(6), PLAIN, ()), repeated)


@pytest.mark.parametrize(
    ("profile", "lost"), [(PLAIN, [4]), (BUDDIES, [3]), (BUDDIES, [4]), (BUDDIES, [3, 4])]
)
def test_a_lost_key_frame_is_concealed_far_better_than_by_repeating(profile, lost):
    source = panning(9)
    frames = losing(source, profile, lost)
    assert [frame.number for frame in frames if frame.concealed] == lost
    assert frames[-1].stats.concealed_frames == len(lost)
    for number in lost:
        assert not frames[number].key and not frames[number].repeated
        frozen = wzcam.psnr(source[number], source[number - 1])
        assert wzcam.psnr(source[number], frames[number].planes) > frozen + 5
    assert min(wzcam.psnr(source[f.number], f.planes) for f in frames if not f.concealed) > 30


def test_the_frames_that_lean_on_a_lost_key_frame_take_more_parity():
    whole, lossy = (losing(panning(5), PLAIN, lost)[-1].stats.bits for lost in ([], [4]))
    assert lossy.syndromes + lossy.plain > whole.syndromes + whole.plain


@settings(max_examples=12, deadline=None)
@given(st.integers(1, 10), st.sets(st.integers(0, 9), min_size=3), st.booleans())
def test_any_losses_give_every_frame_and_a_recording_of_the_same(
    tmp_path_factory, count, lost, buddy
):
    path, video = tmp_path_factory.mktemp("lost") / "a.wzr", wzcam.VideoFormat(16, 16, colour=True)
    profile = ClassicSettings(qi=1, gop=4 if buddy else 2, keys_once=True, buddy=buddy)
    frames = losing(panning(count, video), profile, lost, path, video)
    keys = {frame.number for frame in frames if frame.key or frame.concealed}
    assert [frame.number for frame in frames] == list(range(count))
    assert {frame.number for frame in frames if frame.concealed} == keys & lost - {0}
    assert_replayed(wzcam.play(path), frames)


def test_a_bad_link_loses_only_key_frames_and_every_bit_is_counted(tmp_path):
    path = tmp_path / "a.wzr"
    tools = {"refine": True, "grouping": True, "perceptual": True}
    profile = ClassicSettings(gop=4, keys_once=True, buddy=True, **tools)
    faults = Faults(loss=0.2, reorder=0.1, duplicate=0.1, rtt_ms=20)
    run = wzcam.simulate(panning(17), profile=profile, faults=faults, mtu=64, rate=1, record=path)
    frames = [frame for _, frame in run]
    assert any(frame.concealed for frame in frames)
    assert not any(frame.concealed for frame in frames if frame.number % 4 in (1, 2))
    stats = frames[-1].stats
    assert sum(asdict(stats.bits).values()) == 8 * stats.bytes_received
    assert_replayed(wzcam.play(path), frames)


def test_a_recording_is_entered_only_at_a_key_frame_that_arrived(tmp_path):
    path = tmp_path / "a.wzr"
    video = wzcam.VideoFormat(16, 16, colour=False, rate=1)
    frames = losing(panning(21, video), PLAIN, [12, 20], path, video)
    late = list(wzcam.play(path, start=17))
    assert [(f.number, f.concealed) for f in late] == [(n, n == 20) for n in range(17, 21)]
    assert all(wzcam.psnr(frames[f.number].planes, f.planes) > 30 for f in late)


def test_the_camera_never_repeats_a_part_of_a_key_frame():
    camera = ClassicCamera(settings_for(VIDEO), ClassicSettings(keys_once=True))
    camera.receive(b"\x80\x80", 0)
    for number, planes in enumerate(panning(3)):
        camera.submit(VIDEO.pack(planes), number, number)
    camera.receive(b"\x90\x00", 0)
    (packet,) = QueryRound([Query((7, 0, 0), 0, 80, once=True)], 1200).unsent
    for _ in range(2):
        camera.receive(b"\x11" + packet.body.to_bytes(), 0)
    assert [len(answer) for answer in iter(lambda: camera.poll(0), None)][-2:] == [11, 1]


def test_a_key_frame_that_could_fill_the_memory_is_refused():
    last = Opening([], [Key(Stamp(0, 0), 1, b"x")], b"", stands_alone=True)
    data = Opening([], [Key(Stamp(1, 1), 1 << 29)], b"").to_bytes(PLAIN, last)
    with pytest.raises(MalformedPacket, match="wrong length"):
        read_opening(data, StreamInfo(16, 16, False, 30), PLAIN, last)


def test_a_hello_with_settings_that_do_not_go_together_is_malformed():
    odd = ClassicSettings(keys_once=True)
    object.__setattr__(odd, "buddy", True)
    with pytest.raises(MalformedPacket, match="do not go together"):
        ClassicSettings.from_bytes(odd.to_bytes())


CLASSIC = ["simulate", "scene", "--size", "32x32", "--frames", "13", "-q", "--profile", "classic"]


def test_the_commands_list_the_same_concealed_frames(tmp_path, capsys):
    record = str(tmp_path / "a.wzr")
    options = ["--gop", "4", "--keys-once", "--buddy", "--loss", "0.3", "--record", record]
    assert main([*CLASSIC, *options, "--json"]) == 0
    concealed = json.loads(capsys.readouterr().out)["cameras"][0]["concealed"]
    assert main(["decode", record, "-o", str(tmp_path / "a.y4m"), "--json"]) == 0
    assert [] != concealed == json.loads(capsys.readouterr().out)["concealed"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [("--buddy --keys-once", "needs --gop 4 or 8"), ("--buddy --gop 4", "needs --keys-once")],
)
def test_buddies_that_would_have_nothing_to_do_are_refused(options, reason, capsys):
    assert main([*CLASSIC, *options.split()]) == 1
    assert reason in capsys.readouterr().err
