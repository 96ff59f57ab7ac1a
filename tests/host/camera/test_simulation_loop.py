from dataclasses import replace
from functools import cache

import pytest
from protocol_fixtures import SMALL, PlainDecoder, clip, each_version, shows

from wzcam.camera.simulation import HostSetup, Links, simulate
from wzcam.errors import WzcamError
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import DecodedFrame
from wzcam_hil.reference import ReleasedEncoder
from wzcam_target import Encoder, Settings


def run(
    faults: Faults,
    count: int = 60,
    settings: Settings = SMALL,
    seed: int = 1,
    pace: bool = False,
    encoder=Encoder,
) -> list[DecodedFrame]:
    frames = clip(count, settings)
    pairs = list(
        simulate(
            frames,
            settings,
            Links([faults], seed=seed),
            HostSetup(make_decoder=PlainDecoder),
            board=encoder(settings),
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


@cache
def without_loss(settings: Settings, encoder) -> Stats:
    return run(Faults(), 150, settings, encoder=encoder)[-1].stats


@pytest.mark.parametrize("mtu", [64, 1200])
@pytest.mark.parametrize(("loss", "cost"), [(0.1, 1.25), (0.3, 1.65)])
@each_version
def test_loss_costs_bytes_but_no_frames(loss: float, cost: float, mtu: int, encoder) -> None:
    settings = replace(SMALL, mtu=mtu)
    clean = without_loss(settings, encoder)
    lossy = run(Faults(loss=loss, rtt_ms=20), 150, settings, encoder=encoder)[-1].stats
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
@each_version
def test_a_slow_link_is_not_taken_for_a_lossy_one(faults: Faults, mtu: int, encoder) -> None:
    settings = Settings(176, 144, qp=22, mtu=mtu, capacity=65535)
    assert run(faults, 10, settings, encoder=encoder)[-1].stats.retries == 0


@each_version
def test_duplicates_of_retried_answers_do_not_inflate_the_time_out(encoder) -> None:
    faults = Faults(loss=0.3, duplicate=0.3, rtt_ms=10)
    assert (
        run(faults, 40, replace(SMALL, qp=10, mtu=64), encoder=encoder)[-1].stats.failed_frames == 0
    )


@each_version
def test_a_round_trip_longer_than_the_first_guess_is_learned(encoder) -> None:
    assert run(Faults(rtt_ms=1800), 30, encoder=encoder)[-1].stats.retries <= 3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "faults",
    [
        Faults(reorder=0.3, duplicate=0.3, rtt_ms=10),
        Faults(loss=0.2, burst=4),
        Faults(corrupt=0.03, loss=0.05, reorder=0.05, duplicate=0.05, rtt_ms=40),
    ],
)
@each_version
def test_mixed_faults_end_with_every_frame(faults: Faults, seed: int, encoder) -> None:
    assert (
        run(faults, 80, replace(SMALL, mtu=300), seed, encoder=encoder)[-1].stats.concealed_frames
        < 30
    )


@pytest.mark.parametrize("length_s", [1, 5, 20])
@each_version
def test_pictures_are_back_within_a_second_of_an_outage(length_s: int, encoder) -> None:
    decoded = run(
        Faults(rtt_ms=10, outages=((1, length_s),)), 15 * (length_s + 3), pace=True, encoder=encoder
    )
    concealed = [frame.number for frame in decoded if frame.concealed]
    assert concealed[0] >= 14 and 15 * length_s <= concealed[-1] < 15 * (length_s + 2)


@pytest.mark.parametrize(
    ("encoder", "slow"),
    [(Encoder, Faults(bits_per_second=16_000)), (ReleasedEncoder, Faults(rtt_ms=100))],
)
def test_only_a_paced_camera_drops_frames_on_a_slow_link(encoder, slow: Faults) -> None:
    assert run(slow, pace=False, encoder=encoder)[-1].stats.concealed_frames == 0
    assert 30 < run(slow, pace=True, encoder=encoder)[-1].stats.concealed_frames < 55


def test_a_clip_that_ends_in_an_outage_still_has_every_frame() -> None:
    assert run(Faults(outages=((1, 30),)), 30, pace=True)[-1].number == 29


def test_bad_settings_and_short_pictures_are_named() -> None:
    with pytest.raises(WzcamError, match="16x16 to 2048x1536"):
        next(simulate([], Settings(4000, 48), host=HostSetup(make_decoder=PlainDecoder)))
    with pytest.raises(WzcamError, match=r"frame 0: .* 10 of 3072 bytes"):
        next(simulate([bytes(10)], SMALL, host=HostSetup(make_decoder=PlainDecoder)))


def test_a_dead_link_is_an_error() -> None:
    with pytest.raises(WzcamError, match="too poor"):
        run(Faults(loss=1))
