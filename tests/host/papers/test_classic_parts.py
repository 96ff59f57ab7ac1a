"""The classic profile's transform, quantiser, model and packets, each by itself."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from wzcam import ClassicSettings, WzcamError
from wzcam.papers.classic import codewords, quantiser, transform
from wzcam.papers.classic.hierarchy import hierarchical_order
from wzcam.papers.classic.noise import Laplacian
from wzcam.papers.classic.queries import Query, QueryRound, bytes_of, read_queries
from wzcam.papers.classic.settings import CHOICES, nearest_matrix
from wzcam.transport.protocol.stats import BitCounts

SETTINGS = (
    st.fixed_dictionaries({name: st.sampled_from(values) for name, values in CHOICES.items()})
    .map(
        lambda given: given | {"buddy": given["buddy"] and given["keys_once"] and given["gop"] > 2}
    )
    .map(lambda given: ClassicSettings(**given))
)


def test_the_transform_is_h264s_and_inverts():
    core = np.array([[1, 1, 1, 1], [2, 1, -1, -2], [1, -1, -1, 1], [1, -2, 2, -1]])
    plane = np.random.default_rng(0).integers(0, 256, (8, 12), np.uint8)
    bands = transform.to_bands(plane)
    exact = core @ plane[4:, 8:].astype(int) @ core.T
    assert_array_equal(bands[:, 5], exact.ravel()[transform.ZIGZAG])
    assert_allclose(transform.to_plane(bands, plane.shape), plane, atol=1e-3)


def test_the_matrices_have_the_papers_numbers_of_bit_planes():
    totals = [sum(quantiser.bit_planes(qi)) for qi in range(1, 9)]
    assert totals == [10, 11, 17, 30, 36, 45, 50, 63]


@given(st.integers(2, 6), st.integers(1, quantiser.LARGEST_AC))
def test_ac_bins_follow_the_formula_and_hold_their_values(planes, largest):
    values = np.arange(-largest, largest + 1)
    edges = quantiser.bin_edges(1, planes, largest)
    symbols = quantiser.quantise(values.astype(np.float32), edges)
    levels = 1 << planes
    expected = np.sign(values) * (np.abs(values) * (levels - 1) // (2 * largest))
    assert_array_equal(symbols, expected + levels // 2 - 1)
    assert np.all((edges[symbols] < values) & (values < edges[1:][symbols]))


@given(st.floats(-60, 60), st.floats(0.02, 1.5))
def test_the_laplacian_agrees_with_a_numerical_integral(centre, alpha):
    model = Laplacian(np.float32([centre]), np.float32([alpha]))
    low, middle, high = np.float32([[-10], [2], [14]])
    x = np.linspace(-10, 14, 24001)[:-1] + 0.0005
    density = np.exp(-alpha * np.abs(x - centre))
    ratio = np.log(density[x < 2].sum() / density[x > 2].sum())
    assert model.ratios(low, middle, high) == pytest.approx(np.clip(ratio, -16, 16), abs=0.01)
    assert model.mean(low, high) == pytest.approx(x @ density / density.sum(), abs=0.01)
    assert model.clipped(low, high) == pytest.approx(np.clip(centre, -10, 14))


def test_a_group_is_decoded_from_the_middle_outwards():
    assert [frame for frame, _, _ in hierarchical_order(0, 8)] == [4, 2, 1, 3, 6, 5, 7]
    assert list(hierarchical_order(0, 3)) == [(1, 0, 3), (2, 1, 3)]


@given(SETTINGS)
def test_settings_survive_the_wire(settings):
    assert ClassicSettings.from_bytes(settings.to_bytes()) == settings


def test_qp_picks_the_nearest_matrix_and_bad_settings_are_named():
    assert [nearest_matrix(qp) for qp in (51, 37, 33, 31, 29, 24, 0)] == [1, 1, 4, 6, 7, 8, 8]
    with pytest.raises(WzcamError, match="gop must be one of 2, 4, 8, not 3"):
        ClassicSettings(gop=3)


@given(SETTINGS, st.integers(0, 99))
def test_a_map_survives_the_wire_and_its_parts_cover_the_wanted_blocks(settings, seed):
    settings = replace(settings, grouping=settings.grouping or not settings.perceptual)
    limits = -settings.perceptual, 4 if settings.grouping else 1
    groups = np.random.default_rng(seed).integers(*limits, (25, 30), np.int8)
    bits = codewords.map_bits(groups, settings)
    assert_array_equal(codewords.map_of(bits, settings, groups.shape), groups)
    band = codewords.lay_out(settings, [[0] * 16], groups)[0]
    assert_array_equal(np.sort(np.concatenate(band.parts)), np.arange(16 * (groups >= 0).sum()))
    assert max(map(len, band.parts)) <= codewords.LONGEST


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 3000)), max_size=9), st.integers(64, 300))
def test_queries_are_cut_to_the_mtu_and_come_back_whole(asked, mtu):
    strings = np.random.default_rng(mtu).integers(0, 2, (len(asked), 3005), np.uint8)
    written = np.zeros_like(strings)
    queries = [
        Query((1, 7, n), 5, count, "plain", strings[n, 5 : 5 + count] if writes else None)
        for n, (writes, count) in enumerate(asked)
    ]
    cut, counts = QueryRound(queries, mtu), BitCounts()
    for packet in cut.unsent:
        answer = [np.zeros(8, np.uint8)]
        for query in read_queries(packet.body.to_bytes()):
            at = query.item[2], slice(query.offset, query.offset + query.count)
            if query.written is None:
                answer.append(strings[at])
            else:
                written[at] = query.written
        data = bytes_of(np.concatenate(answer))
        assert len(data) <= mtu > len(packet.body.to_bytes())
        packet.take(data, counts)
    for n, (writes, count) in enumerate(asked):
        found = written[n, 5 : 5 + count] if writes else cut.answers[n]
        assert_array_equal(found, strings[n, 5 : 5 + count])
    assert counts.plain == sum(count for writes, count in asked if not writes)
