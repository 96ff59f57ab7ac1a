"""A line of classic cameras, decoded jointly over simulated links."""

from functools import cache

import numpy as np
import pytest

import wzcam
from wzcam import ClassicSettings, Faults, VideoFormat
from wzcam.camera.simulation.station import Links
from wzcam.media.video.scene.rig import render_rig
from wzcam.papers.classic import codewords
from wzcam.papers.schedules import order_model
from wzcam.papers.schedules import simulation as simulation
from wzcam.papers.schedules.patterns import FUSIONS, ORDERS, Plan

SIZE = 62, 46
COARSE = ClassicSettings(qi=1)


@cache
def views(cameras, frames, gray=True):
    return render_rig(cameras, frames, SIZE, gray).views


def run(source, plan, classic=COARSE, faults=None, **options):
    """Return each camera's frames, having checked that all are there and like their sources."""
    video, shown = VideoFormat(*SIZE, colour=len(source[0][0]) > 1), [[] for _ in source]
    instants = zip(*source, strict=True)
    for camera, planes, frame in simulation.simulate_line(
        instants, len(source), video, classic, plan, faults, **options
    ):
        assert video.pack(planes) == video.pack(source[camera][frame.number])
        assert frame.concealed or wzcam.psnr(planes, frame.planes) > 22
        shown[camera].append(frame)
    assert all([frame.number for frame in own] == [*range(len(source[0]))] for own in shown)
    return shown


def keys(shown):
    return " ".join("".join("?" if f.concealed else "wK"[f.key] for f in own) for own in shown)


def bits(shown, *accounts):
    return sum(getattr(own[-1].stats.bits, name) for own in shown for name in accounts)


def pictures(shown):
    return b"".join(plane.tobytes() for own in shown for frame in own for plane in frame.planes)


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        ("asymmetric", "KKK www KKK www"),
        ("hyb2", "KKKK KwKw"),
        ("sym2", "KwK wKw KwK"),
        ("sym4", "KwwwKww wKwwwKw"),
        ("sym4", "K w w w"),
    ],
)
def test_key_frames_fall_as_scheduled_and_every_byte_is_counted(schedule, expected):
    cameras = expected.split()
    shown = run(views(len(cameras), len(cameras[0])), Plan(schedule))
    assert keys(shown) == expected
    for own in shown:
        stats = own[-1].stats
        assert bits([own], *stats.bits.__slots__) == 8 * stats.bytes_received
        assert stats.retries == stats.garbage == 0


def test_each_fusion_rule_runs_and_other_views_save_parity():
    fast = [own[::3] for own in views(3, 7)]
    found = {rule: run(fast, Plan("hyb2", fusion=rule), ClassicSettings()) for rule in FUSIONS}
    parity = {rule: bits(shown, "syndromes", "plain") for rule, shown in found.items()}
    assert max(parity["weighted"], parity["view"]) < 0.9 * parity["time"]
    assert len({pictures(shown) for rule, shown in found.items() if rule != "motion"}) == 5
    assert [rule for rule, shown in found.items() if bits(shown, "change_map")] == ["encoder"]


def test_with_time_alone_a_camera_is_decoded_as_a_single_one_is():
    source = views(2, 5)
    shown = run(source, Plan("sym4", "middle-first", "time"))
    single = wzcam.simulate(source[0], profile=ClassicSettings(qi=1, gop=4))
    assert pictures(shown[:1]) == pictures([[frame for _, frame in single]])


def test_the_orders_differ_in_which_frames_come_straight_from_key_frames():
    found = {order: run(views(5, 1), Plan("sym4", order)) for order in ORDERS}

    def like_together(order):
        pairs = zip(found[order], found["together"], strict=True)
        return [pictures([own]) == pictures([other]) for own, other in pairs][1:4]

    assert like_together("sides-first") == [True, False, True]
    assert like_together("middle-first") == [False, True, False]


def test_auto_follows_the_model_even_if_that_changes_the_order_midway(monkeypatch):
    source = [[planes for planes in own for _ in range(3)] for own in views(2, 5)]
    usual = run(source, Plan("sym4", "middle-first"))
    monkeypatch.setattr(order_model, "best_order", lambda *_: "sides-first")
    changed = run(source, Plan("sym4", fusion="weighted"))
    assert pictures([changed[0][:4]]) == pictures([usual[0][:4]])
    assert pictures(changed) != pictures(usual)


def test_a_poor_sealed_link_changes_no_picture():
    source, plan = views(2, 5, gray=False), Plan("sym4", "sides-first", "encoder")
    classic = ClassicSettings(qi=1, code="turbo", grouping=True)
    faults = Faults(loss=0.1, reorder=0.1, duplicate=0.1, corrupt=0.05, rtt_ms=40)
    poor = run(source, plan, classic, faults, key=bytes(range(32)), mtu=120)
    assert all(own[-1].stats.retries and own[-1].stats.bytes_lost for own in poor)
    assert pictures(poor) == pictures(run(source, plan, classic))


def test_wrong_planes_are_mended(monkeypatch):
    source, plan, classic = views(3, 2), Plan("sym2"), ClassicSettings(refine=True)
    honest = run(source, plan, classic)
    monkeypatch.setattr(codewords, "crc", lambda bits: np.zeros(8, np.uint8))
    fooled = run(source, plan, classic)
    assert any(own[-1].stats.effort.fooled_frames for own in fooled)
    assert pictures(fooled) == pictures(honest)


def test_the_others_go_on_while_one_camera_is_cut_off_and_it_rejoins(monkeypatch):
    def cut_second(faults, seed, key):
        return Links([Faults(rtt_ms=20, outages=((0.1, 30),) * (seed == 1))], seed, key)

    monkeypatch.setattr(simulation, "Links", cut_second)
    first, second, third = keys(run(views(3, 7), Plan("sym2", fusion="encoder"))).split()
    assert first == third == "KwKwKwK"
    assert "?" in second
    assert second.endswith("wKw")


def test_a_dead_link_is_reported():
    with pytest.raises(wzcam.WzcamError, match="too poor"):
        run(views(2, 5), Plan(), faults=Faults(loss=1))
