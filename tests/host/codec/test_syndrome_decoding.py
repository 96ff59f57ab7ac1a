"""The list decoder, in every build, against the polar transform and the checks as specified."""

from functools import cache

import decoding_twins as twins
import numpy as np
import pytest
from kernel_builds import BUILDS
from numpy.testing import assert_array_equal

from wzcam.codec import kernels
from wzcam.codec.effort import Effort
from wzcam.codec.syndrome import (
    CHECK_BITS,
    MOST_CANDIDATES,
    PASSES,
    Attempt,
    Syndrome,
    decode_attempts,
    decode_pieces,
    list_decode,
)
from wzcam.transport.protocol.codewords import slot_count, syndrome_order
from wzcam.transport.protocol.types import Codeword, SyndromeAnswer

UNIT = kernels.lib.WZ_LLR_UNIT
pytestmark = pytest.mark.usefixtures("each_build")


def noisy_bits(total, seed, typical_ratio):
    """Return bits, true ratios for them, and their ideal code length."""
    rng = np.random.default_rng(seed)
    ratios = (rng.gamma(3, typical_ratio / 3, total).clip(0, 13) * UNIT).round() * rng.choice(
        [-1, 1], total
    )
    bits = (rng.random(total) < 1 / (1 + np.exp(ratios / UNIT))).astype(np.uint8)
    length = np.logaddexp(0, -ratios / UNIT * (1 - 2.0 * bits)).sum() / np.log(2)
    return bits, ratios.astype(np.int16), length


@pytest.mark.parametrize("paths", [4, 16, 32])
@pytest.mark.parametrize(("total", "typical"), [(1, 2), (33, 2), (700, 3), (5000, 6), (32768, 14)])
def test_polar_candidates_fit_the_syndrome_and_include_the_truth(total, typical, paths, benchmark):
    bits, ratios, length = noisy_bits(total, total, typical)
    order = syndrome_order(slot_count(total))
    sent = order[: int(1.5 * length) + 8]
    syndrome = twins.polar_bits(bits)[sent]
    flips, alive = benchmark(list_decode, ratios, syndrome, order, paths)
    candidates = [(ratios < 0) ^ (flips >> c & 1) for c in range(32) if alive >> c & 1]
    assert any((candidate == bits).all() for candidate in candidates)
    assert len({candidate.tobytes() for candidate in candidates}) == len(candidates)
    assert len(candidates) <= paths
    for candidate in candidates:
        assert_array_equal(twins.polar_bits(candidate)[sent], syndrome)


def test_the_list_decodes_more_than_plain_successive_cancellation():
    order, plain, listed = syndrome_order(512), 0, 0
    for seed in range(30):
        bits, ratios, length = noisy_bits(512, seed, 4)
        sent = order[: int(1.2 * length)]
        frozen = np.full(512, -1)
        frozen[sent] = twins.polar_bits(bits)[sent]
        flips, alive = list_decode(ratios, frozen[sent].astype(np.uint8), order)
        by_list = any(
            ((ratios < 0) ^ (flips >> c & 1) == bits).all() for c in range(32) if alive >> c & 1
        )
        by_plain = (twins.successive_cancellation(ratios / UNIT, frozen) == bits).all()
        assert by_list or not by_plain
        plain, listed = plain + by_plain, listed + by_list
    assert 0 < plain < listed - 5


@pytest.mark.parametrize("damage", [0, 1, 1 << CHECK_BITS - 1])
def test_only_the_candidate_with_the_cameras_check_is_taken(damage, benchmark):
    rng = np.random.default_rng(3)
    planes, ranks = np.array([13, 13, 0, 0, 0], np.int32), np.arange(2, 200, 3)
    indices = (rng.integers(-4096, 4096, (len(ranks), 5)) * (planes > 0)).astype(np.int16)
    indices[::2] = 0
    bits = twins.label_bits(indices[:, :2], 13).reshape(len(ranks), -1)
    wrong = rng.random(bits.shape) < 0.01
    ratios = ((1 - 2 * (bits ^ wrong)) * 4 * UNIT).astype(np.int16)
    syndrome = Syndrome(Codeword(1, 2, 3, 2), planes, 200)
    check = twins.codeword_check(indices, 1, ranks, CHECK_BITS) ^ damage
    order = syndrome_order(slot_count(bits.size))
    syndrome.add(SyndromeAnswer(check, twins.polar_bits(bits.ravel())[order[:320]]))
    all_ratios, found = np.zeros((200, 26), np.int16), np.zeros((200, 5), np.int16)
    all_ratios[ranks] = ratios
    decoded = benchmark(decode_pieces, [syndrome], all_ratios, found, Effort.DEFAULT)
    assert decoded == ([] if damage else [syndrome])
    assert_array_equal(found[ranks], indices * (not damage))


