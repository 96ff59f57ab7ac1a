"""Version 1's requests, answers and slice headers, one packet at a time."""

import contextlib
import random
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from protocol_fixtures import SMALL, clip, mutate

from wzcam.transport.protocol.bits import BitReader, BitWriter, MalformedPacket
from wzcam.transport.protocol.codewords import slice_check
from wzcam.transport.protocol.kernels import read_plain
from wzcam.transport.protocol.layout import BAND_STARTS, BlockLayout, positions
from wzcam.transport.protocol.rounds import Round, next_packet
from wzcam.transport.protocol.slices import SliceReader
from wzcam.transport.protocol.stats import BitCounts
from wzcam.transport.protocol.types import Answer, Ask, Codeword, PlainAsk, Steering, SyndromeAsk
from wzcam_hil.reference import ReleasedEncoder

quick = settings(derandomize=True, max_examples=60, deadline=None, database=None)
KEY = Steering(True, 22, 22, 4, 8, 3, 5)
ORDER = np.array(
    files("wzcam.transport.protocol").joinpath("syndrome_order.txt").read_text().split(), int
)


class HeldSlice:
    """An encoder that holds a whole key frame."""

    def __init__(self, mtu: int = 1200) -> None:
        self.mtu = mtu
        self.encoder = ReleasedEncoder(replace(SMALL, mtu=mtu, capacity=8192))
        self.encoder.receive(next_packet(0, KEY, None), 0)
        self.encoder.submit(clip(1)[0].data, 0, 0)
        self.reader = SliceReader(BlockLayout(64, 48, False), 1200)
        self.header = self.reader.read(self.encoder.poll(0), KEY, 0)
        self.indices = self.ask([PlainAsk(0, 6, 0, 48)])[0].indices
        assert slice_check(self.header, self.indices) == self.header.check

    def ask(self, asks: list[Ask]) -> list[Answer]:
        self.counts, self.packets = BitCounts(), []
        asking = Round(asks, self.header, self.mtu)
        while asking.unsent:
            request = asking.unsent.pop()  # out of order, as on a lossy link
            self.encoder.receive(b"\x01" + request.body.to_bytes(), 0)
            self.packets.append(self.encoder.poll(0))
            assert len(self.packets[-1]) <= asking.answer_bytes(request)
            asking.read(request, self.packets[-1], self.counts)
        assert self.encoder.bad_packets == 0
        return asking.answers()

    def syndrome(self, codeword: Codeword) -> np.ndarray:
        """Return the whole syndrome, straight from the format's definition."""
        bits = [
            (label ^ label >> 1) >> plane & 1
            for block in self.indices[codeword.piece :: codeword.pieces].tolist()
            for band in range(codeword.first_band, codeword.last_band + 1)
            for index in block[positions(band, band)]
            for label in [index % 2 ** self.header.planes[band]]
            for plane in range(self.header.planes[band])
        ]
        if not bits:
            return np.empty(0, np.uint8)
        n = max(5, (len(bits) - 1).bit_length())
        a = np.arange(len(bits)) * 0x4F1B % 2**n
        x = np.zeros(2**n, np.uint8)
        b = (a ^ a >> (n + 1) // 2) * 0x2C9D % 2**n
        x[b ^ b >> (n + 1) // 2] = bits
        for level in range(n):
            halves = x.reshape(-1, 2, 2**level)
            halves[:, 0] ^= halves[:, 1]
        return x[ORDER[2**n > ORDER]]


bands = st.tuples(st.integers(0, 6), st.integers(0, 6)).map(sorted)
lengths = st.one_of(st.integers(0, 40), st.integers(0, 5000))
codewords = st.builds(
    lambda bands, pieces, piece: Codeword(*bands, pieces, piece % pieces),
    bands,
    st.sampled_from([1, 2, 7, 60, 65535]),
    st.integers(0, 65534),
)
syndrome_asks = st.builds(SyndromeAsk, codewords, st.sampled_from([0, 4, 28]), lengths, lengths)
plain_asks = st.builds(
    lambda bands, *rest: PlainAsk(*bands, *rest), bands, st.integers(0, 50), st.integers(0, 50)
)


@quick
@given(st.sampled_from([64, 255, 1200]), st.lists(syndrome_asks | plain_asks, max_size=24))
def test_any_round_gets_its_whole_answers(mtu: int, asks: list[Ask]) -> None:
    held = HeldSlice(mtu)
    answers = held.ask(asks)
    counts = held.counts
    total = counts.packet_headers + counts.checks + counts.syndromes + counts.plain
    assert total == 8 * sum(map(len, held.packets))
    for ask, answer in zip(asks, answers, strict=True):
        if isinstance(ask, PlainAsk):
            expected = np.zeros((ask.blocks, 64), np.int16)
            rows = held.indices[ask.first_rank : ask.first_rank + ask.blocks]
            wanted = positions(ask.first_band, ask.last_band)
            expected[: len(rows), wanted] = rows[:, wanted]
            assert np.array_equal(answer.indices, expected)
        else:
            rest = held.syndrome(ask.codeword)[ask.offset :]
            assert min(ask.count, rest.size) <= answer.bits.size < ask.count + 8
            assert np.array_equal(answer.bits, rest[: answer.bits.size])
            (alone,) = held.ask([SyndromeAsk(ask.codeword, 28, 0, 0)])
            assert answer.check == alone.check >> (28 - ask.check_bits)


def test_asks_share_packets_and_the_last_byte_is_filled() -> None:
    held = HeldSlice(64)
    answers = held.ask([SyndromeAsk(Codeword(0, 6, 3, piece), 8, 0, 301) for piece in range(3)])
    assert [answer.bits.size for answer in answers] == [301, 301, 302]
    assert len(held.packets) == 2 and held.counts.packet_headers == 16


def test_what_is_known_to_be_empty_is_not_asked_for() -> None:
    header = replace(HeldSlice().header, planes=(5, 0, 0, 0, 0, 0, 0))
    asks = [PlainAsk(1, 6, 0, 9), PlainAsk(0, 0, 48, 9), SyndromeAsk(Codeword(2, 3), 8, 0, 50)]
    assert not Round(asks, header, 1200).unsent


@pytest.mark.parametrize("ask", [PlainAsk(3, 2, 0, 1), SyndromeAsk(Codeword(0, 0), 5, 0, 1)])
def test_an_ask_that_a_camera_would_ignore_is_a_bug(ask: Ask) -> None:
    with pytest.raises(ValueError, match="out of range"):
        HeldSlice().ask([ask])


@quick
@given(st.lists(st.tuples(st.integers(0, 2**31), st.integers(0, 6))))
def test_numbers_read_back(numbers: list[tuple[int, int]]) -> None:
    writer = BitWriter()
    for value, order in numbers:
        writer.eg(value, order)
    reader = BitReader(writer.to_bytes())
    assert [(reader.eg(order), order) for _, order in numbers] == numbers
    assert reader.finish() == -writer.size % 8


def plain_twin(packet: bytes, start: int, stop: int, blocks: int) -> tuple[np.ndarray, int]:
    reader, indices, dc = BitReader(packet), np.zeros((blocks, 64), int), 0
    states: dict[object, int] = {"dc": 64, "count": 32}

    def read(name: str, position: int | None = None) -> int:
        context = name if position is None else (name, (position >= 6) + (position >= 15))
        state = states.get(context, 8)
        value = reader.eg((state >> 4).bit_length())
        states[context] = state + min(value, 4095) - (state >> 3)
        return value

    for block in indices:
        if start == 0:
            value = read("dc")
            block[0] = dc = dc + ((value + 1) // 2 if value % 2 else -value // 2)
        position = max(start, 1)
        for _ in range(read("count") if stop > 1 else 0):
            position += read("run", position)
            if position >= stop:
                raise MalformedPacket
            block[position] = (read("level", position) + 1) * (1 - 2 * reader.u(1))
            position += 1
    if np.abs(indices).max() > 4095:
        raise MalformedPacket
    return indices, reader.position


def test_the_plain_kernel_agrees_with_its_twin_on_noise_and_stays_in_bounds() -> None:
    rng, valid = random.Random(1), 0
    for _ in range(4000):
        packet, blocks = rng.randbytes(rng.randrange(30)), rng.randint(1, 3)
        start, stop = sorted(rng.sample(BAND_STARTS, 2))
        guarded = np.zeros((blocks + 2, 64), np.int16)
        end = read_plain(np.frombuffer(packet, np.uint8), 0, start, stop, guarded[1:-1])
        assert not guarded[[0, -1]].any() and not guarded[:, stop:].any()
        try:
            expected, expected_end = plain_twin(packet, start, stop, blocks)
        except MalformedPacket:
            assert end == -1
        else:
            assert end == expected_end and np.array_equal(guarded[1:-1], expected)
            valid += 1
    assert valid > 400


def test_a_malformed_slice_changes_nothing() -> None:
    held, twin, steering = HeldSlice(), HeldSlice(), replace(KEY, key=False)
    held.encoder.receive(next_packet(1, steering, KEY), 0)
    held.encoder.submit(clip(2)[1].data, 3, 200)
    packet = held.encoder.poll(0)
    for damaged in [packet + b"\0", *(packet[:size] for size in range(1, len(packet)))]:
        with pytest.raises(MalformedPacket):
            held.reader.read(damaged, steering, 0)
    header, expected = held.reader.read(packet, steering, 0), twin.reader.read(packet, steering, 0)
    assert (header.number, header.time_ms, header.planes) == (3, 200, expected.planes)
    assert header.blocks.tolist() == expected.blocks.tolist() != []

    rng = random.Random(1)
    for _ in range(5000):
        with contextlib.suppress(MalformedPacket):
            header = held.reader.read(mutate(packet, rng), steering, 0)
            assert header.block_count <= 48 and (header.blocks < header.block_count).all()
