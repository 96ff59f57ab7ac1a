"""The layers module sends the reference's bytes, natively and on an emulated Cortex-M4."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from wzcam_hil.boards import qemu_layers
from wzcam_hil.reference.layers import ReferenceLayers
from wzcam_hil.reference.signature import RELEASED_GAIN
from wzcam_target import Encoder, Mode, PixelFormat, Settings
from wzcam_target.layers import LayerEncoder, LayerSetup

GOLDEN = Path(__file__).parents[2] / "tests" / "golden" / "layers.txt"
LIVE = Settings(40, 32, mode=Mode.ONE_WAY, mtu=220)
COLOUR = replace(LIVE, width=53, height=35, pixel_format=PixelFormat.I420, colour=True)
# With each, the bytes of its base.
CASES = {
    "golden": (replace(COLOUR, width=40, height=32, qp=44), LayerSetup(7, 8), 250),
    "all layers": (COLOUR, LayerSetup(7, 5), 1000),
    "wide indices": (replace(LIVE, qp=0, mtu=1472), LayerSetup(5, 16, 8), 1),
    "stored": (replace(COLOUR, qp=12, mode=Mode.STORED), LayerSetup(7), 190),
    "packed": (replace(COLOUR, pixel_format=PixelFormat.UYVY, stride=112), LayerSetup(6, 0, 64), 9),
    "rgb": (replace(COLOUR, pixel_format=PixelFormat.RGB565_BE, qp=51), LayerSetup(3), 191),
    "many blocks": (replace(LIVE, width=208, height=168, qp=51, mtu=1200), LayerSetup(1), 50),
    "several groups": (LIVE, LayerSetup(0, 1), 25_000),
}
Frames = list[tuple[bytes, bytes | None]]


def frames_of(settings: Settings, setup: LayerSetup, base_bytes: int) -> Frames:
    """A ramp with noise, then the same with its end a little changed, then a cut."""
    rng, size = np.random.RandomState(3), Encoder(settings).frame_size
    first = np.arange(size) * 255 // size + rng.randint(40, size=size) * (np.arange(size) % 97 < 40)
    second = first + rng.randint(60, size=size) * (np.arange(size) > size // 2)
    pictures = [first, second, second, rng.randint(256, size=size)][: 4 if setup.layers & 4 else 1]
    return [
        (picture.clip(0, 255).astype(np.uint8).tobytes(), None if n % 2 else rng.bytes(base_bytes))
        for n, picture in enumerate(pictures)
    ]


def packets_of(module: LayerEncoder | ReferenceLayers, frames: Frames) -> list[bytes]:
    packets = []
    for number, (pixels, base) in enumerate(frames):
        assert module.wants_base(number) == (base is not None)
        packets += module.code(pixels, base, number, 100 * number)
    return packets + module.end(len(frames))


@pytest.mark.parametrize("case", CASES)
def test_the_module_sends_the_references_bytes(case: str) -> None:
    settings, setup, _ = CASES[case]
    settings, frames = replace(settings, name="gate", rate=(25, 2)), frames_of(*CASES[case])
    packets = packets_of(LayerEncoder(settings, setup), frames)
    assert packets == packets_of(ReferenceLayers(settings, setup), frames)
    assert max(map(len, packets)) <= settings.mtu


def test_the_format_has_not_changed() -> None:
    released = ReferenceLayers(*CASES["golden"][:2], RELEASED_GAIN)
    packets = packets_of(released, frames_of(*CASES["golden"]))
    assert [packet.hex() for packet in packets] == GOLDEN.read_text().split()


@pytest.mark.usefixtures("arm_tools")
def test_a_cortex_m4_sends_the_same(tmp_path: Path) -> None:
    elf = qemu_layers.build(tmp_path)
    for settings, setup, base_bytes in CASES.values():
        frames = frames_of(settings, setup, base_bytes)
        expected = packets_of(LayerEncoder(settings, setup), frames)
        assert qemu_layers.run(elf, settings, setup, frames).packets == expected


def test_the_module_refuses_what_it_cannot_send() -> None:
    pixels, module = bytes(40 * 32), LayerEncoder(LIVE, LayerSetup(4))
    for frame, base, reason in (
        (pixels, None, "lacks its base"),
        (pixels[1:], b"x", "1280 bytes"),
        (pixels, bytes(1 << 20), "its base has"),
    ):
        with pytest.raises(ValueError, match=reason):
            module.code(frame, base, 0, 0)
    with pytest.raises(ValueError, match="32x32"):
        LayerEncoder(replace(LIVE, height=31), LayerSetup(2))
    with pytest.raises(ValueError, match="one-way"):
        LayerEncoder(replace(LIVE, mode=Mode.FEEDBACK), LayerSetup())
