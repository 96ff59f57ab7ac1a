"""Private regions through a simulated link."""

from binascii import crc_hqx
from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wzcam
from wzcam.camera.player import Player
from wzcam.camera.simulation import HostSetup, Links, simulate
from wzcam.media.metrics import plane_psnr
from wzcam.modes.privacy.encoder import Privacy, PrivateBoard
from wzcam.modes.privacy.packets import is_ordered_side, read_part
from wzcam.modes.privacy.restorer import WRONG_KEY, Restorer
from wzcam.modes.viewing import Viewing
from wzcam.server.receiver import load_decoder
from wzcam.server.session import Session
from wzcam.transport.board import native_board
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam_hil.harness import frames as scenes
from wzcam_hil.reference import ReleasedEncoder
from wzcam_hil.reference.privacy_packets import ALONE, KEY, LAST, REGIONS, Frame, Packets
from wzcam_target import Mode, Settings
from wzcam_target.privacy import Protection, Stage

SECRET, OTHER = bytes(range(32)), bytes(range(1, 33))
REGION, INSIDE = (9, 8, 30, 23), np.s_[8:32, 8:40]
PICTURES = scenes.panning(64, 48)
CLIP = [next(PICTURES)[0] for _ in range(16)]


def run(clip=CLIP[:8], **options):
    options = {"private": [REGION], "privacy_key": SECRET, "qp": 28} | options
    return [frame for _, frame in wzcam.simulate(clip, **options)]


def run_released(clip=CLIP[:8], *, faults, pace=False, rate=15):
    """As `run`, from a board that speaks version 1."""
    video = Settings(64, 48, qp=28, rate=(rate, 1))
    board = PrivateBoard(ReleasedEncoder(video), video, Privacy([REGION], SECRET))
    host = HostSetup(viewing=Viewing(privacy_key=SECRET))
    return [f for _, f in simulate(clip, video, Links([faults]), host, board=board, pace=pace)]


def is_restored(frame, clip=CLIP):
    return plane_psnr(clip[frame.number][INSIDE], frame.planes[0][INSIDE]) > 31


def camera_packets(clip, mode=Mode.ONE_WAY):
    video = Settings(64, 48, qp=28, mode=mode)
    board = PrivateBoard(native_board(video), video, Privacy([REGION], SECRET))
    packets = []
    for number, picture in enumerate(clip):
        board.submit(picture.tobytes(), number, 66 * number)
        packets.append(list(iter(lambda: board.poll(0), None)))
    return packets


@pytest.mark.parametrize("mode", ["encrypt", "signs", "permute"])
@pytest.mark.parametrize("feedback", [True, False])
def test_only_the_key_restores_a_region(mode, feedback):
    options = {"privacy_mode": mode, "feedback": feedback}
    keyed, keyless = run(CLIP[:3], **options), run(CLIP[:3], keyless_host=True, **options)
    for source, seen, blind in zip(CLIP[:3], keyed, keyless, strict=True):
        assert is_restored(seen) and not seen.hidden and blind.hidden
        assert plane_psnr(source[INSIDE], blind.planes[0][INSIDE]) < 22
        assert blind.planes[0][INSIDE].any() == (mode != "encrypt")
        blind.planes[0][INSIDE] = seen.planes[0][INSIDE]
        assert np.array_equal(seen.planes[0], blind.planes[0])
    bits = keyed[-1].stats.bits
    assert bits.private and sum(getattr(bits, name) for name in bits.__slots__) == (
        8 * keyed[-1].stats.bytes_received
    )


def test_the_encoders_packets_do_not_depend_on_the_region():
    altered = [picture.copy() for picture in CLIP[:4]]
    for picture in altered:
        picture[INSIDE] = ~picture[INSIDE]
    first, second = (
        [packet for frame in camera_packets(clip) for packet in frame if packet[1] != 0x17]
        for clip in (CLIP[:4], altered)
    )
    assert first == second and len(first) > 4


