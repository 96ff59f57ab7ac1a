"""The joint decoder against the C encoder, on a synthetic scene with two depths."""

from functools import cache

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from PIL import Image

from wzcam.camera.simulation import HostSetup, simulate
from wzcam.camera.simulation.station import Station
from wzcam.codec.decoder import Decoder
from wzcam.codec.multiview import first_frame
from wzcam.codec.multiview.joint import JointDecoder, View
from wzcam.codec.multiview.prediction import track
from wzcam.media.metrics import plane_psnr
from wzcam.recording.play import play
from wzcam_hil.reference import ReleasedEncoder
from wzcam_target import PixelFormat, Settings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WIDTH, HEIGHT = 128, 96


@cache
def texture(seed):
    rng = np.random.default_rng(seed)
    frequency = np.hypot(np.fft.fftfreq(160)[:, None], np.fft.rfftfreq(224)) + 0.02
    picture = np.fft.irfft2(np.fft.rfft2(rng.normal(size=(160, 224))) / frequency**1.7)
    return 128 + 35 * (picture - picture.mean()) / picture.std()


def shot(time, place=0, world=0):
    """A wall that drifts, behind a screen that shows something new in every frame."""
    picture = texture(world)[20 + time :, 40 + 3 * place :][:HEIGHT, :WIDTH].copy()
    picture[24:72, 36 - 9 * place :][:, :56] = texture(100 + world + time)[:48, :56]
    noise = np.random.default_rng([time, place + 5]).normal(0, 1, picture.shape)
    return (picture + noise).clip(0, 255).astype(np.uint8)


def beside(time):
    return [View("right", (shot(time, 1),), time)]


def coloured(luma):
    return luma, 64 + luma[::2, ::2] // 2, 192 - luma[::2, ::2] // 2


class Run:
    def __init__(self, count, views=None, colour=False, capacity=16384, asked=False, **options):
        """A camera that is `asked` speaks version 1, and sends only what the host asks for."""

        def make_decoder(info):
            self.decoder = JointDecoder(info, offer, bool(views(0))) if views else Decoder(info)
            return self.decoder

        def offer(header):
            self.wanted.append(self.decoder.wanted())
            return views(header.number)

        self.wanted = []
        sources = [coloured(shot(n)) if colour else (shot(n),) for n in range(count)]
        buffers = [b"".join(plane.tobytes() for plane in planes) for planes in sources]
        pixel_format = PixelFormat.I420 if colour else PixelFormat.GRAY
        camera = Settings(WIDTH, HEIGHT, pixel_format, colour, 32, capacity=capacity)
        frames = [
            f
            for _, f in simulate(
                buffers,
                camera,
                host=HostSetup(make_decoder=make_decoder, **options),
                board=ReleasedEncoder(camera) if asked else None,
            )
        ]
        assert len(frames) == count and not frames[-1].stats.failed_frames
        self.pictures = np.array([frame.planes[0] for frame in frames])
        self.sizes = np.array([frame.size_bytes for frame in frames])
        self.psnr = plane_psnr(np.array([planes[0] for planes in sources]), self.pictures)


alone = cache(Run)


def test_without_views_it_is_the_ordinary_decoder():
    run = Run(4, lambda _: [])
    assert (run.pictures == alone(4).pictures).all() and (run.sizes == alone(4).sizes).all()
    assert run.decoder.wanted() is None and run.decoder.help() == {}


def test_a_view_saves_bytes_in_every_frame_and_sharpens_the_picture():
    run, single = Run(4, beside, asked=True), alone(4, asked=True)
    assert (run.sizes < 0.75 * single.sizes).all() and run.psnr > single.psnr
    assert run.sizes.sum() < 0.6 * single.sizes.sum()
    assert 0.3 < run.decoder.help()["right"] < 0.9
    assert run.decoder.wanted() == {"right"}


def test_a_camera_that_leads_is_helped_in_its_first_frame_and_once_its_orders_follow():
    run = Run(12, beside)
    shares = run.sizes / alone(12).sizes
    assert shares[0] < 0.6 and shares[-3:].mean() < 0.75 and run.psnr > alone(12).psnr


def test_a_camera_that_leads_pays_little_for_another_scene():
    run = Run(4, lambda time: [View("far", (shot(time, 0, 50),), time)])
    assert run.sizes[0] < 1.05 * alone(4).sizes[0] and run.psnr > alone(4).psnr - 0.05
    assert run.decoder.help() == {"far": 0} and run.decoder.wanted() == set()


def test_the_best_two_of_many_views_are_chosen():
    def views(time):
        strangers = [View(f"far {n}", (shot(time, 0, 20 * n),), time) for n in (1, 2, 3)]
        return [*strangers, *beside(time), View("left", (shot(time, -1),), time)]

    run = Run(2, views)
    assert run.sizes.sum() < Run(2, beside).sizes.sum()
    assert {name for name, share in run.decoder.help().items() if share} == {"left", "right"}


