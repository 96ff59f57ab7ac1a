"""Damage costs the frames that it touches and is reported; odd but whole files are read whole."""

import io
import struct

import pytest
from PIL import Image
from video_files import HEIGHT, WIDTH, assert_same, encode, jpeg, noise_frames, numbers_of, read

from wzcam.errors import WzcamError
from wzcam.media.video import open_source
from wzcam.media.video.readers.jpeg_stream import open_jpeg_stream

THUMBNAIL = b"Exif\0\0II*\0\x08\0\0\0\0\0\0\0\0\0" + jpeg(20)
SPOILT = {
    "cut": lambda n: jpeg(n)[:-300],
    "cut in its header": lambda n: jpeg(n)[:100],
    "cut and closed": lambda n: jpeg(n)[:-300] + b"\xff\xd9",
    "cut and padded": lambda n: jpeg(n)[:-300] + bytes(3000),
    "cut after its thumbnail": lambda n: jpeg(n, exif=THUMBNAIL)[:-300],
    "cut between scans": lambda n: jpeg(n, progressive=True).rpartition(b"\xff\xc4")[0],
    "without its start": lambda n: bytes(700) + jpeg(n)[700:],
}
WHOLE = {
    "plain": jpeg,
    "with a thumbnail": lambda n: jpeg(n, exif=THUMBNAIL),
    "without an end marker": lambda n: jpeg(n)[:-2],
    "padded": lambda n: jpeg(n) + bytes(500),
    "progressive": lambda n: jpeg(n, progressive=True),
    "with restart markers": lambda n: jpeg(n, restart_marker_blocks=1),
}


def chunk(name, data):
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def avi(pictures, length=None):
    """Ten frames a second, with no index, as a camera board writes it."""
    main = struct.pack("<14I", 100000, 0, 0, 0, len(pictures), 0, 1, 0, WIDTH, HEIGHT, 0, 0, 0, 0)
    header = b"vidsMJPG" + struct.pack("<12I", 0, 0, 0, 1, 10, 0, length or len(pictures), *[0] * 5)
    bitmap = struct.pack("<3I2H4s5I", 40, WIDTH, HEIGHT, 1, 24, b"MJPG", *[0] * 5)
    stream = chunk(b"LIST", b"strl" + chunk(b"strh", header) + chunk(b"strf", bitmap))
    headers = chunk(b"LIST", b"hdrl" + chunk(b"avih", main) + stream)
    movie = chunk(b"LIST", b"movi" + b"".join(chunk(b"00dc", picture) for picture in pictures))
    return chunk(b"RIFF", b"AVI " + headers + movie)


def store(folder, kind, pictures):
    if kind == "folder":
        for number, picture in enumerate(pictures, 1):
            (folder / f"{number}.jpg").write_bytes(picture)
        return folder
    (path := folder / f"a.{kind}").write_bytes((avi if kind == "avi" else b"".join)(pictures))
    return path


@pytest.mark.parametrize("fault", SPOILT)
def test_a_spoilt_jpeg_alone_is_refused(tmp_path, fault):
    with pytest.raises(WzcamError, match=r"a\.jpg: .*cut"):
        read(store(tmp_path, "jpg", [SPOILT[fault](1)]))


@pytest.mark.parametrize("kind", ["folder", "mjpeg", "avi"])
@pytest.mark.parametrize("place", [1, 3])
@pytest.mark.parametrize("fault", SPOILT)
def test_a_spoilt_jpeg_costs_one_frame(tmp_path, caplog, kind, place, fault):
    pictures = [(SPOILT[fault] if n == place else jpeg)(n) for n in range(1, 6)]
    found = read(store(tmp_path, kind, pictures), rate=10)[1]
    assert numbers_of(found) == [n for n in range(1, 6) if n != place]
    (message,) = caplog.messages
    assert (f"{place}.jpg" if kind == "folder" else f"frame {place} ") in message


@pytest.mark.parametrize("kind", ["folder", "mjpeg", "avi"])
@pytest.mark.parametrize("habit", WHOLE)
def test_whole_jpegs_are_not_suspected(tmp_path, caplog, kind, habit):
    found = read(store(tmp_path, kind, [WHOLE[habit](n) for n in (1, 2, 3)]), rate=10)[1]
    assert numbers_of(found) == [1, 2, 3] and not caplog.text


