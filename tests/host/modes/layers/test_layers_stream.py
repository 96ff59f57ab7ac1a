"""Layered packets through the host's session."""

import io
import random
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layers_rig import ALL, QP, VIDEO, clip, packets_of, pictures, quality, receive
from PIL import Image

from wzcam.camera.description import settings_for
from wzcam.errors import WzcamError
from wzcam.modes import mark_in
from wzcam.modes.layers import ladder, packets
from wzcam.modes.layers.erasure import BasePieces
from wzcam.modes.layers.settings import Part
from wzcam.server.session import Session
from wzcam_target import Mode
from wzcam_target.layers import LayerEncoder, LayerSetup

SETTINGS = settings_for(VIDEO, QP, 256, mode=Mode.ONE_WAY)


def is_base(packet: bytes) -> bool:
    return packet[1] & 15 == packets.BASE


def sealed(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(4)


@pytest.mark.parametrize("layer", ALL)
def test_each_layer_improves_on_its_base(layer: str) -> None:
    whole, base = (receive(packets_of((layer,)), take) for take in (None, ("base",)))
    assert [frame.number for frame in whole] == [frame.number for frame in base] == [*range(5)]
    assert not any(frame.concealed for frame in whole + base)
    assert quality(whole) > quality(base) + 2


def test_layers_combine_and_the_last_frame_gets_a_base() -> None:
    takes = (("base",), ALL[:1], ALL[:2], ALL)
    runs = [receive(packets_of(ALL, 4), take) for take in takes]
    assert sorted(map(quality, runs)) == list(map(quality, runs))
    assert [(f.key, f.concealed) for f in runs[-1]] == [(n != 1, False) for n in range(4)]
    assert runs[-1][0].info.name == mark_in(packets_of(ALL, 4)[0]).name == "gate"


def test_a_layer_that_is_not_taken_costs_no_work(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.delattr(ladder.Ladder, "_climb")
    monkeypatch.delattr(packets, "Enhancement")
    assert len(receive(packets_of(ALL), ("base",))) == 5


def test_the_same_parity_improves_every_base() -> None:
    parity = [p for p in packets_of(("quality",), 1) if packets.part_in(p) is not None]
    for codec in ("jpeg", "jpeg2000", "h264"):
        stream = packets_of(("quality",), 1, base=codec)
        assert [p for p in stream if packets.part_in(p) is not None] == parity
        base = list(filter(is_base, stream))
        (frame,) = receive(base + parity)
        assert not frame.concealed
        assert quality([frame]) > quality(receive(base, ("base",))) + 2


@pytest.mark.parametrize("subsampling", ["4:2:2", "4:4:4"])
def test_a_sensors_jpeg_file_is_a_base(subsampling: str) -> None:
    bands = [Image.fromarray(plane).resize((VIDEO.width, VIDEO.height)) for plane in clip()[0]]
    file = io.BytesIO()
    Image.merge("YCbCr", bands).save(
        file, "JPEG", quality=50, subsampling=subsampling, restart_marker_rows=1, comment="sensor"
    )
    module = LayerEncoder(SETTINGS, LayerSetup(1, 0, 20))
    stream = module.code(VIDEO.pack(clip()[0]), file.getvalue() + bytes(9), 0, 0)
    (frame,) = receive(stream)
    assert not frame.concealed
    assert quality([frame]) > quality(receive(stream, ("base",))) + 2


def test_each_lost_packet_costs_only_its_own_blocks() -> None:
    stream = list(packets_of(("quality",), 1))
    runs = [receive(stream)]
    for packet in [p for p in stream if packets.part_in(p) is not None]:
        stream.remove(packet)
        runs.append(receive(stream))
    shares, qualities = [run[0].concealed_share for run in runs], list(map(quality, runs))
    assert len(set(shares)) == len(runs) > 4 and sorted(shares) == shares and shares[-1] == 1
    assert sorted(qualities, reverse=True) == qualities
    assert qualities[-1] > quality(receive(stream, ("base",)))


def test_parity_of_another_picture_is_not_accepted() -> None:
    module, pixels = LayerEncoder(SETTINGS, LayerSetup()), VIDEO.pack(clip()[0])
    base = BasePieces(
        (pieces := [packets.read_packet(p) for p in packets_of(("quality",), 1) if is_base(p)])[0]
    )
    assert all(map(base.add, pieces))
    (frame,) = receive(module.code(pixels[::-1], base.join(), 0, 0))
    assert frame.concealed_share == 1


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(1, 30_000), st.integers(1, 16), st.randoms(use_true_random=True))
def test_a_base_survives_as_many_losses_as_it_has_parity(
    length: int, parity_q4: int, rng: random.Random
) -> None:
    base = rng.randbytes(length)
    sent = LayerEncoder(SETTINGS, LayerSetup(0, parity_q4)).code(bytes(20_000), base, 0, 0)
    pieces = [packets.read_packet(packet) for packet in filter(is_base, sent)]
    spare = len(pieces) - -(-length // pieces[0].size)
    groups = 1 << ((len(pieces) - spare - 1) // 64).bit_length()
    gathered = BasePieces(pieces[0])
    for piece in rng.sample(pieces, len(pieces) - spare // groups):
        gathered.add(piece)
    assert gathered.complete and gathered.join() == base


def test_a_lost_base_repeats_the_picture_and_a_lost_frame_is_interpolated() -> None:
    stream = packets_of(("temporal",))
    frames = receive(p for p in stream if packets.read_packet(p).number not in (1, 4))
    assert [frame.concealed_share for frame in frames] == [0, 1, 0, frames[3].concealed_share, 0]
    assert frames[4].repeated and pictures(frames[4:]) == pictures(frames[3:4])
    assert pictures(frames[1:2]) != pictures(frames[:1])


def test_order_and_repeats_do_not_matter() -> None:
    stream = packets_of(ALL, 3)
    shuffled = random.Random(1).sample(stream * 2, 2 * len(stream))
    assert pictures(receive([stream[0], *shuffled])) == pictures(receive(stream))


def test_a_late_receiver_and_a_far_number_give_few_frames() -> None:
    stream = [p for p in packets_of(("base",), 3) if packets.read_packet(p).number]
    far = sealed(stream[0][:4] + bytes([255] * 4) + stream[0][8:-4])
    frames = receive([*stream, far])
    assert [frame.repeated for frame in frames] == [True, False, False, True]
    assert pictures(frames[:1]) == pictures(frames[1:2])


@pytest.mark.parametrize("ends", [True, False])
def test_a_camera_may_start_over(ends: bool) -> None:
    session, stream, frames = Session(None), packets_of(("base",), 2), []
    for now in (0.0, 1.0):
        for packet in stream if ends or now else stream[:-4]:
            session.receive(packet, now)
            frames += session.frames()
        session.tick(now + 0.2)
    assert [(f.number, f.concealed) for f in frames] == [(0, False), (1, False)] * 2
    assert session.idle and session.streams_ended == 1 + ends


@pytest.mark.parametrize(
    ("keep", "take", "reason"),
    [
        (lambda p: not is_base(p), None, "without their base"),
        (bool, ("spatial",), "built on the quality layer"),
    ],
)
def test_a_layer_without_its_base_is_refused(keep, take, reason: str) -> None:
    log: list[str] = []
    assert not receive(filter(keep, packets_of(ALL)), take, log)
    assert len(log) == 1 and reason in log[0]


def test_an_unknown_layer_is_refused_before_any_camera_calls() -> None:
    with pytest.raises(WzcamError, match="'colour' is not a layer"):
        receive([], ("colour",), [])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.randoms(use_true_random=True))
def test_damage_behind_a_good_checksum_does_no_harm(rng: random.Random) -> None:
    stream = list(packets_of(("temporal",), 3))
    targets = [at for at, p in enumerate(stream) if packets.part_in(p) == Part.TEMPORAL]
    for at in (rng.choice(targets), rng.randrange(len(stream))):
        body = bytearray(stream[at][:-4])
        body[
            min(rng.choice([1, rng.randrange(11, 30), rng.randrange(11, 256)]), len(body) - 1)
        ] ^= 1 << rng.randrange(8)
        stream[at] = sealed(bytes(body[: rng.choice([256, rng.randrange(2, 256)])]))
    numbers = [frame.number for frame in receive(stream)]
    assert numbers == list(range(len(numbers)))