@pytest.mark.parametrize(
    "change",
    [
        lambda image: image.rotate(3, Image.Resampling.BICUBIC, translate=(-14, 9)),
        lambda image: image.resize((256, 192), Image.Resampling.LANCZOS),
        lambda image: image.resize((150, 100), Image.Resampling.LANCZOS),
        lambda image: image.crop((10, 4, 121, 93)),
        lambda image: image.point(lambda level: 20 + 150 * (level / 255) ** 1.4),
    ],
    ids=["turned", "larger", "stretched", "cropped", "darker"],
)
def test_geometry_and_exposure_are_found(change):
    run = Run(1, lambda _: [View("other", (np.asarray(change(Image.fromarray(shot(0, 1)))),), 0)])
    assert run.sizes[0] < 0.75 * alone(1).sizes[0]


def test_colour_helps_colour_and_grey_helps_too():
    colour = Run(2, lambda time: [View("right", coloured(shot(time, 1)), time)], colour=True)
    grey = Run(2, beside, colour=True)
    assert colour.sizes.sum() < grey.sizes.sum() < 0.85 * alone(2, colour=True).sizes.sum()


def test_a_frame_of_many_slices_is_helped():
    assert Run(2, beside, capacity=1024).sizes.sum() < 0.85 * alone(2, capacity=1024).sizes.sum()


def test_another_scene_does_no_harm_and_is_not_waited_for():
    run = Run(4, lambda time: [View("far", (shot(time, 0, 50),), time)], asked=True)
    single = alone(4, asked=True)
    assert run.sizes.sum() < 1.01 * single.sizes.sum() and (run.pictures == single.pictures).all()
    assert run.decoder.help() == {"far": 0} and run.decoder.wanted() == set()


def test_a_camera_may_join_late_drop_out_and_come_back(monkeypatch):
    monkeypatch.setattr(Station, "header_bytes", 0)  # or the host sizes each frame by the last
    run = Run(7, lambda time: beside(time) if time in (2, 3, 6) else [], asked=True)
    shares = run.sizes / alone(7, asked=True).sizes
    assert (shares[:2] == 1).all() and (shares[[3, 6]] < 0.8).all() and (shares < 1.15).all()


def test_a_view_that_stops_helping_is_given_up(monkeypatch):
    monkeypatch.setattr(track, "SAVING_MEMORY", 0.1)  # or it would take dozens of frames
    run = Run(7, lambda time: [View("right", (shot(time, 1, 50 * (time > 0)),), time)])
    assert run.decoder.help() == {"right": 0} and run.wanted[1] == {"right"} and set() in run.wanted
    assert run.sizes[1:].sum() < 1.1 * alone(7).sizes[1:].sum()


def test_a_recording_plays_as_the_camera_alone_would(tmp_path):
    Run(4, beside, record=tmp_path / "joint.wz")
    played = np.array([frame.planes[0] for frame in play(tmp_path / "joint.wz", refine=False)])
    assert plane_psnr(played, alone(4).pictures) > 45


@settings(max_examples=6, phases=[Phase.generate])
@given(st.integers(1, 300), st.integers(1, 300), st.sampled_from([0, 1, 40]), st.booleans())
def test_any_picture_is_safe_as_a_view(width, height, contrast, colour):
    resized = np.asarray(Image.fromarray(shot(0, 1)).resize((width, height)), float)
    luma = (128 + contrast * (resized - 128)).clip(0, 255).astype(np.uint8)
    run = Run(2, lambda _: [View("odd", coloured(luma) if colour else (luma,), 0)])
    assert run.psnr > alone(2).psnr - 0.3 and run.sizes.sum() < 1.1 * alone(2).sizes.sum()


def first_frame_bytes(picture, qp, views):
    def make_decoder(info):
        return JointDecoder(info, lambda _: views, bool(views))

    camera = Settings(*picture.shape[::-1], qp=qp)
    [(_, frame)] = simulate([picture.tobytes()], camera, host=HostSetup(make_decoder=make_decoder))
    return frame.size_bytes


BLANK = [View("blank", (np.zeros((64, 64), np.uint8),), 0)]


def test_smooth_block_means_cost_less_in_rounds_than_all_at_once(monkeypatch):
    rows, columns = np.indices((32, 64))
    means = 128 + 110 * np.sin(rows / 9) * np.cos(columns / 13)
    picture = np.kron(means, np.ones((8, 8))).astype(np.uint8)
    in_rounds = first_frame_bytes(picture, 32, BLANK)
    monkeypatch.setattr(first_frame, "_ROUNDS", (tuple(range(4)),))
    assert in_rounds < 0.9 * first_frame_bytes(picture, 32, BLANK)


@pytest.mark.parametrize("qp", [20, 26, 32])
def test_a_first_frame_that_nothing_predicts_is_not_sent_twice(qp):
    means = np.random.default_rng(qp).integers(20, 236, (16, 32))
    detail = np.tile(texture(0)[:128, :128] - 128, 2)
    picture = (np.kron(means, np.ones((8, 8))) + detail).clip(0, 255).astype(np.uint8)
    assert first_frame_bytes(picture, qp, BLANK) < 1.25 * first_frame_bytes(picture, qp, [])
