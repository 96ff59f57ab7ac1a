"""Input as people have it: each kind gives the right picture, or a message that names the cause."""

import io
import subprocess
import sys
import wave
from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from video_files import HEIGHT, WIDTH, assert_same, encode, noise_frames, packed, read, y4m_bytes

from wzcam.errors import WzcamError
from wzcam.media.metrics import psnr
from wzcam.media.video import VideoFormat, open_source
from wzcam.media.video.av_frames import frame_of
from wzcam.media.video.convert import from_rgb, to_rgb
from wzcam.media.video.format import wire_rate
from wzcam.media.video.readers.container import device_for


@pytest.mark.parametrize(
    ("tags", "mark"),
    [
        ("F25:1", b"FRAME\n"),
        ("F25:1 Ip A128:117 C420mpeg2 XYSCSS=420MPEG2", b"FRAME\n"),
        ("C420paldv F50:2 XNOTE=é", b"FRAME Ip Xsomething\n"),
        ("F25:1 C420jpeg\r", b"FRAME\n"),
    ],
)
def test_y4m_spellings(tmp_path, tags, mark):
    frames = noise_frames(width=33, height=17)
    path = tmp_path / "vidéo de l'été 100%.y4m"
    path.write_bytes(y4m_bytes(frames, tags, mark))
    video, found = read(path)
    assert video == VideoFormat(33, 17, True, Fraction(25), False)
    assert_same(found, frames)


@pytest.mark.parametrize(
    ("tags", "colour", "full_range"),
    [
        ("Cmono", False, True),
        ("Cmono XCOLORRANGE=LIMITED", False, False),
        ("C420 XCOLORRANGE=FULL", True, True),
    ],
)
def test_y4m_range_is_a_label_and_samples_are_untouched(tmp_path, tags, colour, full_range):
    frames = noise_frames(colour=colour)
    (tmp_path / "a.y4m").write_bytes(y4m_bytes(frames, tags))
    video, found = read(tmp_path / "a.y4m")
    assert (video.colour, video.full_range) == (colour, full_range)
    assert_same(found, frames)


