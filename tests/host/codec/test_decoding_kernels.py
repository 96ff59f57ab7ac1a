"""Every build of every kernel against its plain twin. `make bench` times the same calls."""

import decoding_twins as twins
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from wzcam.codec import context, kernels, motion_search, transform, weights
from wzcam.codec.convolution import ConvolutionalNetwork, fixed_inputs
from wzcam.codec.loop_filter import OLDER, bins_of
from wzcam.codec.model import Mixture, Model
from wzcam.codec.networks import Networks
from wzcam.codec.predictor import SlicePredictor
from wzcam.codec.restoration import TURNS, Restorer, make_guides
from wzcam.codec.scene import Scene
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import Slice, Steering

UNIT = kernels.lib.WZ_LLR_UNIT


@pytest.fixture(autouse=True)
def instruction_set(each_build):
    context._stage.cache_clear()
    yield
    context._stage.cache_clear()


@pytest.fixture(params=["smooth", "extreme"])
def predictor(request):
    """A colour slice with most blocks coded and 15 positions known, on a smooth or wild picture."""
    rng = np.random.default_rng(1)
    layout = BlockLayout(75, 50, True)
    scene = Scene(layout)
    samples = scene.picture.samples
    if request.param == "smooth":
        y, x = np.indices(samples.shape)
        samples[...] = 50 * np.sin(x / 5 + np.cos(y / 7)) + rng.normal(0, 8, samples.shape)
    else:
        samples[...] = rng.choice([-128, 127], samples.shape)
    scene.older_samples[...] = np.roll(samples, 1, 0)
    scene.frames = 3
    scene.vectors[...] = rng.uniform(-16, 15, scene.vectors.shape)
    for array in (scene.surprise, scene.drift, scene.background):
        array[...] = rng.uniform(0, 9, array.shape)
    numbers = np.flatnonzero(rng.random(layout.count) < 0.8).astype(np.int32)
    steering = Steering(False, 30, 24, 0, 0, 0, 0)
    settled = rng.random(len(numbers)) < 0.3
    header = Slice(steering, 3, 0, 0, layout.count, True, numbers, settled, (4,) * 7, 0, 0, 0)
    made = SlicePredictor(
        header, scene, Networks(Model(weights.load("model")), Restorer(weights.load("loop_filter")))
    )
    blocks = made.blocks
    moved = [twins.block_at(samples, origin, 2, -3) for origin in blocks.origins]
    noise = rng.normal(0, 5, (15, blocks.count))
    blocks.known[:15, : blocks.count] = twins.forward(np.array(moved)).T[:15] + noise
    blocks.surprise[:15, : blocks.count] = abs(noise)
    blocks.known_count = 15
    made.indices[...] = np.rint(blocks.known / blocks.steps)
    return made


def random_mixture(positions, columns, widest):
    rng = np.random.default_rng(2)
    shape = (3, positions, columns)
    shares = rng.dirichlet([1, 1, 1], shape[1:]).transpose(2, 0, 1)
    means = rng.normal(0, 1.2, shape[1:]) + rng.normal(0, 0.2, shape)
    scales = np.exp(rng.uniform(np.log(0.02), np.log(widest), shape))
    return Mixture(slice(0, positions), np.array([shares, means, scales], np.float32))


def test_transforms(predictor, benchmark):
    picture, blocks = predictor.blocks.scene.picture, predictor.blocks
    coefficients = benchmark(picture.coefficients, blocks.origins, blocks.columns)
    pixels = picture.read(blocks.numbers)
    assert_allclose(coefficients.T[: blocks.count], twins.forward(pixels), atol=1e-3)
    assert_allclose(transform.to_pixels(coefficients, blocks.count), pixels, atol=1e-3)


def test_motion_search(predictor, benchmark):
    blocks = predictor.blocks

    blocks.scene.vectors *= 0.7  # so that every window lies around no motion

    def search():
        made = motion_search.MotionSearch(blocks)
        made.update()
        return made

    found, floors = benchmark(search), blocks.noise_floor()
    searched = motion_search.SEARCHED_POSITIONS
    evidence = searched**0.8
    for at, rank in list(enumerate(found._ranks))[::5]:
        costs = twins.shift_costs(
            blocks.scene.picture.samples, blocks.origins[rank], blocks.known[:searched, rank]
        )
        assert_allclose(found._near.costs[at], costs, rtol=1e-3, atol=0.1)
        assert_allclose(found._near.scores[at], twins.shift_scores(costs, floors[rank]), atol=1)
        around = found._around[at]
        assert_array_equal(found._near.pooled[at], twins.pooled_scores(found._near.scores, around))
        penalty = motion_search._penalty(350 / evidence)
        vectors = twins.chosen_vectors(
            found._near.costs,
            found._near.pooled,
            around,
            floors[rank],
            found._expected[at],
            penalty,
            evidence,
        )
        assert_allclose(found.vectors[:, blocks.numbers[rank]], vectors, atol=1e-3)
    assert_allclose(np.median(found.vectors[1, found._numbers], axis=0), [2, -3], atol=0.1)


