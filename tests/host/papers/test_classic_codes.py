"""The two Slepian-Wolf codes: their format, every build of their decoders, and their rates."""

import hashlib
from concurrent.futures import ThreadPoolExecutor

import classic_code_twins as twins
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from wzcam.errors import WzcamError
from wzcam.papers.classic.codes import NAMES, code, study
from wzcam.papers.classic.codes.ldpca import Ldpca

each_code = pytest.mark.parametrize("name", NAMES)


def plane(length, seed, sureness=8.0):
    """Return bits and honest ratios, some of them much surer than others."""
    random = np.random.default_rng(seed)
    bits = random.integers(0, 2, length, dtype=np.uint8)
    means = random.exponential(sureness, length)
    ratios = random.normal(means, np.sqrt(2 * means)) * (1 - 2.0 * bits)
    return bits, np.clip(ratios, -30, 30).astype(np.float32)


@pytest.mark.parametrize("length", [1, 5, 150])
def test_parity_is_as_specified(length):
    words = np.eye(length, dtype=np.uint8)
    matrix = np.transpose([code("ldpca", length).parity(word) for word in words])
    assert_array_equal(matrix, twins.ldpca_matrix(length))
    for word in (words[0], plane(length, 0)[0]):
        assert_array_equal(code("turbo", length).parity(word), twins.turbo_parity(word))


@pytest.mark.parametrize(
    ("name", "digest"), [("ldpca", "1cff45c31da55599"), ("turbo", "3721bc8cdb8e6922")]
)
def test_the_format_is_pinned(name, digest):
    found = hashlib.sha256()
    for length in (396, 1584, 6336, 8192):
        bits = np.array([twins.mix(i) >> 31 for i in range(length)], np.uint8)
        found.update(code(name, length).parity(bits).tobytes())
    assert found.hexdigest()[:16] == digest


def test_every_build_makes_the_same_graph(each_build):
    assert hashlib.sha256(Ldpca(1584).owners.astype("<i4")).hexdigest()[:16] == "aa633dc9e1810c78"


@each_code
def test_a_decoder_needs_about_as_much_parity_as_its_twin(name, each_build):
    chosen = code(name, 396)
    bits, ratios = plane(396, 1)
    parity = chosen.parity(bits)
    needed, _, _ = study.bits_needed(chosen, bits, ratios, 0)

    def twin(have):
        if name == "turbo":
            return twins.turbo_decode(ratios, parity[:have], passes=6)
        return twins.ldpca_decode(chosen, ratios, parity[:have], passes=20)

    assert_array_equal(twin(needed + 8), bits)
    assert (twin(needed - 24) != bits).any()


@each_code
@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(1, 300), st.floats(0, 1), st.sampled_from([0, 0.3, 1, -1, 30]), st.booleans())
def test_any_word_returned_fits_the_parity(name, length, share, scale, garbled):
    chosen = code(name, length)
    bits, ratios = plane(length, length)
    parity = chosen.parity(bits)[: round(share * chosen.size)] ^ np.uint8(garbled)
    found = chosen.decode(np.clip(ratios * scale, -30, 30), parity)
    assert found is None or np.array_equal(chosen.parity(found)[: len(parity)], parity)


@each_code
def test_no_parity_gives_the_hard_decision(name):
    chosen, (_, ratios) = code(name, 396), plane(396, 2)
    assert chosen.first_ask(0.5) == 0
    assert_array_equal(chosen.decode(ratios, np.zeros(0, np.uint8)), ratios < 0)


@each_code
def test_parity_overturns_a_wrongly_certain_bit(name, each_build):
    chosen, (bits, _) = code(name, 1584), plane(1584, 3)
    for wrong in range(0, 1584, 199):
        ratios = (30 - 60.0 * bits).astype(np.float32)
        ratios[wrong] *= -1
        assert study.bits_needed(chosen, bits, ratios, 0)[0] <= 200


@each_code
@pytest.mark.parametrize("length", [1, 7, 48, 396, 8192])
def test_requests_rise_to_the_length(name, length):
    chosen = code(name, length)
    assert 0 < chosen.first_ask(1e6) <= chosen.size
    have = chosen.first_ask(0)
    while have < length:
        assert chosen.next_ask(have) > have
        have = chosen.next_ask(have)


@each_code
def test_threads_share_a_code(name):
    chosen, planes = code(name, 1584), [plane(1584, seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda p: chosen.decode(p[1], chosen.parity(p[0])[:700]), planes)
        assert_array_equal(list(found), [bits for bits, _ in planes])


def test_both_codes_are_near_the_bound():
    rows = study.measure([1584], [0.11], source_bits=16_000)
    assert [row.code for row in rows] == list(NAMES)
    for row in rows:
        assert row.entropy == pytest.approx(0.5, abs=1e-3)
        assert 1 < row.over_bound < 1.25


@pytest.mark.parametrize(
    ("name", "length", "cause"),
    [("polar", 8, "no code named polar"), ("ldpca", 0, "not 0"), ("turbo", 8193, "not 8193")],
)
def test_a_code_that_does_not_exist_is_refused(name, length, cause):
    with pytest.raises(WzcamError, match=cause):
        code(name, length)


@each_code
def test_arrays_of_the_wrong_size_never_reach_a_kernel(name):
    chosen, (bits, ratios) = code(name, 64), plane(64, 4)
    with pytest.raises(ValueError, match="expected 64"):
        chosen.parity(bits[1:])
    with pytest.raises(ValueError, match="expected 64"):
        chosen.decode(ratios[1:], bits)
    with pytest.raises(ValueError, match="parity bits"):
        chosen.decode(ratios, np.zeros(chosen.size + 1, np.uint8))
