"""The real decoder against the C encoder, with the float reference to say what the indices are."""

import io

import numpy as np
import pytest
from coded_by_hand import texture
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from protocol_fixtures import each_version

from wzcam.camera.simulation import HostSetup, Links, simulate
from wzcam.codec import request_sizing, stages, standing_orders
from wzcam.codec.decoder import Decoder
from wzcam.codec.diagnostics import CHANGED, SKIPPED
from wzcam.media.metrics import plane_psnr
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import (
    Conditions,
    Controls,
    PlainAnswer,
    PlainAsk,
    Slice,
    StreamInfo,
    SyndromeAnswer,
)
from wzcam_hil.reference import ReleasedEncoder
from wzcam_hil.reference import transform as reference
from wzcam_target import Encoder, Settings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WIDTH, HEIGHT = 96, 80


def captured(pictures, noise=1.0):
    rng = np.random.default_rng(0)
    return [
        (p + rng.normal(0, noise, p.shape)).round().clip(0, 255).astype(np.uint8) for p in pictures
    ]


def pan(count, seed=0, height=HEIGHT, width=WIDTH):
    world = texture(seed)
    return captured(world[n % 100 :, 2 * (n % 100) :][:height, :width] for n in range(count))


def passer_by(count):
    """A still scene that a square crosses, and leaves by frame 30."""
    pictures = [texture(1)[:HEIGHT, :WIDTH] for _ in range(count)]
    for number, picture in enumerate(pictures[3:]):
        there = picture[24:56, max(4 * number - 8, 0) : 4 * number + 16]
        there[...] = texture(2)[:32, : there.shape[1]] - 50
    return captured(pictures)


class Run:
    """Plays frames, and holds every slice's decoded indices to the reference's."""

    def __init__(self, frames, faults=None, pace=False, controls=None, encoder=Encoder, **options):
        height, width = frames[0].shape
        self.frames, self.checked = frames, 0

        def make_decoder(info):
            self.decoder = Decoder(info)
            decode = self.decoder.decode
            self.decoder.decode = lambda header: self._compare(header, decode(header))
            return self.decoder

        camera = Settings(width, height, **options)
        pairs = simulate(
            frames,
            camera,
            Links([faults or Faults()], seed=1),
            HostSetup(make_decoder=make_decoder, controls=controls),
            board=encoder(camera),
            pace=pace,
        )
        self.output = [decoded for _, decoded in pairs]
        assert len(self.output) == len(frames)
        self.stats = self.output[-1].stats
        self.psnr = np.array(
            [plane_psnr(a, b.planes[0]) for a, b in zip(frames, self.output, strict=True)]
        )

    def _compare(self, header, exchange):
        indices = yield from exchange
        if indices is not None:
            source = self.frames[header.number]
            source = np.pad(source, [(0, -side % 8) for side in source.shape], "edge")
            blocks = source.reshape(-1, 8, source.shape[1] // 8, 8).swapaxes(1, 2).reshape(-1, 8, 8)
            for block, settled, found in zip(header.blocks, header.settled, indices, strict=True):
                qp = header.steering.qp_settled if settled else header.steering.qp_changed
                assert list(found) == list(reference.quantise(blocks[block].astype(float), qp))
            self.checked += len(indices)
        return indices


def test_a_pan_costs_a_fraction_of_its_first_frame():
    run = Run(pan(12))
    assert run.checked > 1000
    assert np.mean([frame.size_bytes for frame in run.output[3:]]) < 0.3 * run.output[0].size_bytes
    assert run.psnr.min() > 31


@pytest.fixture
def free_round_trips(monkeypatch):
    """Lets the host ask a camera of version 1 for the shortest syndromes, stage by stage."""
    monkeypatch.setattr(request_sizing, "COST_SHARE", 0.01)
    monkeypatch.setattr(request_sizing, "LONG_FRAME_TRIPS", 0)


def test_syndromes_can_come_near_the_models_ideal_length(free_round_trips):
    run = Run(pan(12), encoder=ReleasedEncoder)
    assert run.stats.bits.syndromes < 1.45 * run.decoder.ideal_bits


def test_what_a_passer_by_uncovers_is_restored():
    run = Run(passer_by(42))
    error = run.output[-1].planes[0] - texture(1)[:HEIGHT, :WIDTH]
    assert (error**2).reshape(10, 8, 12, 8).mean(axis=(1, 3)).max() < 60
    assert run.output[-1].size_bytes < 30


@pytest.mark.parametrize("qp", [0, 32, 51])
def test_cuts_black_white_and_pure_noise(qp):
    noise = np.random.default_rng(4).integers(0, 256, (2, HEIGHT, WIDTH), np.uint8)
    black = np.zeros((HEIGHT, WIDTH), np.uint8)
    checkers = (np.indices(black.shape).sum(0) % 2 * 255).astype(np.uint8)
    frames = [*pan(3), *pan(2, seed=5), black, *noise, ~black, checkers, *pan(2)]
    run = Run(frames, qp=qp, controls=Controls(noise_steering=False))
    assert run.stats.failed_frames == run.stats.concealed_frames == 0
    assert run.psnr[[2, 4, 5, 8, 11]].min() > {0: 50, 32: 30, 51: 18}[qp]
    # Syndromes give way to the plain code, so no frame costs much more than raw samples.
    assert max(frame.size_bytes for frame in run.output) < 2 * black.size


def test_a_clip_of_one_frame():
    run = Run(pan(1))
    assert run.checked == 120
    assert run.psnr[0] > 34


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.integers(16, 70),
    st.integers(16, 70),
    st.integers(0, 51),
    st.sampled_from([64, 255, 1200]),
    st.booleans(),
)
def test_any_size_quality_and_packet_size(width, height, qp, mtu, slow):
    faults = Faults(rtt_ms=100 * slow)
    run = Run(pan(5, 0, height, width), faults, qp=qp, mtu=mtu, overlap=slow, capacity=256)
    assert run.output[-1].planes[0].shape == (height, width)
    assert run.checked and not run.stats.failed_frames and not run.stats.garbage