@pytest.mark.parametrize("container", ["y4m", "mkv"])
@pytest.mark.parametrize(
    ("tag", "pixels", "chroma_shape", "bits"),
    [
        ("422", "yuv422p", (HEIGHT, WIDTH // 2), 8),
        ("444", "yuv444p", (HEIGHT, WIDTH), 8),
        ("420p10", "yuv420p10le", (HEIGHT // 2, WIDTH // 2), 10),
        ("444p12", "yuv444p12le", (HEIGHT, WIDTH), 12),
    ],
)
def test_other_samplings_and_depths(tmp_path, container, tag, pixels, chroma_shape, bits):
    luma = noise_frames(1)[0][0]
    planes = (luma, np.full(chroma_shape, 90, np.uint8), np.full(chroma_shape, 200, np.uint8))
    stored = tuple(plane.astype("<u2") << (bits - 8) if bits > 8 else plane for plane in planes)
    path = tmp_path / f"a.{container}"
    if container == "y4m":
        path.write_bytes(y4m_bytes([stored], f"C{tag}"))
    else:
        encode(path, [stored], pixels=pixels)
    flat = np.ones((HEIGHT // 2, WIDTH // 2), np.uint8)
    assert_same(read(path)[1], [(luma, 90 * flat, 200 * flat)])


@pytest.mark.parametrize(("pixels", "colour"), [("yuv420p", True), ("gray", False)])
def test_eight_bit_video_passes_through_pyav_unchanged(tmp_path, pixels, colour):
    frames = noise_frames(width=35, height=19, colour=colour)
    path = encode(tmp_path / "a: b%d é.mkv", frames, pixels=pixels)
    assert_same(read(path)[1], frames)
    assert_same(read(path, gray=True, frames=2)[1], [planes[:1] for planes in frames[:2]])


def test_full_range_h264_keeps_its_samples(tmp_path):
    frames = noise_frames()
    video, found = read(encode(tmp_path / "a.mp4", frames, "libx264", "yuvj420p"))
    assert video.full_range
    assert_same(found, frames)


def test_variable_rate_keeps_every_frame_and_the_length(tmp_path):
    frames = noise_frames(6)
    video, found = read(encode(tmp_path / "a.mkv", frames, stamps=[0, 1, 2, 10, 11, 25]))
    assert video.rate == 5
    assert_same(found, frames)


@pytest.mark.parametrize(
    ("name", "options", "size"),
    [
        ("hall_qcif.yuv", {}, (176, 144)),
        ("foreman_cif_48x32_30fps.YUV", {}, (48, 32)),
        ("plain.yuv", {"size": (33, 17)}, (33, 17)),
    ],
)
def test_raw_yuv(tmp_path, name, options, size):
    frames = noise_frames(2, *size)
    (tmp_path / name).write_bytes(b"".join(map(packed, frames)))
    video, found = read(tmp_path / name, **options)
    assert video.rate == (30 if "30fps" in name else 15)
    assert_same(found, frames)


@pytest.mark.parametrize(
    ("words", "pixels"),
    [
        ("422", "yuv422p"),
        ("P444", "yuv444p"),
        ("10bit", "yuv420p10le"),
        ("yuv422p10le", "yuv422p10le"),
        ("gray", "gray"),
        ("nv12", "nv12"),
        ("nv21", "nv21"),
        ("YUY2", "yuyv422"),
        ("uyvy422", "uyvy422"),
        ("unmarked", "yuv420p10le"),
    ],
)
def test_raw_yuv_holds_what_its_name_says(tmp_path, words, pixels):
    with open_source("scene", size=(64, 48), frames=1) as source:
        (planes,) = source
    frame = frame_of(planes, full_range=pixels == "gray").reformat(format=pixels)
    encoder = av.CodecContext.create("rawvideo", "w")
    encoder.width, encoder.height, encoder.pix_fmt = 64, 48, pixels
    path = tmp_path / f"lake_64x48_50_{words}.yuv"
    path.write_bytes(2 * bytes(encoder.encode(frame)[0]))
    if words == "unmarked":
        with pytest.raises(WzcamError, match="_10bit"):
            read(path)
        return
    video, found = read(path)
    assert (video.rate, len(found), video.colour) == (50, 2, pixels != "gray")
    for plane, wanted in zip(found[1], planes, strict=False):
        assert np.abs(plane.astype(int) - wanted).mean() < 2


def test_image_folder_is_read_in_natural_order(tmp_path):
    for level in (100, 9, 20, 1):
        Image.new("L", (WIDTH, HEIGHT), level).save(tmp_path / f"Shot {level}.png")
    (tmp_path / "._Shot 1.png").write_bytes(b"resource fork")
    (tmp_path / "notes.txt").write_text("not a frame")
    video, found = read(tmp_path)
    assert not video.colour
    assert [planes[0][0, 0] for planes in found] == [1, 9, 20, 100]


@pytest.mark.parametrize("suffix", ["png", "jpg", "bmp"])
@pytest.mark.parametrize("rgb", [(200, 30, 40), (20, 180, 220), (255, 255, 255), (0, 0, 0)])
def test_images_keep_their_colours(tmp_path, suffix, rgb):
    Image.new("RGB", (WIDTH + 1, HEIGHT + 1), rgb).save(tmp_path / f"1.{suffix}")
    video, (planes,) = read(tmp_path)
    assert np.abs(to_rgb(planes, video.full_range).astype(int) - rgb).max() <= 3


@pytest.mark.parametrize("kind", ["y4m", "mkv", "raw"])
def test_standard_input(tmp_path, kind):
    frames = noise_frames()
    raw = b"".join(map(packed, frames))
    data = {"y4m": y4m_bytes(frames), "mkv": encode(tmp_path / "a.mkv", frames).read_bytes()}
    script = (
        "import sys; from wzcam.media.video import open_source\n"
        f"for planes in open_source('-', size={(WIDTH, HEIGHT) if kind == 'raw' else None}):\n"
        "    sys.stdout.buffer.writelines(plane.tobytes() for plane in planes)\n"
        f"assert ('av' in sys.modules) == {kind == 'mkv'}"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], input=data.get(kind, raw), capture_output=True, check=True
    )
    assert result.stdout == raw


def test_scale_brings_an_oversized_video_within_the_limits(tmp_path):
    path = tmp_path / "portrait.y4m"
    path.write_bytes(y4m_bytes([(np.full((1920, 1080), 77, np.uint8),)], "Cmono"))
    with pytest.raises(WzcamError, match=r"1080x1920 is outside the limits.*--scale 864x1536"):
        read(path)
    assert_same(read(path, scale=(864, 1536))[1], [(np.full((1536, 864), 77, np.uint8),)])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mp4", None, "No such file"),
        ("a.mp4", b"", "is empty"),
        ("a.mp4", b"just some words\n" * 50, "not a video"),
        ("a.txt", b"just some words\n" * 500, "not a video"),
        ("a.y4m", b"YUV4MPEG2 W48 H3", "cut off"),
        ("a.y4m", b"YUV4MPEG2 W48 H32\n", "no frames"),
        ("a.y4m", b"YUV4MPEG2 W48 Hx\n", "needs numbers"),
        ("a.y4m", b"YUV4MPEG2 W48 H32 C123\n", "colour space C123"),
        ("a.y4m", b"YUV4MPEG2 W8 H8\n", "outside the limits"),
        ("a.y4m", b"YUV4MPEG2 W999999 H999999\nFRAME\n", "too large"),
        ("a.y4m", y4m_bytes(noise_frames())[:-1], "cut off in frame 3"),
        ("a.y4m", y4m_bytes(noise_frames()) + b"rubbish", "damaged at frame 4"),
        ("a.yuv", bytes(100), "give --size"),
        ("a_qcif.yuv", bytes(50000), "not a whole number of 176x144"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_name_the_cause(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(WzcamError, match=cause) as caught:
        read(tmp_path / name)
    assert name in str(caught.value)


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mkv", "ffv1", None),
        ("a.avi", "ffv1", None),
        ("a.mp4", "libx264", None),
        ("a.mp4", "libx264", {"movflags": "faststart"}),
    ],
)
def test_cut_off_containers_are_noticed(tmp_path, name, codec, options):
    path = encode(tmp_path / name, noise_frames(20), codec, options=options)
    assert len(read(path)[1]) == 20
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(WzcamError, match="cut off"):
        read(path)


def test_sound_alone_is_not_a_video(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(16000))
    with pytest.raises(WzcamError, match="no video stream"):
        read(tmp_path / "a.wav")


def test_bad_folders_name_the_cause(tmp_path):
    with pytest.raises(WzcamError, match="no images"):
        read(tmp_path)
    (tmp_path / "2.png").write_bytes(b"no picture")
    with pytest.raises(WzcamError, match=r"2\.png: not an? "):
        read(tmp_path)


def test_webcam_asks_the_device_for_size_and_rate(tmp_path, monkeypatch):
    frames = noise_frames()
    device = av.open(io.BytesIO(encode(tmp_path / "a.mkv", frames).read_bytes()))
    calls = []
    monkeypatch.setattr(av, "open", lambda *arguments: calls.append(arguments) or device)
    with open_source("/dev/video2", size=(WIDTH, HEIGHT), rate=Fraction(10)) as source:
        assert source.live
        assert_same(list(source), frames)
    assert calls == [("/dev/video2", "r", "v4l2", {"video_size": "48x32", "framerate": "10"})]


def test_webcam_names():
    assert device_for("webcam", "linux") == ("v4l2", "/dev/video0")
    assert device_for("webcam:1", "darwin") == ("avfoundation", "1:none")
    assert device_for("webcam:USB Camera", "win32") == ("dshow", "video=USB Camera")
    with pytest.raises(WzcamError, match="cannot open the webcam"):
        open_source("webcam:987")


def test_scene_repeats_for_a_seed_and_has_motion_and_noise():
    video, frames = read("scene", size=(161, 121), frames=20)
    assert tuple(plane.shape for plane in frames[0]) == video.shapes
    assert_same(read("scene", size=(161, 121), frames=2)[1], frames[:2])
    assert psnr(read("scene", size=(161, 121), frames=1, seed=2)[1][0], frames[0]) < 30
    change = np.abs(frames[19][0].astype(int) - frames[0][0])
    assert 1 <= np.median(change) <= 3
    assert 0.01 < np.mean(change > 30) < 0.15


@given(st.fractions(Fraction(1, 100), 1000))
def test_any_rate_fits_the_wire_format(rate):
    fitted = wire_rate(rate)
    assert 1 <= fitted.numerator <= 65535 and fitted.denominator <= 65535
    assert fitted == pytest.approx(rate, rel=1e-3)


@given(st.tuples(*[st.integers(0, 255)] * 3))
def test_rgb_survives_the_round_trip(colour):
    rgb = np.full((5, 7, 3), colour, np.uint8)
    assert np.abs(to_rgb(from_rgb(rgb), True).astype(int) - rgb).max() <= 2
