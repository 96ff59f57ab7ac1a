"""A hub's pairing of frames, in virtual time."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wzcam.codec.multiview.alignment import thumbnail
from wzcam.codec.multiview.feed import Moment, Shared
from wzcam.codec.multiview.history import History
from wzcam.codec.multiview.pairing import LONGEST_WAIT_S, Pairing, Wish
from wzcam.media.video.scene.rig import render_rig

PLANES = (np.zeros((8, 8), np.uint8),)
WORLD = np.random.default_rng(0).normal(0, 5, (1000, 36)).astype(np.float32)
STILL = np.zeros_like(WORLD)


@dataclass
class Camera:
    """Its frame `n` shows `pictures[first + n * step]`."""

    name: str
    start_s: float = 0.0
    frames: int = 60
    first: int = 0
    step: int = 1
    origin_ms: int = 0
    drift: float = 0.0
    paced: bool = True
    decode_s: float = 0.02
    asks: bool = True
    ends: bool = True  # or it just stalls
    planes: tuple = PLANES
    pictures: np.ndarray = field(default_factory=lambda: WORLD)
    offered: dict = field(default_factory=dict)  # by its own frame: the helpers' frames
    waits: list = field(default_factory=list)

    def moment(self, number):
        period_ms = 100 * self.step
        stamp = self.origin_ms + round(number * period_ms * (1 + self.drift))
        return Moment(number, stamp, period_ms)

    def following(self, number, now):
        """Return the frame that it gives when asked now, and when."""
        if not self.paced:
            return number + 1, now
        number = max(number + 1, math.floor((now - self.start_s) * 10 / self.step))
        return number, max(now, self.start_s + number * self.step / 10)

    def pairs(self, helper):
        return {n: frames[helper] for n, frames in self.offered.items() if helper in frames}


def play(*cameras):
    pairing, asked = Pairing(), {}
    events = [(camera.start_s, place, "captured", 0) for place, camera in enumerate(cameras)]
    heapq.heapify(events)
    while events or asked:
        if not events or pairing.wake_at < events[0][0]:
            now = pairing.wake_at
        else:
            now, place, event, number = heapq.heappop(events)
            camera = cameras[place]
            if number >= camera.frames:
                if camera.ends:
                    pairing.end(camera.name, now)
            elif event == "captured" and camera.asks:
                pairing.wish(camera.name, Wish(camera.moment(number)), now)
                asked[camera.name] = place, now
            else:
                cells = camera.pictures[camera.first + number * camera.step]
                shared = Shared(camera.moment(number), cells, camera.planes, camera.asks)
                pairing.share(camera.name, shared, now)
                number, due = camera.following(number, now)
                heapq.heappush(events, (due, place, "captured", number))
        for name, offer in pairing.offers(now).items():
            place, since = asked.pop(name)
            camera, number = cameras[place], offer.moment.number
            camera.waits.append(now - since)
            camera.offered[number] = {n: each.moment.number for n, each in offer.frames.items()}
            heapq.heappush(events, (now + camera.decode_s, place, "decoded", number))
    assert all(wait <= LONGEST_WAIT_S + 1e-9 for camera in cameras for wait in camera.waits)
    return pairing


def test_boards_with_unrelated_drifting_clocks_pair_with_no_help_from_the_scene():
    left = Camera("left", frames=1000, origin_ms=5_000_000, drift=1e-3, pictures=STILL)
    right = Camera("right", 2.01, 950, first=20, origin_ms=77, drift=-1e-3, pictures=STILL)
    play(left, right)
    assert right.pairs("left") == {n: n + 20 for n in range(950)}
    assert len(left.offered) == 1000 and not left.pairs("right") and not any(left.waits)


def test_a_shift_found_in_the_content_follows_drift_once_the_scene_is_still():
    pictures = np.concatenate([WORLD[:60], STILL])
    left = Camera("left", frames=1000, origin_ms=9000, drift=1e-3, pictures=pictures)
    right = Camera("right", 2.33, 950, first=20, origin_ms=77, pictures=pictures)
    play(left, right)
    assert all(right.pairs("left")[n] == n + 20 for n in range(8, 950))


@pytest.mark.parametrize("start_s", [0.001, 2.0, 4.5])
@pytest.mark.parametrize("speeds", [(0.005, 0.06), (0.06, 0.005), (0.15, 0.2), (0.25, 0.01)])
def test_unpaced_files_pair_frame_for_frame_though_the_history_is_short(start_s, speeds):
    large = (np.broadcast_to(np.uint8(0), (512, 1024)),)  # 128 of them fit
    left = Camera("left", frames=400, paced=False, decode_s=speeds[0], planes=large)
    right = Camera("right", start_s, 400, paced=False, decode_s=speeds[1])
    play(left, right)
    pairs = right.pairs("left")
    assert all(own == other for own, other in pairs.items()) and set(pairs) >= set(range(50, 400))
    assert len(pairs) == 400 or start_s < speeds[0]


def test_stereo_content_corrects_stamps_that_only_seem_to_agree():
    views = [
        [thumbnail(planes[0]) for planes in view] for view in render_rig(2, 30, (96, 64)).views
    ]
    left = Camera("left", frames=30, pictures=views[0])
    right = Camera("right", 1.3, 20, first=10, pictures=views[1])
    play(left, right)
    assert right.pairs("left")[0] == 0
    assert all(right.pairs("left")[n] == n + 10 for n in range(5, 20))


def test_cameras_of_other_rates_pair_by_time():
    fast, slow = Camera("fast", frames=90), Camera("slow", 0.01, 30, step=3)
    play(fast, slow)
    assert slow.pairs("fast") == {n: 3 * n for n in range(30)}


@pytest.mark.parametrize("ends", [True, False])
@pytest.mark.parametrize("paced", [True, False])
def test_a_helper_that_stalls_or_dies_costs_little_time_and_no_frame(ends, paced):
    left = Camera("left", frames=20, ends=ends, paced=paced)
    right = Camera("right", 0.01, 100, paced=paced, decode_s=0.08)
    play(left, right)
    assert len(right.offered) == 100 and max(right.pairs("left")) == 19
    assert sum(right.waits[20:]) <= (0 if ends else 0.3 if paced else 1.2)


def test_a_paced_helper_is_never_held_for_a_slow_camera():
    left, right = Camera("left", frames=300), Camera("right", 0.5, 200, paced=False, decode_s=0.5)
    play(left, right)
    assert len(left.offered) == 300 and not any(left.waits)


def test_a_camera_that_restarts_goes_to_the_end_of_the_line():
    before = Camera("left", frames=20, origin_ms=500)
    right = Camera("right", 0.01, 80, origin_ms=900)
    after = Camera("left", 3.02, 40, first=30, origin_ms=3)
    play(before, right, after)
    assert len(right.offered) == 80 and max(right.pairs("left")) == 19
    assert after.pairs("right") == {n: n + 30 for n in range(40)}


def test_a_one_way_camera_helps_even_those_that_started_before_it():
    live = Camera("live", origin_ms=40)
    one_way = Camera("one-way", 1.03, first=10, origin_ms=7000, asks=False)
    play(live, one_way)
    assert all(live.pairs("one-way")[n] == n - 10 for n in range(12, 60))


def test_pictures_go_only_where_they_are_wanted_and_are_forgotten():
    pairing = Pairing()

    def frame(name, number, **wishes):
        moment, now = Moment(number, 100 * number, 100), number / 10
        pairing.wish(name, Wish(moment, **wishes), now)
        offer = pairing.offers(now)[name]
        pairing.share(name, Shared(moment, WORLD[number], PLANES), now)
        return offer

    for number in range(150):
        left, right = frame("left", number), frame("right", number, unwanted=frozenset(["left"]))
        assert not right.frames and left.share == (number < 100)
    frame("left", 150)
    assert frame("right", 150).frames and frame("left", 151).share
    for name in ("left", "right"):
        pairing.end(name, 16.0)
    pairing.offers(16.0)
    pairing.offers(pairing.wake_at)
    assert pairing.wake_at == math.inf


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(
        st.fixed_dictionaries(
            {
                "start_s": st.floats(0, 3),
                "frames": st.integers(1, 25),
                "step": st.integers(1, 4),
                "origin_ms": st.sampled_from([0, 123, 2**32 - 20_000]),
                "paced": st.booleans(),
                "decode_s": st.floats(0.001, 0.4),
                "ends": st.booleans(),
            }
        ),
        min_size=2,
        max_size=4,
    )
)
def test_any_cameras_are_all_answered_and_never_help_each_other_both_ways(options):
    cameras = [Camera(str(place), **each) for place, each in enumerate(options)]
    play(*cameras)
    for camera in cameras:
        assert camera.offered and (camera.paced or len(camera.offered) == camera.frames)
        assert not any(camera.pairs(other.name) and other.pairs(camera.name) for other in cameras)


@given(st.lists(st.integers(0, 500), unique=True), st.integers(-50, 550), st.integers(0, 60))
def test_a_history_finds_the_nearest_stamp_within_reach(stamps, wanted, within):
    history = History()
    for stamp in sorted(stamps):
        history.add(stamp, stamp)
    near = [stamp for stamp in sorted(stamps) if abs(stamp - wanted) <= within]
    assert history.nearest(wanted, within) == min(near, key=lambda s: abs(s - wanted), default=None)
