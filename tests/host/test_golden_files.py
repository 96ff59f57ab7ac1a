"""Sealed packets, and private and layered files, of version 1. Run this file to write them."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

import wzcam
from wzcam.tools.cli import main
from wzcam.transport.link.seal import CameraSeal, HostSeal

GOLDEN = Path(__file__).parents[1] / "golden"
KEY = bytes(range(32))
REGION = np.s_[16:32, 16:32]
FRAMES = 5


def picture(number):
    """Made by arithmetic alone, so that it is the same for ever."""
    y, x = np.indices((48, 64))
    return (128 + 50 * np.sin((x + 2 * number) / 5) + 40 * np.cos(y / 4)).astype(np.uint8)


def sealed_conversation():
    camera, host = CameraSeal(KEY, boot_id=bytes(range(1, 13))), HostSeal(KEY)
    with patch("secrets.token_bytes", lambda count: bytes(range(100, 100 + count))):
        announcement = camera.wrap(b"\x80WZ and the rest of a HELLO")
        invitation = host.unwrap(announcement).reply
    proof = camera.unwrap(invitation).reply
    assert host.unwrap(proof).payload.startswith(b"\x80WZ")
    down, up = host.wrap(b"a request"), camera.wrap(b"an answer")
    assert (camera.unwrap(down).payload, host.unwrap(up).payload) == (b"a request", b"an answer")
    return "".join(f"{packet.hex()}\n" for packet in (announcement, invitation, proof, down, up))


def test_packets_are_sealed_as_they_always_were():
    assert sealed_conversation() == (GOLDEN / "sealed.txt").read_text()


@pytest.mark.parametrize("name", ["private.wzr", "private.wz", "layers.wzr"])
def test_a_file_of_version_1_opens_whole(name):
    frames = list(wzcam.play(GOLDEN / name, privacy_key=KEY))
    assert [(f.number, f.concealed, f.hidden) for f in frames] == [
        (number, False, False) for number in range(FRAMES)
    ]
    assert min(wzcam.psnr((picture(f.number),), f.planes) for f in frames) > 38


@pytest.mark.parametrize("name", ["private.wzr", "private.wz"])
def test_its_private_region_stays_shut_without_the_key(name):
    frames = list(wzcam.play(GOLDEN / name))
    assert len(frames) == FRAMES
    assert all(frame.hidden and frame.planes[0][REGION].max() < 40 for frame in frames)


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    (GOLDEN / "sealed.txt").write_text(sealed_conversation())
    with TemporaryDirectory() as folder:
        clip, key = f"{folder}/clip.y4m", Path(folder, "key")
        key.write_text(KEY.hex())
        with wzcam.VideoOutput(clip) as output:
            for number in range(FRAMES):
                output.write((picture(number),), wzcam.VideoFormat(64, 48, colour=False))
        private = ["--private", "16,16,16,16", "--privacy-key", str(key)]
        for name, command in {
            "private.wzr": ["simulate", *private, "--record"],
            "private.wz": ["encode", *private, "-o"],
            "layers.wzr": ["encode", "--layers", "quality,spatial,temporal", "-o"],
        }.items():
            (GOLDEN / name).unlink(missing_ok=True)
            main([*command, str(GOLDEN / name), clip, "--qp", "22", "-q"])