@cache
def by_the_twin(seed, paths):
    bits, ratios, length = noisy_bits(256, seed, 4)
    sent, frozen = syndrome_order(256)[: int(1.15 * length)], np.full(256, -1)
    frozen[sent] = twins.polar_bits(bits)[sent]
    return bits, ratios, frozen[sent].astype(np.uint8), twins.listed(ratios / UNIT, frozen, paths)


@pytest.mark.parametrize("paths", [4, 16])
def test_bytes_decode_as_well_as_exact_arithmetic(paths):
    own = exact = same = 0
    for seed in range(40):
        bits, ratios, syndrome, expected = by_the_twin(seed, paths)
        flips, alive = list_decode(ratios, syndrome, syndrome_order(256), paths)
        found = np.array([(ratios < 0) ^ (flips >> c & 1) for c in range(paths) if alive >> c & 1])
        own += (found == bits).all(1).any()
        exact += (expected == bits).all(1).any()
        same += (found == expected[0]).all(1).any()
    assert 10 < exact - 2 <= own and same >= 34, (own, exact, same)


@pytest.mark.parametrize("each_build", [b for b in BUILDS if "avx" not in b], indirect=True)
def test_neon_and_plain_c_find_the_same_candidates():
    """AVX2 has more slots in a vector, so it settles ties otherwise."""
    portable = kernels.load("portable").lib
    for seed in range(24):
        bits, ratios, length = noisy_bits(40 * 2 ** (seed % 8), seed, 3 + seed % 5)
        ratios[::17] = np.sign(ratios[::17]) * 32767  # past what a byte holds
        ratios[5] = -32768
        order = syndrome_order(slot_count(bits.size))
        syndrome, paths = twins.polar_bits(bits)[order[: int(1.1 * length)]], (4, 16)[seed % 3 > 0]
        flips, alive = list_decode(ratios, syndrome, order, paths)
        expected = np.empty_like(flips)
        arguments = ratios, bits.size, syndrome, order, syndrome.size, paths, expected
        assert alive == portable.wz_polar_decode(*map(kernels.pointer, arguments))
        assert_array_equal(flips, expected)


@cache
def one_plane(seed, excess, total=512):
    """Return an attempt at so many indices of 0 or -1, and those indices."""
    bits, ratios, length = noisy_bits(total, seed, 4)
    indices = -bits.astype(np.int16)[:, None]
    syndrome = twins.polar_bits(bits)[syndrome_order(total)[: int(excess * length)]]
    check = twins.codeword_check(indices, 0, np.arange(total), CHECK_BITS)
    return Attempt(ratios[:, None], syndrome, np.ones(1, np.int32), 0, check, CHECK_BITS), indices


@pytest.mark.parametrize("effort", Effort)
def test_a_longer_list_is_tried_where_a_short_one_fails(effort, monkeypatch):
    attempts, truths = zip(*(one_plane(seed, 1.15) for seed in range(40)), strict=True)
    found = decode_attempts(attempts, effort)
    assert all(
        own is None or (own == truth).all() for own, truth in zip(found, truths, strict=True)
    )
    monkeypatch.setitem(PASSES, effort, PASSES[effort][:1])
    by_first = sum(own is not None for own in decode_attempts(attempts, effort))
    assert 0 < by_first < sum(own is not None for own in found) - 3


def test_dither_decodes_what_the_longest_list_does_not():
    attempts = [one_plane(seed, 1.11, 2048)[0] for seed in range(30)]
    default, best = (
        sum(own is not None for own in decode_attempts(attempts, effort))
        for effort in (Effort.DEFAULT, Effort.BEST)
    )
    assert best > default


@pytest.mark.parametrize("effort", Effort)
def test_no_more_candidates_meet_a_check_than_the_odds_allow(effort):
    assert sum(each.checked for each in PASSES[effort]) <= MOST_CANDIDATES
    hopeless, _ = one_plane(0, 0.7, 128)
    attempts = [hopeless._replace(check=check, check_bits=8) for check in range(256)]
    fooled = sum(own is not None for own in decode_attempts(attempts, effort))
    assert 8 < fooled <= MOST_CANDIDATES