def test_no_key_stream_is_used_twice():
    still = [CLIP[0]] * 25  # so its key frames, 12 apart, have the same plain text
    packets = [p for _ in range(2) for frame in camera_packets(still) for p in frame]
    parts = [read_part(packet, None) for packet in packets if packet[1] == 0x17]
    assert len({(part.boot_id, part.count) for part in parts}) == len(parts) == 50
    assert len({part.body[:8] for part in parts if part.number in (12, 24)}) == 4


@pytest.mark.parametrize(
    "options",
    [
        {"faults": wzcam.Faults(loss=0.3, rtt_ms=20)},
        {"faults": wzcam.Faults(loss=0.1, reorder=0.3, duplicate=0.2, corrupt=0.1, rtt_ms=400)},
        {"faults": wzcam.Faults(loss=0.1, bits_per_second=9600), "mtu": 64},
        {"faults": wzcam.Faults(loss=0.15), "mtu": 110, "key": OTHER},
    ],
)
def test_with_feedback_a_poor_link_loses_nothing_of_a_region(options):
    shown = [frame for frame in run(seed=2, **options) if not frame.repeated]
    assert len(shown) >= 6 and all(is_restored(f) and not f.concealed for f in shown)


def test_a_released_board_loses_nothing_of_a_region():
    shown = run_released(faults=wzcam.Faults(loss=0.2, reorder=0.2, rtt_ms=20))
    assert len(shown) == 8 and all(is_restored(f) and not f.concealed for f in shown)


def test_the_classic_profile_has_private_regions():
    shown = run(CLIP[:5], profile=wzcam.ClassicSettings(), faults=wzcam.Faults(loss=0.1))
    assert len(shown) == 5 and all(map(is_restored, shown))


@pytest.mark.parametrize("feedback", [True, False])
def test_blocks_that_enter_and_leave_are_right_at_once(feedback):
    stripes = np.tile(np.array([98, 98, 158, 158], np.uint8), (48, 32))  # every 4x4 mean is grey
    clip = [(stripes[:, :64], *[np.full((24, 32), level, np.uint8) for level in (90, 170)])] * 5

    def regions(number):
        return [(16 * number, 16, 16, 16)] if number < 4 else []

    for frame in run(clip, private=regions, feedback=feedback):
        for source, plane in zip(clip[0], frame.planes, strict=True):
            assert np.abs(source.astype(int) - plane).max() < 20


@pytest.mark.parametrize("restarts", ["host", "camera"])
@pytest.mark.parametrize("encoder", [native_board, ReleasedEncoder])
def test_a_region_is_right_at_once_after_a_restart(restarts, encoder):
    video, now, shown = Settings(64, 48, qp=28, mtu=100, overlap=True), 0.0, []

    def start(part):
        if part == "host":
            return Session(load_decoder(), viewing=Viewing(privacy_key=SECRET))
        board = PrivateBoard(encoder(video), video, Privacy([REGION], SECRET))
        return Player(CLIP[:6], board, video.rate, lambda: now, pace=False)

    ends, restarted = {part: start(part) for part in ("host", "camera")}, False
    while not ends["host"].streams_ended and (now := now + 0.01) < 20:
        for packet in ends["camera"].transmit():
            assert len(packet) <= video.mtu
            ends["host"].receive(packet, now)
        ends["host"].tick(now)
        for packet in ends["host"].transmit(now):
            ends["camera"].receive(packet)
        shown += ends["host"].frames()
        if len(shown) >= 2 and not restarted:
            ends[restarts], restarted = start(restarts), True
    assert ends["host"].streams_ended and shown[-1].number == 5 and sum(f.key for f in shown) == 2
    assert all(is_restored(frame) and not frame.concealed for frame in shown if not frame.repeated)


@pytest.mark.parametrize("play", [run, run_released])
def test_frames_go_on_while_side_packets_cannot_pass(monkeypatch, play):
    receive = Session.receive

    def filtered(session, packet, now, sender):
        if not is_ordered_side(packet) or not 2 < session.stats.frames < 22:
            receive(session, packet, now, sender)

    monkeypatch.setattr(Session, "receive", filtered)
    clip = CLIP + CLIP[::-1]
    # A camera that leads would otherwise have sent the whole clip before the host gave up.
    shown = play(clip, faults=wzcam.Faults(rtt_ms=20), rate=2, pace=play is run)
    assert len(shown) == len(clip) and any(f.concealed for f in shown) and not shown[-1].concealed
    assert all(frame.concealed or is_restored(frame, clip) for frame in shown)


