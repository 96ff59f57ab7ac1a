"""The C privacy stage against the float reference, natively and on an emulated Cortex-M4."""

import random
import struct
from binascii import crc_hqx
from pathlib import Path

import numpy as np
import pytest

from wzcam.modes.privacy.packets import status_packet
from wzcam.modes.privacy.restorer import Restorer
from wzcam_hil.boards import qemu_privacy
from wzcam_hil.boards.qemu_privacy import BOOT_ID, KEY, Script
from wzcam_hil.harness import frames
from wzcam_hil.reference import privacy as reference
from wzcam_hil.reference.planes import read_planes
from wzcam_hil.reference.signature import RELEASED_GAIN
from wzcam_target import Mode, PixelFormat, Settings
from wzcam_target.privacy import Protection, Stage

GOLDEN = Path(__file__).parents[2] / "tests" / "golden" / "privacy.txt"
ENCRYPT, SIGNS, PERMUTE = Protection
ROOMY = 1 << 16
# Settings, scene, protection, bytes of queue and history.
CASES = {
    "gray": (Settings(64, 48, qp=26), frames.moving, ENCRYPT, ROOMY, 8),
    "tiny mtu": (Settings(41, 35, qp=14, mtu=64, stride=47), frames.panning, ENCRYPT, ROOMY, 1),
    "i420": (Settings(45, 37, PixelFormat.I420, True, stride=47), frames.moving, SIGNS, ROOMY, 0),
    "short queue": (Settings(40, 32, qp=4, mtu=80), frames.noise, PERMUTE, 1000, 2),
    "wide indices": (Settings(24, 16, qp=0, mode=Mode.STORED), frames.basis, SIGNS, ROOMY, 8),
    "uyvy": (Settings(35, 33, PixelFormat.UYVY, True, 51), frames.flashes, ENCRYPT, ROOMY, 8),
    "yvyu in grey": (Settings(35, 20, PixelFormat.YVYU), frames.moving, ENCRYPT, ROOMY, 8),
    "one way": (
        Settings(47, 33, PixelFormat.RGB565_BE, True, 12, 220, mode=Mode.ONE_WAY, refresh=4),
        *(frames.panning, PERMUTE, ROOMY, 8),
    ),
}


def play(name):
    """Drive both stages with moving regions, dropped frames and a host that loses things."""
    settings, scene, *options = CASES[name]
    script, model = Script(settings, *options), reference.Stage(settings, KEY, BOOT_ID, *options)
    rng, regions, number, sent = random.Random(name), [(8, 0, 16, 16)], -1, set()

    def send():
        while True:
            packet = script.poll()
            assert packet == model.poll()
            if packet is None:
                return
            assert len(packet) <= settings.mtu
            sent.add(packet)

    for pixels in frames.take(scene, settings, 14):
        while not model.ready or (not settings.mode and rng.random() < 0.4):
            expected = rng.choice([None, *[max(len(sent) - rng.randrange(-1, 5), 0)] * 12])
            qp = rng.choice([None, None, min(settings.qp + rng.randrange(5), 51)])
            status = status_packet(expected, rng.choice([0, rng.getrandbits(16)]), qp)
            status = rng.choice([status] * 8 + [status[:-1] + b"?", b"\x01"])
            assert script.receive(status) == model.receive(status)
            send()
            assert (script.stage.ready, script.stage.drained) == (model.ready, model.drained)
        if rng.random() < 0.3:
            corners = [(rng.randrange(16), rng.randrange(8)) for _ in range(rng.randrange(4))]
            regions = [
                (x, y, rng.randint(1, settings.width - x), rng.randint(1, settings.height - y))
                for x, y in corners
            ]
        number += rng.choice([1] * 12 + [0, 3, 70000])
        assert script.hide(pixels, max(number, 0), regions) == model.hide(
            pixels, max(number, 0), regions
        )
        send()
    assert len(sent) >= 14
    return script


@pytest.fixture(scope="module")
def firmware(arm_tools, tmp_path_factory):
    return qemu_privacy.build(tmp_path_factory.mktemp("privacy"))


@pytest.fixture(scope="module", params=CASES)
def script(request):
    return play(request.param)


def test_the_native_stage_is_bit_exact(script):
    hello = b"\x80WZ" + bytes(range(1, 22))
    assert script.stage.pass_on(hello) == hello[:9] + bytes([hello[9] | 0xC0]) + hello[10:]
    assert not script.stage.ready  # until a host has spoken


def test_the_cortex_m4_is_bit_exact(script, firmware):
    assert script.repeat(firmware).stack_bytes < 2048