@pytest.mark.parametrize("known", [0, 15])
def test_motion_hypotheses(predictor, known, benchmark):
    blocks, motion, scene = predictor.blocks, predictor.contexts.motion, predictor.blocks.scene
    blocks.known_count = known
    motion.predict(64)
    motion.search.gain = 1.2
    benchmark(motion.predict, 64)
    assert motion.slopes().any()
    for rank in range(0, blocks.count, 7):
        expected = twins.motion_hypotheses(
            *(scene.picture.samples, scene.older_samples, blocks.origins[rank]),
            *(motion.candidates[rank], motion.slopes()[rank], motion.gains()[rank]),
            *(blocks.known[:known, rank], blocks.noise_floor()[rank]),
            0.7 * known**0.5,
        )
        assert_allclose(motion.moved[..., rank], expected, atol=0.1)


@pytest.mark.parametrize("wanted", [slice(0, 1), slice(1, 3), slice(15, 64)])
def test_context(predictor, wanted, benchmark):
    blocks = predictor.blocks
    blocks.known_count = wanted.start
    made = benchmark(predictor.contexts.build, wanted)
    stage = context._stage(wanted.start, wanted.stop)
    values, inputs = twins.stage_context(predictor.contexts.sources.fields, stage.fields)
    real = slice(blocks.count)
    assert_allclose(made.values[..., real], values[..., real], atol=0.01)
    assert_allclose(made.block_inputs[context.FIXED_INPUTS :, real], inputs[:, real], atol=1e-3)


@pytest.mark.parametrize("wanted", [slice(0, 3), slice(15, 64)])
def test_network(predictor, wanted, benchmark):
    predictor.blocks.known_count = wanted.start
    made = predictor.contexts.build(wanted)
    found = benchmark(Model(weights.load("model")).predict, made, wanted).parameters
    expected, _ = twins.predicted_mixture(weights.load("model"), made, wanted)
    assert_allclose(found[0], expected[0], atol=0.02)
    assert_allclose(found[2], expected[2], rtol=0.04)
    assert (abs(found[1] - expected[1]) < 0.01 + 0.1 * (expected[0] * expected[2]).sum(0)).all()


def test_the_linear_model_takes_over_only_where_it_is_sure_of_a_zero(predictor):
    wanted = slice(15, 64)
    made = predictor.contexts.build(wanted)
    made.values[..., ::2] *= 0.002
    whole = Model(weights.load("model")).predict(made, wanted).parameters
    found = Model(weights.load("model"), quiet_scales=4).predict(made, wanted).parameters
    _, (mean, scale) = twins.predicted_mixture(weights.load("model"), made, wanted)
    reach = abs(mean) + 4 * scale
    quiet, busy = reach < 0.63, reach > 0.65
    assert quiet.sum() > 100 and busy.sum() > 100
    assert_array_equal(found[..., busy], whole[..., busy])
    assert_allclose(found[1:, 0, quiet], [mean[quiet], scale[quiet]], atol=1e-3)


@pytest.mark.parametrize("widest", [0.3, 3])
def test_label_ratios(widest, benchmark):
    planes = np.array([8, 0, 4, 3, 13], np.int32)
    mixture = random_mixture(len(planes), 64, widest)
    ratios, moments = benchmark(mixture.label_ratios, planes)
    for column in range(64):
        chances = np.concatenate(
            [
                twins.label_chances(mixture.parameters[..., p, column], transform.ROUNDING[p], n)
                for p, n in enumerate(planes)
                if n
            ]
        ).clip(1e-9, 1 - 1e-9)
        assert_allclose(1 / (1 + np.exp(ratios[column] / UNIT)), chances, atol=0.008)
        entropy = -(chances * np.log2(chances) + (1 - chances) * np.log2(1 - chances)).sum()
        assert moments[0, column] == pytest.approx(entropy, abs=0.1)


