"""Pictures past 1920x1088, which version 1 of each format does not hold."""

import numpy as np
import pytest
from mutation_runs import parts_of

import wzcam
from wzcam.codec.indices.pictures import Picture, PictureCoder
from wzcam.errors import WzcamError
from wzcam.recording import records
from wzcam.transport.protocol.types import StreamInfo


def moving(width, height):
    with wzcam.open_source("scene", size=(width, height), gray=True, frames=3) as source:
        return [planes[0] for planes in source]


@pytest.mark.parametrize("feedback", [True, False])
@pytest.mark.parametrize("size", [(2048, 16), (16, 1536)])
def test_the_longest_sides_cross_a_link_and_are_recorded(size, feedback, tmp_path):
    shown = list(wzcam.simulate(moving(*size), feedback=feedback, record=tmp_path / "F"))
    assert len(shown) == 3
    for (original, frame), played in zip(
        shown, wzcam.play(tmp_path / "F", refine=False), strict=True
    ):
        assert wzcam.psnr(original, frame.planes) > 30
        assert wzcam.psnr(original, played.planes) > 30
        assert not feedback or np.array_equal(played.planes[0], frame.planes[0])
    parts = parts_of((tmp_path / "F").read_bytes())
    assert {body[0] for kind, body in parts if kind == records.STREAM} == {2}


def test_a_recorded_slice_may_start_past_block_65535():
    info = StreamInfo(2048, 1536, colour=True, qp=32)
    picture = Picture(PictureCoder(info).refresh().rows, (8192, 73727))
    assert PictureCoder(info).read(PictureCoder(info).write(picture)).cuts == picture.cuts


@pytest.mark.parametrize(
    "options",
    [
        {"profile": wzcam.ClassicSettings()},
        {"profile": wzcam.LayerSettings("quality")},
        {"private": [(0, 0, 16, 16)], "privacy_key": bytes(range(32))},
    ],
)
def test_formats_that_stop_at_1920x1088_say_so(options):
    with pytest.raises(WzcamError, match=r"up to 1920x1088; try --scale 1920x"):
        next(wzcam.simulate([np.zeros((32, 2048), np.uint8)], **options))


@pytest.mark.parametrize("shape", [(16, 2049), (1537, 16)])
def test_past_the_limit_is_refused(shape):
    with pytest.raises(WzcamError, match="2048x1536"):
        next(wzcam.simulate([np.zeros(shape, np.uint8)]))