@pytest.mark.parametrize("resumed", [False, True])
@pytest.mark.parametrize("latency_ms", [0, 700])
def test_beside_a_camera_that_leads_both_take_the_same_turns(latency_ms, resumed):
    settings, rng = Settings(32, 16, mtu=64, latency_ms=latency_ms), random.Random(latency_ms)
    stages = [make(settings, KEY, BOOT_ID, ENCRYPT, 1500) for make in (Stage, reference.Stage)]
    pictures, sent, now_ms, calls = frames.take(frames.moving, settings, 12), {}, 0, 0
    hello, data, call = b"\x80WZ\2\0abc", b"\x94\0\1\0\0\0x", b"\x9c\0\1\0\0\0xyz"

    def both(method, *arguments):
        native, model = (getattr(stage, method)(*arguments) for stage in stages)
        assert native == model, method
        return native

    both("resume") if resumed else both("pass_on", hello)
    for number in range(500):
        now_ms += rng.randrange(200)
        if rng.random() < 0.6 and stages[0].ready:
            both("hide", pictures[number % 12], number, [(8, 0, 16, 16)])
        if rng.random() < 0.3:
            both("pass_on", rng.choices([hello, data, call, b"\x80" + call], [1, 20, 5, 2])[0])
        if rng.random() < 0.3:
            flags = rng.choices([0, 0x40, 0x80], [10, 10, 1])[0] | rng.choice([30, 34, 63])
            boot = crc_hqx(BOOT_ID, 0xFFFF) ^ (rng.random() < 0.05)
            fields = flags, boot, max(stages[1]._sent - rng.randrange(-1, 5), 0)
            status = b"\xb3" + struct.pack(">BHI", *fields) + rng.randbytes(rng.randrange(4))
            status += crc_hqx(status, 0xFFFF).to_bytes(2)
            both("receive", rng.choice([status] * 8 + [status[:-1], b"\xc1echo"]))
        if rng.random() < 0.2:
            both("receive", rng.choice([b"\xb0", b"\xb1", b"\xb2"]))
        while packet := both("poll"):
            sent[packet] = None
        calls += both("wants_call", now_ms, rng.random() < 0.1)
        both("sleep_ms", now_ms + rng.randrange(100))
        assert len({(stage.ready, stage.drained) for stage in stages}) == 1
    assert len(sent) > 100 and calls


def golden_runs():
    for mode, protection in ((Mode.STORED, ENCRYPT), (Mode.STORED, SIGNS), (Mode.ONE_WAY, PERMUTE)):
        settings = Settings(32, 16, PixelFormat.I420, True, 30, mode=mode)
        stage = reference.Stage(settings, KEY, BOOT_ID, protection, detail_gain=RELEASED_GAIN)
        packets = []
        for number, pixels in enumerate(frames.take(frames.moving, settings, 4)):
            stage.hide(pixels, number, [(0, 0, 9 + 3 * number, 9)])
            packets += iter(stage.poll, None)
        yield read_planes(settings, pixels), packets


def test_the_golden_side_packets_are_made_and_read():
    runs = GOLDEN.read_text().split("\n\n")
    for text, (source, packets) in zip(runs, golden_runs(), strict=True):
        assert [packet.hex() for packet in packets] == text.split()
        restorer = Restorer(KEY)
        restorer.take(packets)
        shown = restorer.show(tuple(np.zeros(plane.shape, np.uint8) for plane in source), 3)
        assert not shown.stale_share
        assert all(np.abs(a - b).mean() < 6 for a, b in zip(source, shown.planes, strict=True))


def test_a_frame_that_is_refused_is_wiped():
    stage = Stage(Settings(32, 16), KEY, BOOT_ID)
    for handle, region in ((stage._stage, (8, 0, 25, 8)), (stage._ffi.NULL, (0, 0, 8, 8))):
        pixels = bytearray(b"\xc8" * 512)
        buffer = stage._ffi.from_buffer(pixels)
        assert stage._lib.wzcam_privacy_hide(handle, buffer, 512, 0, [region], 1)
        assert not any(pixels) and stage.poll() is None


@pytest.mark.parametrize(("key", "boot_id"), [(bytes(32), BOOT_ID), (KEY, b"\xff" * 12)])
def test_a_blank_key_or_boot_id_is_refused(key, boot_id):
    with pytest.raises(ValueError, match="missing or blank"):
        Stage(Settings(32, 16), key, boot_id)


if __name__ == "__main__":
    texts = ("\n".join(p.hex() for p in packets) for _, packets in golden_runs())
    GOLDEN.write_text("\n\n".join(texts) + "\n")