def test_pictures_are_found_however_their_bytes_arrive():
    stream = io.BytesIO(b"".join(make(n) for n, make in enumerate(WHOLE.values())))
    found = open_jpeg_stream(lambda length: stream.read(1), "a")
    assert numbers_of(found) == list(range(len(WHOLE)))


def test_a_photo_s_attached_preview_is_not_a_frame(tmp_path):
    first, second = (Image.open(io.BytesIO(jpeg(n))) for n in (1, 2))
    first.save(tmp_path / "a.jpg", "MPO", save_all=True, append_images=[second])
    assert numbers_of(read(tmp_path / "a.jpg")[1]) == [1]


@pytest.mark.parametrize("kind", ["mjpeg", "avi"])
def test_a_cut_file_gives_its_whole_frames_and_then_fails(tmp_path, kind):
    path, found = store(tmp_path, kind, [jpeg(n) for n in (1, 2, 3)]), []
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(WzcamError, match="cut off"), open_source(path) as source:
        for planes in source:
            found.append(planes)
    assert numbers_of(found) == [1, 2]


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif", "webp", "ppm"])
def test_other_bad_images_cost_one_frame(tmp_path, caplog, suffix):
    for number in range(1, 7):
        image = Image.open(io.BytesIO(jpeg(number)))
        image.resize((20, 20) if number == 1 else image.size).save(tmp_path / f"{number}.{suffix}")
    cut = tmp_path / f"4.{suffix}"
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 2 // 3])
    (tmp_path / f"5.{suffix}").write_bytes(b"")
    assert len(read(tmp_path)[1]) == 3
    for words in (f"1.{suffix}: is 20x20, not 48x32", cut.name, f"5.{suffix}", "3 of 6 frames"):
        assert words in caplog.text


def test_a_ruined_file_does_not_flood_the_log(tmp_path, caplog):
    assert len(read(store(tmp_path, "avi", [jpeg(1), *[b"rubbish"] * 500]))[1]) == 1
    assert len(caplog.messages) < 30 and "500 of 501 frames" in caplog.messages[-1]


@pytest.mark.parametrize("length", [1, 50, 500, 500000])
def test_an_avi_s_length_may_be_in_any_unit(tmp_path, caplog, length):
    (path := tmp_path / "a.avi").write_bytes(avi([jpeg(n) for n in range(5)], length))
    video, found = read(path)
    assert (video.rate, numbers_of(found), caplog.text) == (10, [0, 1, 2, 3, 4], "")


def test_an_avi_that_is_cut_between_frames_is_noticed(tmp_path):
    whole = avi([jpeg(n) for n in range(9)])
    (tmp_path / "a.avi").write_bytes(whole[: whole.index(jpeg(5)) - 8])
    with pytest.raises(WzcamError, match=r"cut off at 0\.5 s of 0\.9 s"):
        read(tmp_path / "a.avi")


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_other_whole_files_with_too_long_a_duration_are_read(tmp_path, suffix):
    path = encode(tmp_path / f"a.{suffix}", frames := noise_frames(10), "libx264")
    data = bytearray(path.read_bytes())
    if suffix == "mkv":
        struct.pack_into(">d", data, data.index(b"\x44\x89\x88") + 3, 400000)
    else:
        for box in (b"mvhd", b"mdhd"):
            struct.pack_into(">I", data, data.index(box) + 20, 400000)
    path.write_bytes(data)
    assert_same(read(path)[1], frames)


@pytest.mark.parametrize("starts", [(0, 0, 0), (5000, 0, 7), (0, 90000, 3)])
def test_time_stamps_that_start_again_are_followed(tmp_path, starts):
    frames = noise_frames(10)
    parts = [
        encode(tmp_path / "part.ts", frames, "libx264", stamps=range(n, n + 10)).read_bytes()
        for n in starts
    ]
    (tmp_path / "a.ts").write_bytes(b"".join(parts))
    video, found = read(tmp_path / "a.ts")
    assert video.rate == 25
    assert_same(found, 3 * frames)


def test_a_rate_is_assumed_only_where_none_is_stated(tmp_path, caplog):
    assert read(encode(tmp_path / "a.h264", noise_frames(), "libx264"))[0].rate == 25
    path = store(tmp_path, "mjpeg", [jpeg(1), jpeg(2)])
    assert read(path, rate=4)[0].rate == 4 and not caplog.text
    assert read(path)[0].rate == 15 and "--fps" in caplog.text
