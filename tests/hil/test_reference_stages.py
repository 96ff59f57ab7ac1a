"""The reference's stages against the specification's definitions, taken another way."""

import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wzcam.transport.protocol import layout
from wzcam_hil.harness import frames
from wzcam_hil.reference import bits, change_map, planes, slices, syndrome, transform
from wzcam_target import PixelFormat, Settings


def test_exp_golomb_words() -> None:
    out = bits.Writer()
    out.eg(0, 0)
    out.eg(0, 4)
    out.eg(2, 4)
    out.sg(0, -1)
    assert "".join(map(str, out.bits)) == "1" + "00101" + "01000" + "011"


@given(st.integers(0, 8), st.integers(-(2**24), 2**24))
def test_signed_words_read_back(order: int, value: int) -> None:
    out = bits.Writer()
    out.sg(order, value)
    assert bits.signed(bits.Reader(out.packet()).eg(order)) == value


@given(st.integers(16, 70), st.integers(16, 70), st.booleans())
def test_blocks_are_in_the_hosts_order(width: int, height: int, colour: bool) -> None:
    hosts = layout.BlockLayout(width, height, colour)
    order = planes.block_order(Settings(width, height, PixelFormat.I420, colour))
    assert order == list(zip(hosts.plane, hosts.row, hosts.column, strict=True))


def test_zigzag_is_the_hosts() -> None:
    assert layout.ZIGZAG.tolist() == transform.ZIGZAG
    assert transform.ZIGZAG[:4] == [0, 1, 8, 16]


@pytest.mark.parametrize("qp", range(0, 52, 5))
def test_indices_are_orthonormal_coefficients_in_steps(qp: int) -> None:
    basis = transform.T / np.linalg.norm(transform.T, axis=1, keepdims=True)
    assert np.allclose(basis @ basis.T, np.eye(8))
    block = frames.noise_of(qp, 8, 8).astype(float)
    steps = (basis @ (block - 128) @ basis.T).ravel()[transform.ZIGZAG] / 2 ** ((qp - 4) / 6)
    error = np.abs(transform.quantise(block, qp) - steps)
    assert np.all(error <= 1 - transform.AC_ROUNDING / 256 + 0.001 * np.abs(steps))


@pytest.mark.parametrize(
    ("indices", "count"), [([0], 0), ([-1], 1), ([1], 2), ([-2, 1], 2), ([2], 3), ([-512, 511], 10)]
)
def test_planes_hold_twos_complement(indices: list[int], count: int) -> None:
    assert slices.planes_of(np.array(indices)) == count


def test_the_polar_transform_is_its_definition() -> None:
    x = frames.noise_of(0, 128).astype(np.int64) & 1
    expected = [sum(x[j] for j in range(128) if j & i == i) % 2 for i in range(128)]
    assert syndrome.polar_transform(x).tolist() == expected


@pytest.mark.parametrize("total", [1, 32, 33, 1000, 32768])
def test_no_two_label_bits_share_a_slot(total: int) -> None:
    assert syndrome.scatter(np.ones(total, np.int64)).sum() == total


def test_a_change_map_is_as_long_as_its_information() -> None:
    chance = random.Random(1)
    coder = change_map.MapCoder(change_map.initial_probabilities())
    information = 0.0
    for _ in range(5000):
        context, changed = chance.randrange(54), chance.random() < 0.2
        p = coder.probabilities[context] / 32768
        information -= math.log2(p if changed else 1 - p)
        coder.code(context, changed)
    assert len(coder.finish()) == coder.shifts + 3 == pytest.approx(information, abs=6)
