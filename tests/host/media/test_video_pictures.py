"""Pictures that are stored turned, in a sensor's own layout, or with more than 8 bits."""

import numpy as np
import pytest
from PIL import Image, ImageOps
from video_files import HEIGHT, WIDTH, assert_same, encode, noise_frames, read, y4m_bytes

from wzcam.errors import WzcamError
from wzcam.media.video.convert import to_rgb
from wzcam.media.video.readers import levels

ROWS, COLUMNS = np.mgrid[:HEIGHT, :WIDTH]
RGB = np.stack([60 + 4 * COLUMNS, 20 + 3 * ROWS, 200 - 2 * ROWS - COLUMNS], axis=-1)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_exif_orientation(tmp_path, suffix, orientation):
    image, path = Image.fromarray(RGB.astype(np.uint8)), tmp_path / f"1.{suffix}"
    image.getexif()[0x0112] = orientation
    image.save(path, exif=image.getexif(), quality=95)
    wanted = np.asarray(ImageOps.exif_transpose(image), int)
    for name in (path, tmp_path):
        video, (planes,) = read(name)
        assert np.abs(to_rgb(planes, video.full_range) - wanted).mean() < 3


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("degrees", [0, 90, 180, -90])
def test_every_turn_of_a_video(tmp_path, degrees, mirrored):
    frames = noise_frames()
    video, found = read(encode(tmp_path / "a.mp4", frames, "libx264", turn=(degrees, mirrored)))
    step = -1 if mirrored else 1
    assert_same(found, [[np.rot90(p, degrees // 90)[:, ::step] for p in each] for each in frames])
    assert (video.height, video.width) == found[0][0].shape


def words(order, bits, kind):
    value = 0
    for letter, width in zip(order, bits, strict=True):
        value = value << width | np.rint(
            RGB[..., "rgb".index(letter)] / 255 * (2**width - 1)
        ).astype(int)
    return value.astype(kind)


def in_bytes(order):
    return np.dstack([RGB, np.full_like(ROWS, 255)])[..., list(map("rgba".index, order))].astype(
        "u1"
    )


def mosaic(pattern, bits=8, kind="u1"):
    channel = np.array(list(map("rgb".index, pattern)))[ROWS % 2 * 2 + COLUMNS % 2]
    return np.rint(RGB[ROWS, COLUMNS, channel] / 255 * (2**bits - 1)).astype(kind)


LITTLE, BIG = words("rgb", (5, 6, 5), "<u2"), words("rgb", (5, 6, 5), ">u2")
NAMED = {
    "cam_48x32_rgb565.yuv": LITTLE,
    "esp_48x32_rgb565.yuv": BIG,
    "cam 48x32 RGB565LE.raw": LITTLE,
    "cam_48x32_rgb565be.bin": BIG,
    "cam-48x32-RGB-565-big-endian.yuv": BIG,
    "cam_48x32_rgb565_swapped.yuv": BIG,
    "cam_48x32_565le.yuv": LITTLE,
    "cam48x32rgb565.yuv": LITTLE,
    "cam_48x32.rgb565": LITTLE,
    "cam_48x32_bgr565.yuv": words("bgr", (5, 6, 5), "<u2"),
    "cam_48x32_rgb555le.yuv": words("rgb", (5, 5, 5), "<u2"),
    "cam_48x32_rgb24.yuv": in_bytes("rgb"),
    "cam_48x32_RGB888.yuv": in_bytes("rgb"),
    "cam_48x32.rgb": in_bytes("rgb"),
    "rgb_cam_48x32_bgr24.raw": in_bytes("bgr"),
    "cam_48x32_bgra.yuv": in_bytes("bgra"),
    "cam_48x32_argb.yuv": in_bytes("argb"),
    "cam_48x32_rgb0.yuv": in_bytes("rgba"),
    "cam_48x32_XRGB8888.raw": in_bytes("bgra"),
    "cam_48x32_bayer_rggb8.yuv": mosaic("rggb"),
    "cam_48x32_bggr.raw": mosaic("bggr"),
    "cam_48x32_SGRBG10.raw": mosaic("grbg", 10, "<u2"),
    "cam_48x32_bayer_gbrg16be.yuv": mosaic("gbrg", 16, ">u2"),
    "cam_48x32_BayerGB12.bin": mosaic("gbrg", 12, "<u2"),
    "cam_48x32_raw10_rggb.raw": mosaic("rggb", 10, "<u2"),
}


@pytest.mark.parametrize("name", NAMED)
def test_raw_colour_is_what_its_name_says(tmp_path, name):
    (tmp_path / name).write_bytes(6 * NAMED[name].tobytes())
    video, found = read(tmp_path / name)
    assert len(found) == 6
    assert np.abs(to_rgb(found[5], video.full_range) - RGB).mean() < 2.5


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        ("bayer", "name the Bayer pattern"),
        ("srggb10p", "packed bits"),
        ("raw8", "does not say what it holds"),
        ("rgb", "does not say how it is stored"),
        ("rgb32", "several meanings"),
        ("rgb48le", "RGB48LE cannot be read"),
        ("rgb24_to_yuv420", "both RGB24 and 8-bit 4:2:0"),
        ("p010", "p010 cannot be read"),
        ("rggb10_le", "more than 10 bits"),
    ],
)
def test_raw_names_that_leave_doubt_are_refused(tmp_path, marks, cause):
    (path := tmp_path / f"cam_48x32_{marks}.yuv").write_bytes(6 * LITTLE.tobytes())
    with pytest.raises(WzcamError, match=cause):
        read(path)


def warm_scene():
    """A fixed ramp of 94 levels, in which a warmer thing appears in the last frame."""
    pictures = [(7900 + 2 * COLUMNS).astype("<u2") for _ in range(4)]
    pictures[3][8:16, 8:16] = 8100
    return pictures


def store_deep(folder, kind, pictures):
    if kind in ("png", "tif", "pgm"):
        for number, picture in enumerate(pictures):
            Image.fromarray(picture).save(folder / f"{number}.{kind}")
        return folder
    frames, path = [(picture,) for picture in pictures], folder / f"a_48x32_{kind}"
    if kind == ".mkv":
        return encode(path, frames, pixels="gray16le")
    stored = np.array(pictures, ">u2" if "be" in kind else "<u2").tobytes()
    path.write_bytes(y4m_bytes(frames, "Cmono16") if kind == ".y4m" else stored)
    return path


@pytest.mark.parametrize(
    "kind", ["png", "tif", "pgm", ".mkv", ".y4m", "y16.raw", "gray16be.yuv", "gray_14bit.yuv"]
)
def test_few_of_many_levels_keep_their_contrast_and_stand_still(tmp_path, caplog, kind):
    pictures = warm_scene()
    video, found = read(store_deep(tmp_path, kind, pictures))
    assert video.full_range
    assert_same(found, [((picture - 7873).astype(np.uint8),) for picture in pictures])
    assert "7873:8128" in caplog.text


def test_stuck_pixels_do_not_flatten_the_picture(tmp_path):
    pictures = warm_scene()
    for picture in pictures:
        picture[0, :2] = 0, 65535
    luma = read(store_deep(tmp_path, "png", pictures))[1][0][0]
    assert np.ptp(luma[1]) == 94


def test_levels_can_be_chosen(tmp_path, caplog):
    found = read(store_deep(tmp_path, "png", warm_scene()), levels=(7900, 7985))[1]
    assert np.array_equal(found[0][0], np.minimum(6 * COLUMNS, 255)) and not caplog.text
    with pytest.raises(WzcamError, match="more than 8 bits"):
        read("scene", levels=(0, 9))


def test_levels_past_the_surveyed_ones_are_reported(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(levels, "SURVEY_BYTES", 2 * WIDTH * HEIGHT)
    found = read(store_deep(tmp_path, "png", warm_scene()))[1]
    assert np.array_equal(found[0][0][20:], found[3][0][20:])
    assert "frame 4 has 16-bit levels from 7900 to 8100" in caplog.text


@pytest.mark.parametrize("stored", [1000 * COLUMNS + ROWS, 257 * (100 + ROWS)])
def test_ordinary_16_bit_pictures_are_only_rounded(tmp_path, caplog, stored):
    ((luma,),) = read(store_deep(tmp_path, "png", [stored.astype("<u2")]))[1]
    assert np.array_equal(luma, np.rint(stored / 257)) and not caplog.text
