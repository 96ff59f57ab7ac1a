"""JPEG files as frames, from a source to the host's pictures."""

import json
from dataclasses import replace

import av
import numpy as np
import pytest

import wzcam
from wzcam.camera.simulation import simulate
from wzcam.media.video import VideoFormat
from wzcam.media.video.inputs import open_jpeg_files
from wzcam.media.video.readers.jpeg_files import compress, decode
from wzcam.tools.boards.micropython import package
from wzcam.tools.cli import main
from wzcam_hil.harness import frames, jpeg_files
from wzcam_hil.reference.frame import read_frame
from wzcam_hil.reference.planes import block_order
from wzcam_target import Encoder, PixelFormat, Settings

SETTINGS = Settings(72, 40, PixelFormat.JPEG, colour=True)
VIDEO = VideoFormat(72, 40, full_range=True)


def film(count):
    pictures = frames.panning(72, 40)
    return [compress(next(pictures)) for _ in range(count)]


def write_folder(folder, files):
    for number, file in enumerate(files):
        (folder / f"{number}.jpg").write_bytes(file)
    return str(folder)


@pytest.mark.parametrize("kind", ["4:2:2", "4:2:0", "4:4:4", "finest", "FFmpeg 4:2:2", "grey"])
@pytest.mark.parametrize("qp", [24, 32])
def test_the_picture_is_as_good_as_from_the_decoded_pixels(kind, qp):
    """At a finer step, the rounding of those pixels would count against the direct path."""
    file = jpeg_files.WRITERS[kind](next(frames.panning(72, 40)))
    planes, settings = decode(file, VIDEO), replace(SETTINGS, qp=qp)
    ((_, direct),) = simulate([file], settings)
    ((_, decoded),) = simulate(
        [VIDEO.pack(planes)], replace(settings, pixel_format=PixelFormat.I420)
    )
    assert direct.info.full_range
    assert (
        wzcam.psnr(planes[:1], direct.planes[:1]) > wzcam.psnr(planes[:1], decoded.planes[:1]) - 1
    )
    # FFmpeg halves chroma with a longer filter than the encoder's mean of two.
    assert wzcam.psnr(planes, direct.planes) > min(wzcam.psnr(planes, decoded.planes) - 1.5, 40)


@pytest.mark.parametrize("sampling", ["4:2:0", "4:2:2", "4:4:4"])
@pytest.mark.parametrize("gain", [0, 7, 15])
def test_a_signature_is_that_of_the_pixels(sampling, gain):
    """So the change test's bounds hold for JPEG too."""
    picture = next(frames.noise(32, 16)).repeat(2, 1).repeat(2, 2)[:, :16, :32] // 2 + 60
    picture[0] = next(frames.noise(32, 16))[0]
    settings, file = (
        Settings(32, 16, PixelFormat.I420, True),
        compress(picture, subsampling=sampling, quality=100),
    )
    pixels = picture[0].tobytes() + picture[1:, ::2, ::2].tobytes()
    order = block_order(settings)
    ours = read_frame(replace(settings, pixel_format=PixelFormat.JPEG), file).signatures(
        order, gain
    )
    # A step of 1 is the worst case: a weight is then a few 128ths, and the indices are large.
    assert np.abs(ours - read_frame(settings, pixels).signatures(order, gain)).max() <= 4


def test_black_and_white_keep_their_levels(tmp_path):
    """A clip at video range is stretched, as a sensor's JPEG would be."""
    luma = np.repeat(np.array([16, 235], np.uint8), 16 * 32).reshape(32, 32)
    (tmp_path / "in.y4m").write_bytes(
        b"YUV4MPEG2 W32 H32 F15:1\nFRAME\n" + luma.tobytes() + b"\x80" * 512
    )
    command = ["simulate", str(tmp_path / "in.y4m"), "--pixel-format", "jpeg", "--qp", "10"]
    assert main([*command, "-o", str(tmp_path / "out.y4m")]) == 0
    with wzcam.open_source(tmp_path / "out.y4m") as shown:
        rgb = wzcam.to_rgb(next(iter(shown)), shown.format.full_range)
    assert rgb[:12].max() <= 1 and rgb[20:].min() >= 254


def test_files_reach_the_encoder_untouched(tmp_path):
    files = film(3)
    (stream := tmp_path / "camera.mjpg").write_bytes(b"\0\0".join(files))
    with av.open(avi := tmp_path / "camera.avi", "w") as container:
        track = container.add_stream("mjpeg", 15, width=72, height=40, pix_fmt="yuvj422p")
        for number, file in enumerate(files):
            packet = av.Packet(file)
            packet.stream, packet.pts, packet.dts = track, number, number
            container.mux(packet)
    for name in (write_folder(tmp_path, files), stream, avi):
        with open_jpeg_files(str(name), gray=True) as source:
            assert [source.format.pack(frame) for frame in source] == files
            assert (source.format.width, source.format.colour) == (72, False)
    with pytest.raises(wzcam.WzcamError, match="cannot be resized"):
        open_jpeg_files(str(stream), scale=(32, 32))


@pytest.mark.parametrize("mode", [[], ["--no-feedback"]])
def test_a_bad_file_costs_only_its_own_frame(tmp_path, capsys, mode):
    files, other = film(8), next(frames.noise(72, 40))
    files[2], files[4] = files[2][:-200], compress(other, progressive=True)
    files[5] = compress(other[:, :32])
    folder = write_folder(tmp_path, files)
    assert main(["simulate", folder, "--pixel-format", "jpeg", "--json", "-q", *mode]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["cameras"][0]["concealed"] == [[2, 2], [4, 5]]
    for number, cause in ((2, "is damaged"), (4, "is progressive"), (5, "has another size")):
        assert f"frame {number} is skipped: the JPEG {cause}" in err
    assert err.count("skipped") == 3


def test_a_source_with_no_usable_file_says_why(tmp_path, capsys):
    folder = write_folder(tmp_path, [compress(next(frames.noise(32, 32)), progressive=True)] * 2)
    assert main(["simulate", folder, "--pixel-format", "jpeg"]) == 1
    assert "no frame can be coded: the JPEG is progressive" in capsys.readouterr().err


@pytest.mark.parametrize("options", ["--board micropython", "--layers quality"])
def test_what_needs_pixels_refuses_jpeg(options, capsys):
    assert main(f"simulate scene --pixel-format jpeg {options}".split()) == 1
    assert "--pixel-format jpeg does not work with" in capsys.readouterr().err


@pytest.mark.parametrize("options", [{"pixel_format": 7}, {"strip_rows": 8}])
def test_viper_refuses_jpeg_and_strips(options):
    with pytest.raises(ValueError, match="need the native back end, not viper"):
        package.load().Encoder(32, 32, backend="viper", **options)


def test_colour_vga_fits_in_96_kb():
    assert Encoder(replace(SETTINGS, width=640, height=480)).memory_size < 96_000 - 1500  # stack