def test_a_wrong_candidate_never_reaches_the_picture(monkeypatch, free_round_trips):
    sound = Run(pan(12), encoder=ReleasedEncoder)  # whose checks are as long as the host asks
    monkeypatch.setattr(stages, "CHECK_BITS", 4)
    replay, refetched = Decoder.replay, []

    def note(decoder, header, indices):
        refetched.append(header.number)
        replay(decoder, header, indices)

    monkeypatch.setattr(Decoder, "replay", note)
    fooled = Run(pan(12), encoder=ReleasedEncoder)
    assert max(refetched) > 0  # the first frame always comes plainly
    assert fooled.stats.failed_frames == 0
    np.testing.assert_allclose(fooled.psnr, sound.psnr, atol=0.01)


@each_version
def test_a_hopeless_forecast_ends_in_the_plain_code(monkeypatch, encoder):
    for module in (stages, standing_orders):
        monkeypatch.setattr(module, "MOST_FAILURES", 1)
    run = Run([*pan(3), *pan(2, seed=5)], encoder=encoder)
    assert run.stats.bits.plain > 0.7 * 8 * run.output[3].size_bytes
    assert run.psnr.min() > 30


@pytest.mark.parametrize("overlap", [False, True])
@each_version
def test_a_long_round_trip_takes_few_of_them_for_few_more_bytes(overlap, encoder):
    near = Run(pan(40), encoder=encoder)
    far = Run(pan(40), Faults(rtt_ms=100), encoder=encoder, overlap=overlap)
    assert far.stats.packets_sent < 2.2 * 40
    assert far.stats.bytes_received < 1.35 * near.stats.bytes_received
    assert far.psnr.mean() == pytest.approx(near.psnr.mean(), abs=0.1)


def test_overlap_lets_a_paced_camera_of_version_1_keep_more_frames():
    faults = Faults(rtt_ms=100)
    single, double = (
        Run(pan(90), faults, True, encoder=ReleasedEncoder, overlap=each) for each in (False, True)
    )
    assert double.stats.concealed_frames < single.stats.concealed_frames


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", [1, 2])
@each_version
def test_a_slow_link_with_every_fault_passes_nothing_wrong(overlap, seed, encoder):
    faults = Faults(loss=0.1 * seed, reorder=0.1, duplicate=0.1, corrupt=0.05, rtt_ms=100)
    run = Run(pan(40, seed), faults, encoder=encoder, overlap=overlap, capacity=900)
    whole = [not frame.concealed for frame in run.output]
    assert sum(whole) > 20
    assert run.psnr[whole].min() > 29


@pytest.mark.parametrize("rtt_ms", [2, 100])
def test_full_quality_returns_within_a_second_of_an_outage(rtt_ms):
    faults = Faults(rtt_ms=rtt_ms, outages=((1.0, 5.0),))
    run = Run(pan(100) + pan(100)[::-1][:15], faults, True, overlap=True)
    assert all(frame.concealed for frame in run.output[20:85])
    after = [n for n, frame in enumerate(run.output) if n > 85 and not frame.concealed]
    assert after[0] <= 7 * 15
    assert run.psnr[after].min() > run.psnr[5:12].mean() - 3


@pytest.mark.parametrize("bitrate", [12_000, 40_000])
def test_a_budget_is_held_by_the_quantiser(bitrate):
    run = Run(pan(90), mtu=255, controls=Controls(bitrate=bitrate))
    assert 8 * run.stats.bytes_received / 6 == pytest.approx(bitrate, rel=0.05)
    assert run.stats.concealed_frames == 0
    assert abs(np.diff(run.psnr[15:])).max() < 1.5


def test_a_budget_too_small_for_any_quantiser_costs_frames():
    run = Run(pan(100) + pan(100)[::-1], pace=True, bitrate=1500)
    assert 8 * run.stats.bytes_received / (200 / 15) == pytest.approx(1500, rel=0.15)
    assert 20 < run.stats.concealed_frames < 195