def test_posterior(benchmark):
    mixture = random_mixture(4, 64, 5)
    indices = np.round(mixture.parameters[1, 0]).astype(np.int16)
    out = benchmark(mixture.posterior, indices)
    for p, column in np.ndindex(indices.shape):
        one = mixture.parameters[..., p, column]
        expected = twins.posterior(one, transform.ROUNDING[p], indices[p, column])
        assert_allclose(out[:, p, column], expected, atol=0.005)


def test_an_index_that_the_model_ruled_out_is_put_in_the_middle_of_its_bin():
    mean, _, bits, _ = random_mixture(1, 32, 0.05).posterior(np.full((1, 32), -1600, np.int16))
    assert_allclose(mean, -1600, atol=0.01)
    assert (bits > 25).all()


@pytest.mark.parametrize("turns", [1, TURNS])
def test_restoration(predictor, turns, benchmark):
    picture, blocks = predictor.blocks.scene.picture, predictor.finish()
    arrays, origins = weights.load("loop_filter"), picture.origins[blocks.numbers]
    out = benchmark(Restorer(arrays, turns * len(origins)).restore, picture, blocks)
    each = [twins.restored(arrays, picture.samples, origins, blocks, turn) for turn in range(turns)]
    change = abs(out - blocks.pixels).mean()
    assert change > 0.2
    assert abs(out - np.mean(each, 0)).mean() < 0.02 * change
    assert_allclose(out, np.mean(each, 0), atol=0.5)


@pytest.mark.parametrize(("inputs", "width"), [(16, 48), (64, 64)])
@pytest.mark.parametrize("size", [1, 30])
def test_convolutions_over_scattered_blocks(inputs, width, size, benchmark):
    rng, layout = np.random.default_rng(4), BlockLayout(72, 56, False)
    arrays = {"output": rng.normal(0, 0.1, (width, 5)), "output_bias": rng.normal(0, 1, 5)}
    for layer, channels in enumerate([inputs, width]):
        arrays[f"kernel{layer}"] = rng.normal(0, 0.06, (3, 3, channels, width))
        arrays[f"bias{layer}"] = rng.normal(0, 0.3, width)
    cells = size * rng.choice([-1.0, 1.0], (*layout.grids[0].shape, inputs))
    present = rng.random(layout.grids[0].shape) < 0.8
    count = present.sum()
    ranks = np.append(np.where(present, present.cumsum().reshape(present.shape) - 1, count), count)
    tiles = ranks[Scene(layout).tiles].astype(np.int32)
    out = benchmark(ConvolutionalNetwork(arrays).run, fixed_inputs(cells[present].T), tiles, count)
    expected = twins.convolved(arrays, cells, present)[present]
    assert_allclose(out[:, :5], expected, atol=0.02 + 0.005 * size)


def test_guides(predictor, benchmark):
    blocks, rng = predictor.blocks, np.random.default_rng(5)
    guesses = list(rng.normal(0, 30, (5, *blocks.known.shape)).astype(np.float32))
    bins, ranks = bins_of(predictor.indices, blocks.steps), np.arange(3, 40, 3, dtype=np.int32)
    guides = benchmark(make_guides, guesses, blocks.known, ranks, bins, (0, 1, 0, 0, 1))
    low, high = twins.bin_edges(predictor.indices, transform.ROUNDING[:, None]) * blocks.steps
    for number in (1, 4):
        guesses[number] = guesses[number].clip(low, high)
    expected = (np.array(guesses) - blocks.known)[..., ranks].transpose(2, 0, 1)
    assert_allclose(twins.forward(guides), expected, atol=0.01)


def test_the_loop_filter_follows_luma_and_keeps_to_the_bins(predictor, benchmark):
    predictor.blocks.known[15:] = (
        0.63 * predictor.blocks.steps[15:] * (-1) ** np.arange(49)[:, None]
    )
    picture, blocks = predictor.blocks.scene.picture, predictor.finish()
    out = benchmark(blocks.filtered, picture)
    chroma = np.flatnonzero(predictor.blocks.chroma)
    for rank in chroma:
        origins = picture.origins[blocks.numbers[rank]], blocks.luma_origins[rank]
        expected = twins.followed_luma(picture.samples, *origins, blocks.units[rank])
        assert_allclose(blocks.guides[rank, OLDER], expected, atol=0.05)
    free = twins.forward(blocks.restorer.restore(picture, blocks))
    confined = free.clip(*(limit.T[: len(out)] for limit in (blocks.bins.low, blocks.bins.high)))
    assert len(chroma) and (confined != free).any()
    assert_allclose(twins.forward(out), confined, atol=0.01)
