import subprocess
import sys
from dataclasses import replace
from functools import cache

import av
import numpy as np
import pytest
from av.sidedata.sidedata import Type
from hypothesis import given, settings
from hypothesis import strategies as st

from wzcam.errors import WzcamError
from wzcam.media.metrics import psnr
from wzcam.media.stills import NAMES, BadStill, Still, decode, encode
from wzcam.media.video import VideoFormat, open_source

every_codec = pytest.mark.parametrize("codec", NAMES)


@cache
def whole_scene():
    with open_source("scene", size=(96, 64), frames=1) as source:
        return next(iter(source))


def scene(size=(64, 48), gray=False):
    parts = zip(whole_scene(), VideoFormat(*size, colour=not gray).shapes, strict=False)
    return tuple(plane[:rows, :columns] for plane, (rows, columns) in parts)


def shapes(planes):
    return [plane.shape for plane in planes]


@every_codec
@pytest.mark.parametrize("gray", [True, False])
@pytest.mark.parametrize("size", [(16, 16), (49, 35)])
def test_a_lower_qp_buys_quality_with_bits(codec, size, gray):
    planes = scene(size, gray)
    stills = [encode(codec, planes, qp) for qp in (51, 30, 0)]
    pictures = [decode(codec, still, shapes(planes)) for still in stills]
    assert all(shapes(picture) == shapes(planes) for picture in pictures)
    low, middle, high = (psnr(planes, picture) for picture in pictures)
    assert low < middle < 48 < high
    assert len(stills[0].data) < len(stills[1].data) < len(stills[2].data)


@every_codec
@pytest.mark.parametrize("qp", [0, 12, 37])
def test_one_header_serves_any_picture(codec, qp):
    random = np.random.default_rng(qp)
    noise = tuple(random.integers(0, 256, shape, np.uint8) for shape in shapes(scene()))
    black = tuple(map(np.zeros_like, noise))
    header = encode(codec, scene(), qp).header
    assert encode(codec, noise, qp).header == encode(codec, black, qp).header == header


@every_codec
def test_a_flat_picture_costs_almost_nothing(codec):
    assert len(encode(codec, (np.full((16, 16), 128, np.uint8),), 30).data) <= 5


@pytest.mark.parametrize("qp", [24, 37])
def test_codecs_give_about_the_same_quality_at_one_qp(qp):
    planes = scene((96, 64), gray=True)
    psnrs = [psnr(planes, decode(c, encode(c, planes, qp), shapes(planes))) for c in NAMES]
    assert max(psnrs) - min(psnrs) < 3


def test_h264_is_a_standard_stream_at_the_true_qp():
    still = encode("h264", scene(), 33, full_range=True)
    decoder = av.CodecContext.create("h264", "r")
    decoder.options = {"export_side_data": "venc_params"}
    (picture,) = decoder.decode(av.Packet(still.header + still.data)) + decoder.decode(None)
    assert (picture.side_data[Type.VIDEO_ENC_PARAMS].qp_map() == 33).all()
    assert picture.color_range == av.video.reformatter.ColorRange.JPEG


@every_codec
@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        (((64, 48), False), ((48, 64), False)),
        (((64, 48), False), ((62, 48), False)),
        (((64, 48), True), ((16, 16), True)),
        (((64, 48), True), ((64, 48), False)),
        (((64, 48), False), ((64, 48), True)),
    ],
)
def test_another_size_or_colour_is_refused(codec, sent, expected):
    with pytest.raises(BadStill):
        decode(codec, encode(codec, scene(*sent), 30), shapes(scene(*expected)))


@every_codec
def test_missing_parts_and_other_codecs_are_refused(codec):
    still = encode(codec, scene(), 30)
    others = [encode(other, scene(), 30) for other in NAMES if other != codec]
    cut = replace(still, data=still.data[: len(still.data) // 2])
    for bad in (Still(b"", still.data), Still(still.header, b""), cut, *others):
        with pytest.raises(BadStill):
            decode(codec, bad, shapes(scene()))


@every_codec
def test_damage_gives_a_picture_or_bad_still_in_silence(codec, capfd):
    still = encode(codec, scene(), 40)

    def damaged(data):
        places = st.tuples(st.integers(0, len(data)), st.integers(0, 2), st.binary(max_size=2))
        return places.map(lambda p: data[: p[0]] + p[2] + data[p[0] + p[1] :]) | st.just(data)

    @settings(max_examples=50, deadline=None, derandomize=True)
    @given(damaged(still.header), damaged(still.data))
    def check(header, data):
        try:
            planes = decode(codec, Still(header, data), shapes(scene()))
        except BadStill:
            return
        assert shapes(planes) == shapes(scene())

    check()
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(("codec", "qp"), [("png", 30), ("h264", 52), ("jpeg", -1)])
def test_bad_settings_are_refused(codec, qp):
    with pytest.raises(WzcamError):
        encode(codec, scene(), qp)


def test_importing_loads_no_codec_library():
    script = "import sys, wzcam.media.stills; sys.exit('av' in sys.modules or 'PIL' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
