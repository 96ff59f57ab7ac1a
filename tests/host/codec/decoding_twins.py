"""Plain NumPy versions of the decoder's kernels, in float64 and with no regard for speed."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wzcam.codec.context import GUESSES, VALUES
from wzcam.codec.model import WIRING
from wzcam.codec.side_information import TAPS
from wzcam.codec.transform import BASIS
from wzcam.transport.protocol.layout import ZIGZAG


def forward(pixels):
    return (BASIS @ pixels.astype(float) @ BASIS.T).reshape(*pixels.shape[:-2], 64)[..., ZIGZAG]


def inverse(coefficients):
    return BASIS.T @ coefficients[np.argsort(ZIGZAG)].reshape(8, 8).astype(float) @ BASIS


def block_at(samples, origin, dy=0, dx=0):
    top, left = divmod(origin, samples.shape[1])
    return samples[top + dy : top + dy + 8, left + dx : left + dx + 8]


def shift_costs(samples, origin, known):
    shifts = range(-16, 16)
    moved = np.array([[block_at(samples, origin, dy, dx) for dx in shifts] for dy in shifts])
    return ((forward(moved)[..., : len(known)] - known) ** 2).sum(-1)


def shift_scores(costs, floor):
    mantissa, exponent = np.frexp(1 + costs / floor)
    return np.minimum(np.floor(64 * (exponent - 2 + 2 * mantissa)), 1023)


def pooled_scores(scores, around):
    return np.tensordot([4, 2, 2, 2, 2, 1, 1, 1, 1], scores[around[:9]].astype(int), 1)


def chosen_vectors(costs, pooled, around, floor, expected, penalty, evidence):
    near = pooled[around[:9]].astype(int)
    top, left = 16 - np.floor(expected + 0.5).astype(int)
    prior = penalty[top : top + 32, left : left + 32]
    others = near[1:5].sum(0) // 4 + near[5:].sum(0) // 4
    narrow = prior + near[0] + others // 8, [1] + [0.3] * 4 + [0.12] * 4
    wide = prior + near[0] // 4 + others, [1] + [0.8] * 4 + [0.6] * 4 + [0.4] * 4
    found = []
    for totals, weights in (narrow, wide):
        y, x = np.clip(divmod(totals.argmin(), 32), 1, 30)
        patches = costs[around[: len(weights)], y - 1 : y + 2, x - 1 : x + 2].astype(float)
        c = np.tensordot(evidence * np.array(weights) / (patches[:, 1, 1] + floor), patches, 1)
        whole = np.array([y, x]) - 16
        pull = 1 / (0.5 + ((whole - expected) ** 2).sum())
        slope = np.array([c[2, 1] - c[0, 1], c[1, 2] - c[1, 0]]) / 2 + pull * (whole - expected)
        bend = np.maximum(np.array([c[2, 1] + c[0, 1], c[1, 2] + c[1, 0]]) - 2 * c[1, 1], 0) + pull
        limit = 0.9 * np.sqrt(bend.prod())
        twist = np.clip((c[2, 2] + c[0, 0] - c[0, 2] - c[2, 0]) / 4, -limit, limit)
        step = np.linalg.solve([[bend[0], twist], [twist, bend[1]]], slope)
        found.append(whole - step.clip(-1, 1))
    return found


def interpolated(samples, origin, vector):
    (dy, dx), (phase_y, phase_x) = divmod(np.floor(vector * 8 + 0.5).astype(int), 8)
    return sum(
        float(down) * across * block_at(samples, origin, dy + i - 3, dx + j - 3)
        for i, down in enumerate(TAPS[phase_y])
        for j, across in enumerate(TAPS[phase_x])
    )


def motion_hypotheses(samples, older, origin, vectors, slopes, gain, known, floor, sharpness):
    pixels = [interpolated(samples, origin, vector) for vector in vectors[:8]]
    pixels.append(interpolated(older, origin, vectors[8]))
    fade = np.tile([0.44, 0.32, 0.2, 0.1, 0.03, 0, 0, 0], (8, 1))
    fades = fade, fade[:, ::-1], fade.T, fade.T[::-1]
    sides = [forward((side - pixels[0]) * f) for side, f in zip(pixels[1:5], fades, strict=True)]
    members = np.array([*map(forward, pixels), forward(pixels[0]) + sum(sides)])
    if abs(slopes).sum() > 0.01:
        y, x = np.indices((8, 8)) - 3.5
        shifts = slopes[0, :, None, None] * x + slopes[1, :, None, None] * y
        members[5] = forward(pixels[5] + (np.array(np.gradient(pixels[5])) * shifts).sum(0))
    members = members * gain[0] + gain[1] * (np.arange(64) == 0)
    count = len(known)
    costs = ((members[:, :count] - known) ** 2).sum(1) + floor
    weights = (costs.min() / costs) ** sharpness * [1, 0.5, 0.5, 0.5, 0.5, 1.5, 0.5, 0.1, 1, 2]
    weights /= weights.sum()
    blend = weights @ members
    spread = np.sqrt((weights + 0.01) @ (members - blend) ** 2)
    down, across = map(forward, np.gradient(inverse(blend)))
    contrast = 0.06 * blend * (np.arange(64) > 0)
    towards = 0.4 * (members[5] - blend), 0.3 * (members[8] - blend)
    directions = np.array([*sides, 0.2 * down, 0.2 * across, contrast, *towards])
    amounts, noise = np.zeros(len(directions)), costs.min() / max(count, 1)
    for d in [*range(len(directions))] * 2:
        seen = directions[d, :count]
        error = known - (blend + amounts @ directions)[:count]
        amounts[d] += (seen @ error - noise * amounts[d]) / (seen @ seen + noise)
    fitted = blend + amounts @ directions
    return np.array([blend, fitted, members[9], members[8], spread, np.hypot(down, across)])


def stage_context(source, stage):
    """Return values and block inputs, from the fields of a wz_slice and a wz_stage."""
    count, blocks, around = stage["known"], source["blocks"], source["around"]
    wanted = slice(count, count + stage["positions"])
    blend, fitted, overlapped, older, spread, gradient = source["moved"].astype(float)
    guesses = np.array([blend, fitted, overlapped, older, source["held"], source["background"]])
    known, surprise = source["known"][:count], source["surprise"][:count]
    sides = around[:, 1:5]

    def of_sides(values):
        return values[..., sides].sum(-1) / np.maximum((sides < blocks).sum(1), 1)

    near = around[:, :5].T
    pictures = known[:, np.where(near < blocks, near, np.arange(len(around)))]
    pictures[:1] -= known[:1, None]
    errors = known - guesses[:, :count]
    continued, some = stage["continued"], stage["nearby_known"]
    value = dict(zip(VALUES, guesses[:, wanted], strict=False)) | {
        "continued": fitted[wanted],
        "doubt": 0 * fitted[wanted],
        "error_trend": np.tensordot(stage["error_trend"], errors[1][:continued, near]),
        "picture_trend": np.tensordot(stage["picture_trend"], pictures[:continued]),
        "spread": spread[wanted],
        "gradient": gradient[wanted],
        "nearby_blend": stage["nearby_all"] @ abs(blend),
        "nearby_spread": stage["nearby_all"] @ spread,
        "history": source["history"][wanted],
        "side_history": source["side_history"][wanted],
        "nearby_error": some @ abs(errors[0]),
        "nearby_surprise": some @ surprise,
        "nearby_side_surprise": some @ of_sides(surprise),
        "nearby_known": some[:, 1:] @ abs(known[1:]),
    }
    if not count:
        value["error_trend"][0] = source["drift"]
    share = 1 / max(count, 1)
    sizes = [*np.sqrt((errors**2).sum(1) * share), surprise.sum(0) * share]
    sizes += [source["history"][:count].sum(0) * share, of_sides(sizes[0])]
    of_luma = sizes[6][source["covered"]].mean(1)
    sizes.append(np.where(source["covered"][:, 0] < 0, of_sides(of_sides(sizes[6])), of_luma))
    vectors = source["vectors"]
    apart = np.linalg.norm(vectors - vectors[:, :1], axis=2).T
    both = vectors[:, [5, 8]].reshape(-1, 4).T
    inputs = [
        np.log(0.03 + np.array(sizes) / source["steps"]),
        np.log(0.2 + np.array([apart[1:5].mean(0), *apart[5:8]])),
        4 * abs(both - both.round()) - 1,
    ]
    return np.array([value[name] for name in VALUES]), np.vstack(inputs)


def predicted_mixture(weights, context, wanted):
    """Return the network's mixture, and the linear model's mean and scale."""
    values = np.concatenate([context.values, 0 * context.values[:1]]) / context.steps.astype(float)
    mantissa, exponent = np.frexp(
        0.03 + abs(values[WIRING.pairs[:, 0]] - values[WIRING.pairs[:, 1]])
    )
    inputs = ((exponent - 2 + 2 * mantissa) * np.log(2) + 0.04).transpose(1, 2, 0)
    first = inputs @ weights["weights1"] + context.block_inputs.T @ weights["block_weights"]
    first += (context.position_inputs @ weights["position_weights"] + weights["bias1"][wanted])[
        :, None
    ]
    hidden = (first[..., 2:].clip(0, 32) @ weights["weights2"] + weights["bias2"]).clip(0, 32)
    out = (hidden @ weights["weights3"] + weights["bias3"]).transpose(2, 0, 1)
    out = out.reshape(3, -1, *out.shape[1:])
    shares, basis = np.exp(out[:, 0].clip(-15, 15)), values[WIRING.hypotheses]
    base = basis[0].copy()
    basis[1 : len(GUESSES)] -= base
    basis[0] *= np.arange(64)[wanted, None] > 0
    means = base + (out[:, 2:] * basis).sum(1)
    linear = first[..., 0].clip(0, 1.25) * base, np.exp(first[..., 1].clip(-5, 5))
    return np.array([shares / shares.sum(0), means, np.exp(out[:, 1].clip(-5, 5))]), linear


def bin_edges(index, rounding):
    low = index - np.where(index > 0, rounding, 1 - rounding)
    return low, index + np.where(index < 0, rounding, 1 - rounding)


def below(mixture, points):
    weights, means, scales = mixture.astype(float)[..., None]
    return (weights * (1 + np.tanh((points - means) / scales / 2)) / 2).sum(0)


def label_bits(indices, planes):
    value = np.asarray(indices) % 2**planes
    return (value ^ value >> 1)[..., None] >> np.arange(planes) & 1


def label_chances(mixture, rounding, planes):
    """Return each label bit's probability of being 1."""
    indices = np.arange(-(2 ** (planes - 1)), 2 ** (planes - 1))
    low, high = bin_edges(indices, rounding)
    masses = below(mixture, high) - below(mixture, low)
    return masses @ label_bits(indices, planes) / masses.sum()


