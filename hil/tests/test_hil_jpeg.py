"""JPEG files as frames: every board that takes them sends the reference's bytes."""

from contextlib import suppress

import numpy as np
import pytest
from hil_rig import Rig

from wzcam.media.video.readers.jpeg_files import compress
from wzcam_hil.harness import frames, jpeg_files
from wzcam_hil.harness.hosts import listen, scripted
from wzcam_hil.harness.random_host import RandomHost
from wzcam_target import Mode, PixelFormat, Settings, SkippedFrameError

pytestmark = pytest.mark.c_core


def jpeg(width, height, colour=True, **options):
    return Settings(width, height, PixelFormat.JPEG, colour, **options)


def of_every_kind(scene, settings):
    """Tables, sampling and restarts all change from each frame to the next."""
    pictures = scene(settings.width, settings.height)
    return [write(next(pictures)) for write in jpeg_files.WRITERS.values()]


@pytest.mark.arithmetic
@pytest.mark.parametrize("settings", [jpeg(48, 32, qp=20), jpeg(39, 23), jpeg(17, 40, False)])
def test_every_kind_of_file_in_one_stream(board: Rig, settings: Settings) -> None:
    encoder = board.start(settings)
    scripted(encoder, of_every_kind(frames.moving, settings), settings.qp)
    assert encoder.finished and not encoder.bad_frames


@pytest.mark.parametrize(
    "options", [{"mode": Mode.STORED}, {"mode": Mode.ONE_WAY, "expect_loss": 9, "two_links": True}]
)
def test_one_way(board: Rig, options: dict) -> None:
    settings = jpeg(40, 24, mtu=220, **options)
    encoder = board.start(settings)
    listen(encoder, of_every_kind(frames.moving, settings))
    assert encoder.finished


@pytest.mark.parametrize("mode", [Mode.FEEDBACK, Mode.ONE_WAY])
@pytest.mark.parametrize("qp", [0, 11])
def test_indices_that_no_picture_has(board: Rig, mode: Mode, qp: int) -> None:
    random = np.random.default_rng(qp)

    def block():
        ac = random.choice([-1023, 1023, 1, 0], 63, p=random.dirichlet([0.3] * 4))
        return np.array([random.choice([-5, 5]), *ac])

    samplings = [[(1, 1)], [(1, 2), (1, 1), (1, 1)], [(2, 2), (2, 1), (2, 1)], [(2, 2)] * 3]
    files = [jpeg_files.of_indices((24, 24), sampling, 255, block) for sampling in samplings]
    encoder = board.start(jpeg(24, 24, qp=qp, mode=mode, mtu=220))
    listen(encoder, files) if mode else scripted(encoder, files, qp)
    assert encoder.finished


def test_random_replies_to_a_camera_that_holds_its_files(board: Rig) -> None:
    settings = jpeg(41, 25, ring=1024)
    RandomHost(board.start(settings), 1).run(of_every_kind(frames.moving, settings)[:4])


@pytest.mark.arithmetic
def test_damaged_files_are_refused_alike(board: Rig) -> None:
    settings = jpeg(24, 16)
    host, files = board.welcomed(settings), of_every_kind(frames.moving, settings)
    for number in range(60):
        with suppress(SkippedFrameError):
            host.submit(jpeg_files.damaged(files[number % len(files)], number), number)
            host.serve()
    assert 30 < host.board.bad_frames < 60


def test_a_refusal_names_its_cause_and_the_count_outlasts_sleep(board: Rig) -> None:
    settings = jpeg(32, 16)
    host, picture = board.welcomed(settings), next(frames.moving(32, 16))
    whole = compress(picture)
    refused = {
        "damaged or cut": whole[:-9],
        "damaged": b"",
        "progressive": compress(picture, progressive=True),
        "another size": compress(picture[:, :, :24]),
        "not baseline grey or YCbCr": whole.replace(b"\xff\xc0", b"\xff\xc9"),
    }
    for cause, file in refused.items():
        with pytest.raises(SkippedFrameError, match=cause):
            host.submit(file, 0)
    state = host.board.save()
    host.board.reset(settings)
    assert host.board.resume(state, 0) and host.board.bad_frames == len(refused)