def listen(packets, key, log=None):
    session, shown = Session(load_decoder(), on_log=log, viewing=Viewing(privacy_key=key)), []
    for number, frame in enumerate([*packets, [], [], [], []]):
        for packet in frame:
            session.receive(packet, number / 15)
        session.tick(number / 15)
        shown += session.frames()
    return shown


def test_one_way_a_lost_region_is_marked_until_it_heals():
    clip = [CLIP[0]] * 3 + [CLIP[0].copy()] * 11
    clip[3][INSIDE] = 200
    packets = camera_packets(clip)
    late = packets[1].pop(0)
    packets[2].append(late)
    del packets[3][0]
    shown = listen(packets, SECRET)
    # Blocks that have been still for four frames are sent again.
    assert [frame.concealed for frame in shown] == [False] * 3 + [True] * 4 + [False] * 7
    assert all(is_restored(frame, clip) != frame.concealed for frame in shown)


def test_a_wrong_key_is_named_once_and_hides_only_the_region():
    packets, log = camera_packets(CLIP[:3]), []
    wrong, keyless = listen(packets, OTHER, log.append), listen(packets, None, log.append)
    assert log == [WRONG_KEY] and len(wrong) == 3
    for one, other in zip(wrong, keyless, strict=True):
        assert one.hidden and not one.concealed and np.array_equal(one.planes, other.planes)


@cache
def stored_packets():
    stage = Stage(Settings(64, 48, mode=Mode.STORED), SECRET, OTHER[:12])
    return [(stage.hide(CLIP[n].tobytes(), n, [REGION]), stage.poll())[1] for n in range(3)]


@settings(max_examples=25)
@given(st.integers(1, 30), st.integers(1, 255))
def test_a_forged_packet_is_never_shown_as_verified(at, change):
    first, second, third = stored_packets()
    text = bytearray(second[:-2])
    text[at % len(text)] ^= change
    forged = text + crc_hqx(b"\0\0\0\1" + text, 0xFFFF).to_bytes(2)
    restorer = Restorer(SECRET)
    restorer.take([first, bytes(forged), third])
    assert restorer.show((CLIP[2],), 2).stale_share


@settings(max_examples=40)
@given(st.binary(max_size=60), st.lists(st.binary(min_size=4, max_size=4), max_size=3))
def test_any_scrambled_body_is_safe_without_the_key(body, boxes):
    maker = Packets(Settings(64, 48), SECRET, OTHER[:12], Protection.PERMUTE, 2)
    frame = Frame(0, 30, [b"\0\0\3\2", *boxes])
    packet = maker.protect(maker.header(frame, ALONE | KEY | REGIONS | LAST, 0), body, 0)
    with suppress(MalformedPacket):
        read_part(body, None)
    restorer = Restorer(None)
    restorer.take([body, packet])
    assert restorer.show((CLIP[0],), 0).planes[0].shape == CLIP[0].shape


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"private": [(60, 0, 5, 8)]}, "not inside the picture, which is 64x48: 60,0,5,8"),
        ({"private": [(-1, 0, 5, 8)]}, "not inside"),
        ({"private": [(0, 0, 0, 8)]}, "empty"),
        ({"private": REGION}, "a list of"),
        ({"private": [(0.5, 0, 8, 8)]}, "a list of"),
        ({"private": lambda number: None}, "a list of"),
        ({"private": lambda number: [(0, 44 + number, 4, 4)]}, "frame 1: .* not inside"),
        ({"private": [REGION] * 17}, "too many"),
        ({"private": []}, "hides nothing"),
        ({"privacy_key": None}, "needs a privacy key"),
        ({"privacy_key": b"short"}, "32 bytes"),
        ({"privacy_mode": "blur"}, "one of encrypt"),
    ],
)
def test_a_camera_that_cannot_hide_stops(options, cause):
    with pytest.raises(wzcam.WzcamError, match=cause):
        run(**options)