@pytest.mark.parametrize("frame_rate", [1, 5])
@each_version
def test_a_frame_rate_is_kept_without_the_camera_calling_again(frame_rate, encoder):
    run = Run(pan(50), pace=True, controls=Controls(frame_rate=frame_rate), encoder=encoder)
    numbers = [frame.number for frame in run.output if not frame.concealed]
    assert np.diff(numbers[1:-1]).mean() == pytest.approx(15 / frame_rate, rel=0.06)
    assert run.stats.bits.control < 8 * 40


def test_the_hosts_quality_overrides_the_cameras():
    usual = Run(pan(3))
    assert Run(pan(3), controls=Controls(qp=20)).psnr.mean() > usual.psnr.mean() + 6


def test_diagnostics_show_where_the_bits_went():
    run = Run(passer_by(15))
    assert run.output[-1].verified[0][0].sent  # the plain code has no estimate for each block
    diagnostics = run.decoder.diagnostics()
    assert (diagnostics.skip_map[3:7, 5] == CHANGED).all()
    assert (diagnostics.skip_map[8:] == SKIPPED).mean() > 0.9
    assert ((diagnostics.bits > 0) == (diagnostics.skip_map != SKIPPED)).all()
    assert 22 < plane_psnr(run.frames[-1], diagnostics.side_information) < run.psnr[-1]


def test_a_small_budget_holds_over_a_long_round_trip():
    frames = pan(100) + pan(100)[::-1]
    run = Run(frames, Faults(rtt_ms=100), True, bitrate=4000, overlap=True)
    assert 8 * run.stats.bytes_received / (200 / 15) == pytest.approx(4000, rel=0.1)


@pytest.mark.parametrize(
    ("before", "after", "next_within"),
    [
        (Controls(bitrate=500e3), Controls(bitrate=5e3), 30),
        (Controls(frame_rate=0.1), Controls(), 32),  # its radio is off until its heartbeat
    ],
)
def test_controls_can_change_at_any_frame(before, after, next_within):
    numbers = []
    for _, frame in simulate(
        pan(40), Settings(WIDTH, HEIGHT), host=HostSetup(controls=before), pace=True
    ):
        numbers += [] if frame.concealed else [frame.number]
        if frame.number == (0 if before.frame_rate else 3):
            vars(before).update(vars(after))
    assert len(numbers) > 5
    assert max(np.diff(numbers)) <= next_within


@pytest.mark.parametrize("trouble", ["noise", "ramp", "flicker"])
def test_a_troubled_sensor_still_costs_less_than_jpeg(trouble):
    scene, rows = texture(1)[:HEIGHT, :WIDTH], np.arange(HEIGHT)[:, None]
    gain = {
        "noise": lambda n: 1,
        "ramp": lambda n: 0.4 + 0.04 * n,
        "flicker": lambda n: 1 + 0.12 * np.sin(rows / 9 + 2.3 * n),
    }[trouble]
    run = Run(captured((scene * gain(n) for n in range(15)), 6 if trouble == "noise" else 1))
    source, quality = run.frames[-1], run.psnr[-1]
    for setting in range(5, 100, 5):
        file = io.BytesIO()
        Image.fromarray(source).save(file, "JPEG", quality=setting)
        if plane_psnr(source, np.asarray(Image.open(file))) > quality:
            break
        worse_jpeg_bytes = len(file.getvalue().partition(b"\xff\xda")[2])
    assert np.mean([frame.size_bytes for frame in run.output[5:]]) < 0.8 * worse_jpeg_bytes


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(16, 50), st.sampled_from([0, 30, 51]))
def test_any_header_that_parses_and_any_answers_are_survived(seed, side, qp):
    rng = np.random.default_rng(seed)
    decoder = Decoder(StreamInfo(side, 16, True, qp))
    count = BlockLayout(side, 16, True).count
    for number in range(3):
        blocks = np.flatnonzero(rng.random(count) < rng.random()).astype(np.int32)
        settled, planes = rng.random(len(blocks)) < 0.5, tuple(rng.choice([0, 1, 13], 7).tolist())
        steering = decoder.steer(number == 0, Conditions())
        header = Slice(steering, number, 0, 0, count, True, blocks, settled, planes, 0, 0, 0)
        exchange, answers = decoder.decode(header), None
        with pytest.raises(StopIteration) as verdict:
            for _ in range(60):
                answers = [
                    PlainAnswer(rng.integers(-4095, 4096, (ask.blocks, 64), np.int16), 0)
                    if isinstance(ask, PlainAsk)
                    else SyndromeAnswer(0, rng.integers(0, 2, ask.count, np.uint8))
                    for ask in exchange.send(answers)
                ]
        assert verdict.value.value is None
        decoder.replay(header, rng.integers(-4095, 4096, (len(blocks), 64), np.int16))
        assert decoder.finish_frame()[0].shape == (16, side)
        assert np.isfinite(decoder._scene.picture.samples).all()