def posterior(mixture, rounding, index):
    points = np.linspace(*bin_edges(index, rounding), 2001)
    masses = np.diff(below(mixture, points))
    mean = masses @ (points[1:] + points[:-1]) / 2 / masses.sum()
    wider = np.diff(below(mixture * np.array([[1], [1], [np.exp(1e-4)]]), points[[0, -1]]))[0]
    slope = np.log(wider / masses.sum()) / 1e-4
    return mean, mixture[0] @ mixture[1], -np.log2(masses.sum()), slope


def slots_of(total):
    n = max(5, (total - 1).bit_length())
    a = np.arange(total) * 0x4F1B % 2**n
    b = (a ^ a >> (n + 1) // 2) * 0x2C9D % 2**n
    return b ^ b >> (n + 1) // 2, 2**n


def polar_bits(bits):
    slots, size = slots_of(len(bits))
    x = np.zeros(size, np.uint8)
    x[slots] = bits
    for level in range(size.bit_length() - 1):
        halves = x.reshape(-1, 2, 2**level)
        halves[:, 0] ^= halves[:, 1]
    return x


def successive_cancellation(ratios, frozen):
    """Decode with a list of one. `frozen` has each polar bit's value, or -1 if it is unknown."""

    def node(ratios, frozen):
        if len(ratios) == 1:
            return np.array([frozen[0] if frozen[0] >= 0 else int(ratios[0] < 0)])
        (a, b), (early, late) = np.split(ratios, 2), np.split(frozen, 2)
        left = node(np.logaddexp(0, a + b) - np.logaddexp(a, b), early)
        right = node(b + (1 - 2 * left) * a, late)
        return np.concatenate([left ^ right, right])

    slots, size = slots_of(len(ratios))
    spread = np.full(size, 250.0)
    spread[slots] = ratios
    return node(spread, frozen)[slots]


def listed(ratios, frozen, paths):
    """Decode with a list, bit by bit and with exact logarithms. Return the likeliest first."""

    def node(ratios, frozen, costs):
        """Return each path's bits, its cost, and the path that it came from."""
        if len(frozen) == 1:
            values = [0, 1] if frozen[0] < 0 else frozen
            bits, parents = np.repeat(values, len(costs)), np.tile(range(len(costs)), len(values))
            costs = costs[parents] + np.logaddexp(0, (2 * bits - 1) * ratios[parents, 0])
            kept = np.argsort(costs)[:paths]
            return bits[kept, None], costs[kept], parents[kept]
        half = len(frozen) // 2
        a, b = ratios[:, :half], ratios[:, half:]
        left, costs, early = node(np.logaddexp(0, a + b) - np.logaddexp(a, b), frozen[:half], costs)
        right, costs, late = node(b[early] + (1 - 2 * left) * a[early], frozen[half:], costs)
        return np.hstack([left[late] ^ right, right]), costs, early[late]

    slots, size = slots_of(len(ratios))
    spread = np.full((1, size), 250.0)
    spread[0, slots] = ratios
    return node(spread, frozen, np.zeros(1))[0][:, slots]


def codeword_check(indices, first_position, ranks, bits):
    total = 0
    for block, position in zip(*np.nonzero(indices), strict=True):
        x = int(ranks[block] << 19 | first_position + position << 13)
        x = (x | int(indices[block, position]) & 0x1FFF) * 0x9E3779B1 % 2**32
        x = (x ^ x >> 15) * 0x85EBCA6B % 2**32
        total += x ^ x >> 13
    return total % 2**32 >> 32 - bits


def convolved(weights, inputs, present):
    """Run a convolutional network on a whole (rows, columns, channels) picture of cells."""
    features, layer = inputs * present[..., None], 0
    while f"kernel{layer}" in weights:
        windows = sliding_window_view(np.pad(features, [(1, 1), (1, 1), (0, 0)]), (3, 3), (0, 1))
        sums = np.einsum("rciyx,yxio->rco", windows, weights[f"kernel{layer}"], optimize=True)
        features = (sums + weights[f"bias{layer}"]).clip(0, 32) * present[..., None]
        layer += 1
    return features @ weights["output"] + weights["output_bias"]


def restored(weights, samples, origins, blocks, turn=0):
    """Return a restoring network's output, with the whole picture turned as `turn` says."""

    def turned(planes):
        planes = planes.swapaxes(0, 1) if turn & 2 else planes
        return planes[::-1, ::-1] if turn & 1 else planes

    canvas = np.zeros((len(samples), samples.shape[1], 13))
    for b, origin in enumerate(origins):
        box = np.mean([block_at(samples, origin, y - 1, x - 1) for y, x in np.ndindex(3, 3)], 0)
        planes = (
            np.array([block_at(samples, origin) - box, *blocks.guides[b]]) * 4 / blocks.units[b]
        )
        block_at(canvas, origin)[..., :6] = planes.clip(-12, 12).transpose(1, 2, 0)
        block_at(canvas, origin)[..., 6:] = *blocks.labels[b], 1
    canvas = turned(canvas)
    rows, columns = len(canvas) // 2, canvas.shape[1] // 2
    planes = canvas[..., :6].reshape(rows, 2, columns, 2, 6).transpose(0, 2, 4, 1, 3)
    places = (np.indices((rows, columns)).transpose(1, 2, 0) % 4 - 1.5) / 2
    inputs = np.dstack([planes.reshape(rows, columns, -1), canvas[::2, ::2, 6:-1], places])
    out = convolved(weights, inputs, canvas[::2, ::2, -1])
    change = out[..., :4].reshape(rows, columns, 2, 2)
    change = change + (out[..., 4:, None, None] * planes[:, :, 1:]).sum(2)
    change = turned(change.swapaxes(1, 2).reshape(2 * rows, 2 * columns))
    changes = np.array([block_at(change, origin) for origin in origins])
    return blocks.pixels + changes * blocks.units[:, None, None] / 4


def followed_luma(samples, origin, luma_origin, unit):
    def window(start, size):
        top, left = np.array(divmod(start, samples.shape[1])) - size // 6
        return samples[top : top + size, left : left + size].astype(float)

    chroma, luma = window(origin, 12), window(luma_origin, 24).reshape(12, 2, 12, 2).mean((1, 3))
    chroma, luma = chroma - chroma.mean(), luma - luma.mean()
    slope = (chroma * luma).sum() / ((luma**2).sum() + 4 * unit**2)
    return (slope * luma - chroma)[2:-2, 2:-2]
