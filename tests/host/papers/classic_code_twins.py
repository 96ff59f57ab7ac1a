"""Plain versions of the two codes, written from docs/formats/classic-codes-1.md."""

from collections import Counter

import numpy as np


def mix(x):
    x = x * 0x9E3779B1 % 2**32
    x = (x ^ x >> 15) * 0x85EBCA6B % 2**32
    return x ^ x >> 13


def ldpca_matrix(length):
    """Return the matrix that turns source bits into parity."""
    degrees = [[2, 3, 7, 3, 2, 3, 12, 3][i % 8] for i in range(length)]
    slots = sum(degrees)
    pool, pairs, edge = list(range(slots)), Counter(), 0
    copies = np.zeros((slots, length), int)

    def cost(a, b):
        shared = sum(w * pairs[k, a // k, b // k] for k, w in ((16, 1), (4, 8), (1, 64)))
        return 4096 * (a // 32 == b // 32) + 4096 * (a // 4 == b // 4) + shared

    for bit in sorted(range(length), key=degrees.__getitem__):
        cells = []
        for _ in range(degrees[bit]):
            draws = [mix(mix(edge + 1)) * 0x9E3779B1**k % 2**32 for k in range(8)]
            candidates = [edge + (slots - edge) * draw // 2**32 for draw in draws]
            costs = [sum(cost(a, 512 * pool[c] // slots) for a in cells) for c in candidates]
            best = candidates[np.argmin(costs)]
            pool[best], pool[edge] = pool[edge], pool[best]
            copies[pool[edge], bit] = 1
            b = 512 * pool[edge] // slots
            for k in (16, 4, 1):
                pairs.update((k, a // k, b // k) for a in cells)
                pairs.update((k, b // k, a // k) for a in cells)
            cells.append(b)
            edge += 1
    cuts = [-(-slots * int(f"{j:013b}"[::-1], 2) // 8192) for j in range(length)]
    return np.array([copies[cut:].sum(axis=0) % 2 for cut in cuts])


def ldpca_decode(code, ratios, parity, passes):
    """Run sum-product, one check at a time."""
    order = np.argsort(code.cuts[: len(parity)], kind="stable")
    checks = np.split(code.owners, code.cuts[order][1:])
    syndrome = parity[order] ^ np.append(parity[order][1:], 0)
    beliefs, messages = np.clip(ratios, -14, 14).astype(float), [0.0] * len(checks)
    for _ in range(passes):
        for i, bits in enumerate(checks):
            leanings = np.tanh((beliefs[bits] - messages[i]) / 2)
            others = (1 - 2.0 * syndrome[i]) * leanings.prod() / leanings
            new = 2 * np.arctanh(np.clip(others, -1 + 2e-7, 1 - 2e-7))
            np.add.at(beliefs, bits, new - messages[i])
            messages[i] = new
    return (beliefs < 0).astype(np.uint8)


def turbo_order(length):
    return sorted(range(length), key=lambda i: mix(mix(i + 1)))


def turbo_sent(length):
    """Return the encoder and the step of each parity bit."""
    return [
        (encoder, step)
        for turn in range(48)
        for encoder in range(2)
        for step in range(length - 1 - 29 * turn % 48, -1, -48)
    ]


def turbo_shift(state, bit):
    """Return the next state and the parity bit. a[k-1] is the state's lowest bit."""
    a = (bit ^ state >> 2 ^ state >> 3) & 1
    return (state << 1 | a) & 15, (a ^ state ^ state >> 2 ^ state >> 3) & 1


def turbo_parity(bits):
    outputs = [[], []]
    for output, word in zip(outputs, (bits, bits[turbo_order(len(bits))]), strict=True):
        state = 0
        for bit in word.tolist():
            state, parity = turbo_shift(state, bit)
            output.append(parity)
    return [outputs[encoder][step] for encoder, step in turbo_sent(len(bits))]


def _extrinsic(priors, parity):
    branches = np.zeros((3, 2, 16, 16))  # parity (2 if punctured), input, from, to
    for state, bit in np.ndindex(16, 2):
        to, output = turbo_shift(state, bit)
        branches[[output, 2], bit, state, to] = 1
    fits, ones = branches[parity], 1 / (1 + np.exp(np.clip(priors, -16, 16)))[:, None, None]
    steps = fits[:, 0] * (1 - ones) + fits[:, 1] * ones
    forward, backward = [np.eye(16)[0]], [np.ones(16)]
    for early, late in zip(steps[:-1], steps[:0:-1], strict=True):
        for chain, values in ((forward, forward[-1] @ early), (backward, late @ backward[-1])):
            chain.append(values / values.sum())
    sums = np.einsum("ks,kust,kt->uk", forward, fits, backward[::-1]) + 1e-30
    return np.log(sums[0] / sums[1])


def turbo_decode(ratios, parity, passes):
    """Run the two MAP decoders in turn."""
    order, known = turbo_order(len(ratios)), np.full((2, len(ratios)), 2)
    for place, bit in zip(turbo_sent(len(ratios)), parity, strict=False):
        known[place] = bit
    channel, second = np.clip(ratios, -14, 14), np.zeros(len(ratios))
    for _ in range(passes):
        first = _extrinsic(channel + second, known[0])
        second[order] = _extrinsic((channel + first)[order], known[1])
    return (channel + first + second < 0).astype(np.uint8)
