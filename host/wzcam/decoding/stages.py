"""Fetches one stage's indices: by syndromes while that pays, and in the plain code otherwise."""

import math
from collections.abc import Generator
from functools import partial
from typing import cast

import numpy as np

from wzcam.decoding import kernels
from wzcam.decoding.arrays import Indices, Numbers
from wzcam.decoding.model import Mixture
from wzcam.decoding.syndrome import MAX_LABEL_BITS, CodewordDecoder
from wzcam.protocol.layout import BAND_STARTS, positions
from wzcam.protocol.types import Answer, Ask, Codeword, PlainAnswer, PlainAsk, Slice, SyndromeAnswer

R = dict(first=1.1, z=0.0, top=1.0, check=16)


def position_planes(header: Slice) -> Numbers:
    return np.repeat(np.array(header.planes, np.int32), np.diff(BAND_STARTS))


def piece_count(ratios: Indices, expected_bits: float) -> int:
    blocks, width = ratios.shape
    return max(math.ceil(blocks / (MAX_LABEL_BITS // width)), math.ceil(expected_bits / 2500))


def fetch_plain(
    header: Slice, first: int, last: int
) -> Generator[list[Ask], list[Answer], Indices]:
    """Return the (blocks, positions) indices of bands first..last."""
    (answer,) = yield [PlainAsk(first, last, 0, len(header.blocks))]
    return cast(PlainAnswer, answer).indices[:, positions(first, last)]


def fetch_stage(
    header: Slice, first: int, last: int, mixture: Mixture
) -> Generator[list[Ask], list[Answer], tuple[Indices, bool]]:
    count = len(header.blocks)
    planes = np.repeat(np.array(header.planes, np.int32), np.diff(BAND_STARTS))[mixture.wanted]
    indices = np.zeros((count, len(planes)), np.int16)
    if not planes.any():
        return indices, True
    ratios, moments = mixture.label_ratios(planes)
    ratios, moments = ratios[:count], moments[:, :count]
    expected = float(moments[0].sum())
    if expected > 3 * indices.size:
        return (yield from fetch_plain(header, first, last)), False
    pieces = max(math.ceil(count / (MAX_LABEL_BITS // ratios.shape[1])), math.ceil(expected / 2500))
    waiting = []
    for piece in range(pieces):
        decoder = CodewordDecoder(
            Codeword(first, last, pieces, piece), ratios[piece::pieces], planes, R["check"]
        )
        waiting.append((decoder, *moments[:, piece::pieces].sum(1).tolist()))
    for attempt in range(6):
        asks: list[Ask] = []
        for decoder, mean, variance in waiting:
            spread = math.sqrt(variance + (0.05 * mean) ** 2) + 4
            wanted = (
                R["first"] * mean + R["z"] * spread
                if not attempt
                else R["top"] * spread * 2 ** (attempt - 1)
            )
            asks.append(decoder.ask(max(round(wanted), 1)))
        answers = yield asks
        kernels.run_all(
            [
                partial(w[0].attempt, cast(SyndromeAnswer, a))
                for w, a in zip(waiting, answers, strict=True)
            ]
        )
        for decoder, *_ in waiting:
            if decoder.indices is not None:
                indices[decoder.codeword.piece :: pieces] = decoder.indices
        waiting = [w for w in waiting if w[0].indices is None]
        if not waiting:
            return indices, True
        if any(w[0].exhausted for w in waiting):
            break
    return (yield from fetch_plain(header, first, last)), False
