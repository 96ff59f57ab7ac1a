from dataclasses import replace

import pytest
from protocol_fixtures import SMALL, PlainDecoder, clip, shows

from wzcam.camera.simulation import HostSetup, Links, simulate
from wzcam.errors import WzcamError
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.types import DecodedFrame
from wzcam_target import Settings


def run(
    faults: Faults, count: int = 60, settings: Settings = SMALL, seed: int = 1, pace: bool = False
) -> list[DecodedFrame]:
    frames = clip(count, settings)
    pairs = list(
        simulate(
            frames,
            settings,
            Links([faults], seed=seed),
            HostSetup(make_decoder=PlainDecoder),
            pace=pace,
        )
    )
    assert all(source is frame for (source, _), frame in zip(pairs, frames, strict=True))
    assert all(decoded.concealed or shows(decoded, source) for source, decoded in pairs)
    return [decoded for _, decoded in pairs]


def test_a_seed_repeats_its_run() -> None:
    faults = Faults(loss=0.2, reorder=0.1, rtt_ms=30)
    assert run(faults)[-1].stats == run(faults)[-1].stats != run(faults, seed=2)[-1].stats


@pytest.mark.parametrize("count", [0, 1])
def test_the_shortest_clips(count: int) -> None:
    assert len(run(Faults(), count)) == count


@pytest.mark.parametrize("mtu", [64, 1200])
@pytest.mark.parametrize(("loss", "cost"), [(0.1, 1.25), (0.3, 1.65)])
def test_loss_costs_bytes_but_no_frames(loss: float, cost: float, mtu: int) -> None:
    settings = replace(SMALL, mtu=mtu)
    clean = run(Faults(), 150, settings)[-1].stats
    lossy = run(Faults(loss=loss, rtt_ms=20), 150, settings)[-1].stats
    assert (lossy.concealed_frames, lossy.key_frames) == (0, 1)
    assert lossy.retries and lossy.bytes_lost
    assert lossy.bytes_received + lossy.bytes_lost < cost * clean.bytes_received


@pytest.mark.parametrize(
    "faults",
    [
        Faults(rtt_ms=100),
        Faults(rtt_ms=400),
        Faults(bits_per_second=9600),
        Faults(bits_per_second=27_000, rtt_ms=50),
    ],
)
@pytest.mark.parametrize("mtu", [255, 1200])
def test_a_slow_link_is_not_taken_for_a_lossy_one(faults: Faults, mtu: int) -> None:
    settings = Settings(176, 144, qp=22, mtu=mtu, capacity=65535)
    assert run(faults, 10, settings)[-1].stats.retries == 0


def test_duplicates_of_retried_answers_do_not_inflate_the_time_out() -> None:
    faults = Faults(loss=0.3, duplicate=0.3, rtt_ms=10)
    assert run(faults, 40, replace(SMALL, qp=10, mtu=64))[-1].stats.failed_frames == 0


def test_a_round_trip_longer_than_the_first_guess_is_learned() -> None:
    assert run(Faults(rtt_ms=1800), 30)[-1].stats.retries <= 3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "faults",
    [
        Faults(reorder=0.3, duplicate=0.3, rtt_ms=10),
        Faults(loss=0.2, burst=4),
        Faults(corrupt=0.03, loss=0.05, reorder=0.05, duplicate=0.05, rtt_ms=40),
    ],
)
def test_mixed_faults_end_with_every_frame(faults: Faults, seed: int) -> None:
    assert run(faults, 80, replace(SMALL, mtu=300), seed)[-1].stats.concealed_frames < 30


@pytest.mark.parametrize("length_s", [1, 5, 20])
def test_pictures_are_back_within_a_second_of_an_outage(length_s: int) -> None:
    decoded = run(Faults(rtt_ms=10, outages=((1, length_s),)), 15 * (length_s + 3), pace=True)
    concealed = [frame.number for frame in decoded if frame.concealed]
    assert concealed[0] >= 14 and 15 * length_s <= concealed[-1] < 15 * (length_s + 2)


def test_only_a_paced_camera_drops_frames_on_a_slow_link() -> None:
    assert run(Faults(rtt_ms=100), pace=False)[-1].stats.concealed_frames == 0
    assert 30 < run(Faults(rtt_ms=100), pace=True)[-1].stats.concealed_frames < 55


def test_a_clip_that_ends_in_an_outage_still_has_every_frame() -> None:
    assert run(Faults(outages=((1, 30),)), 30, pace=True)[-1].number == 29


def test_bad_settings_and_short_pictures_are_named() -> None:
    with pytest.raises(WzcamError, match="16x16 to 1920x1088"):
        next(simulate([], Settings(4000, 48), host=HostSetup(make_decoder=PlainDecoder)))
    with pytest.raises(WzcamError, match=r"frame 0: .* 10 of 3072 bytes"):
        next(simulate([bytes(10)], SMALL, host=HostSetup(make_decoder=PlainDecoder)))


def test_a_dead_link_is_an_error() -> None:
    with pytest.raises(WzcamError, match="too poor"):
        run(Faults(loss=1))
