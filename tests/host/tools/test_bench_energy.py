"""The radio's model, on traffic that is small enough to work out on paper."""

import io
from dataclasses import asdict, replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wzcam.media.video import open_source
from wzcam.tools.bench.encoder.conversation import converse
from wzcam.tools.bench.encoder.energy import States, radio_use
from wzcam.tools.bench.encoder.radios import RADIOS, Radio
from wzcam.tools.bench.encoder.recording import Recorder
from wzcam.tools.bench.encoder.traffic import Packet, Traffic, Wake, jpeg_traffic
from wzcam_target import Settings

# A byte takes a millisecond, and sending takes 400 mW.
RADIO = Radio(
    mtu=100,
    header_bytes=10,
    link_kbps=8,
    gap_ms=0,
    duty_percent=100,
    rtt_ms=30,
    uj_per_bit=50,
    listen_mw=100,
    wake_mj=3,
    tail_ms=50,
    tail_mw=60,
    sleep_mw=2,
    join_mj=40,
)


def exchange(at):
    """A call of 10 bytes, a reply of 20 after 30 ms, and then 90 bytes of data."""
    later = at + 0.03
    return Wake(
        at, later, [Packet(at, 10, True), Packet(later, 20, False), Packet(later, 90, True)]
    )


def states(wakes, seconds, radio=RADIO):
    return asdict(radio_use(Traffic(wakes, 1, seconds), radio).states)


def test_an_exchange_passes_through_every_state():
    # It sends for 20 + 100 ms, waits 30 and receives for 30, has a tail of 50, and sleeps the rest.
    expected = States(wake=3, send=48, listen=6, tail=3, sleep=2 * (2 - 0.23))
    assert states([exchange(1)], 2) == pytest.approx(asdict(expected))


def test_a_wake_within_the_tail_cuts_it_short_and_costs_no_waking():
    found = states([exchange(0), exchange(0.2)], 1)
    assert found["wake"] == 3 and found["tail"] == pytest.approx(60 * (0.02 + 0.05))


def test_wakes_that_finish_a_stream_pay_for_their_tails():
    found = states([exchange(0), exchange(2), exchange(3)], 1)
    assert found["tail"] == pytest.approx(2 * 3) and found["sleep"] == pytest.approx(2 * 0.77)


def test_a_long_silence_is_spent_switched_off_if_there_is_something_to_join():
    wakes = [exchange(0), exchange(100)]
    assert states(wakes, 100.2)["joining"] == 40 and states(wakes, 100.2)["sleep"] == 0
    connectionless = states(wakes, 100.2, replace(RADIO, join_mj=0))
    assert connectionless["joining"] == 0 and connectionless["sleep"] == pytest.approx(2 * 99.77)


def test_thinking_is_listened_through_and_never_counted_twice():
    traffic = Traffic([exchange(at) for at in range(10)], 10, 10)
    quick, slow, slower = (radio_use(traffic.with_thinking(s), RADIO) for s in (0, 0.1, 1.5))
    assert slow.states.listen - quick.states.listen == pytest.approx(10 * 0.1 * 100)
    assert slow.states.tail == 0 < quick.states.tail
    assert slower.wakes == 1 and slower.awake_s == pytest.approx(9.18 + 1.5)


def test_load_counts_both_directions_and_a_duty_cycle_only_ours():
    traffic = Traffic([exchange(0)], 1, 1)
    assert radio_use(traffic, RADIO).load == pytest.approx(0.15)
    assert radio_use(traffic, replace(RADIO, duty_percent=10)).load == pytest.approx(1.2)


@pytest.mark.parametrize(("latency_s", "wakes", "packets"), [(0, 22, 22), (1, 2, 8)])
def test_jpeg_gathers_as_wzcam_may(latency_s, wakes, packets):
    jpeg = jpeg_traffic(Traffic([], 22, 2.2), 30, latency_s, mtu=100)
    assert (len(jpeg.wakes), len(jpeg.packets), jpeg.sent_bytes) == (wakes, packets, 22 * 30)
    assert radio_use(jpeg, RADIO).states.listen == pytest.approx(0)


@given(st.sampled_from(list(RADIOS.values())), st.lists(st.floats(0.04, 3), min_size=1, max_size=9))
def test_the_states_fill_the_time_exactly(radio, gaps):
    times = [sum(gaps[: n + 1]) for n in range(len(gaps))]
    one_mw = replace(
        radio, uj_per_bit=1 / radio.link_kbps, listen_mw=1, tail_mw=1, sleep_mw=1, wake_mj=0
    )
    use = radio_use(Traffic([*map(exchange, times)], 1, 60), replace(one_mw, join_mj=0))
    assert use.states.total == pytest.approx(60)


def test_a_camera_with_a_latency_wakes_less_and_holds_more():
    def run(latency_ms):
        recorder = Recorder(Settings(64, 48, latency_ms=latency_ms, ring=30_000), io.BytesIO())
        with open_source("scene", size=(64, 48), frames=60, gray=True) as source:
            return converse(source, recorder, 20, lambda: None)

    live, sleepy = run(0), run(1000)
    awake = [radio_use(each.traffic, RADIOS["wifi"]).awake_s for each in (live, sleepy)]
    assert 4 * 0.02 < awake[1] < awake[0] / 3
    assert 0 < live.ring_peak_bytes < sleepy.ring_peak_bytes <= sleepy.ring_bytes == 30_000
    assert {packet.sent for packet in sleepy.traffic.packets} == {True, False}
    assert sleepy.dropped_frames == 0 and sleepy.host_ms > 0
