"""Fits the parity that a layered camera sends: python -m research.training.layer_rates CLIP_FOLDER

A block's ideal length is regressed on what the camera knows of it. The result is then scaled
until the wanted share of real codewords decode. It rewrites the core's layer_rates.h.
"""

import argparse
import textwrap
from bisect import bisect_left
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from research.training import layer_snippets
from wzcam.codec.syndrome import Attempt, decode_attempts
from wzcam.modes.layers.model import shipped_model
from wzcam.modes.layers.parity import CHECK_BITS, label_ratios
from wzcam.modes.layers.settings import Part
from wzcam.transport.protocol.codewords import MAX_LABEL_BITS
from wzcam.transport.protocol.layout import BAND_STARTS
from wzcam.transport.protocol.types import Planes
from wzcam_hil.reference import layers as reference
from wzcam_hil.reference import syndrome
from wzcam_hil.reference.checks import index_sum
from wzcam_target import sources

DECODED_SHARES = (0.96, 0.96, 0.94, 0.94)
IDEAL_BITS = 1800  # the most ideal bits in a trial codeword
Reals = NDArray[np.float64]


def needed_bits(seen: layer_snippets.Seen, blocks: NDArray[np.intp]) -> int | None:
    """Return the shortest syndrome that decodes, to 16 bits; None if there is no such codeword."""
    indices = seen.indices[blocks].astype(np.int64)
    by_band = reference.planes_of(indices)
    planes = np.repeat(by_band, np.diff(BAND_STARTS)).astype(np.int32)
    if not 0 < planes.sum() * len(blocks) <= MAX_LABEL_BITS:
        return None
    whole = np.array(syndrome.syndrome(indices, reference.ALL, by_band), np.uint8)
    check = index_sum(indices, range(len(blocks)), reference.ALL) % 2**CHECK_BITS
    ratios = next(label_ratios(seen.mixture, blocks, planes))

    def decodes(bits: int) -> bool:
        (found,) = decode_attempts([Attempt(ratios, whole[:bits], planes, 0, check, CHECK_BITS)])
        return found is not None

    return 16 * bisect_left(range(0, len(whole), 16), True, key=decodes)


def non_negative_fit(terms: Reals, target: Reals, weights: Reals) -> Reals:
    gram, wanted = terms.T @ (terms * weights[:, None]), terms.T @ (target * weights)
    rates = np.zeros(len(gram))
    for _ in range(2000):
        for i in np.flatnonzero(gram.diagonal()):
            rates[i] = max(rates[i] + (wanted[i] - gram[i] @ rates) / gram[i, i], 0)
    return rates


def fit(part: Part, clips: list[list[Planes]], snippets: int) -> list[int]:
    rng, terms, lengths, codewords = np.random.default_rng(1), [], [], []
    for _ in range(snippets):
        frames = layer_snippets.snippet(clips, rng)
        for seen in layer_snippets.climb(frames, part, shipped_model(), rng):
            indices = np.zeros(seen.truth.shape, np.int16)
            indices[:, : seen.grid.count] = seen.indices.T
            blocks = seen.grid.order[seen.coded[seen.grid.order]]
            ideal = seen.mixture.posterior(indices)[2].sum(0)[blocks]
            blocks = blocks[ideal.cumsum() <= IDEAL_BITS][:160]
            if len(blocks) and (needed := needed_bits(seen, blocks)):
                own = [reference.rate_terms(seen.indices[b], seen.levels[b]) for b in blocks]
                terms += own
                lengths += list(ideal[: len(blocks)])
                codewords.append((np.sum(own, 0), needed, ideal[: len(blocks)].sum()))
    table = np.array(terms, np.float64)
    if not part.is_between:  # the classes say it all
        table[:, reference.CLASSES + reference.LEVELS :] = 0
    sizes = table[:, : reference.CLASSES].sum(1)
    rates = non_negative_fit(table, np.array(lengths), 1 / (3 + sizes))
    sums, needs, ideals = map(np.array, zip(*codewords, strict=True))
    guesses = sums @ rates
    scale = np.quantile((needs - reference.MARGIN_BITS) / guesses, DECODED_SHARES[part])
    sent = (scale * guesses + reference.MARGIN_BITS).sum()
    print(
        f"{part.name}: the code needs {needs.sum() / ideals.sum():.2f} times the ideal length, "
        f"and the camera sends {sent / needs.sum():.2f} times that",
        flush=True,
    )
    return [round(16 * scale * rate) for rate in rates]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path)
    parser.add_argument("--snippets", type=int, default=300)
    args = parser.parse_args()
    clips = layer_snippets.load(args.clips)
    lines = [
        "/* Written by research/training/layer_rates.py.",
        " * Sixteenths of a bit, for each part: by an index's",
        " * class; for a block, by its level; and for each unit of its size, by its level. */",
        "static const uint16_t layer_rates[WZ_PARTS][CLASSES + LEVELS + LEVELS] = {",
    ]
    for part in Part:
        row = ", ".join(map(str, fit(part, clips, args.snippets)))
        lines += textwrap.wrap(row + "},", 100, initial_indent="    {", subsequent_indent="     ")
    (sources.path("core") / "layers" / "layer_rates.h").write_text("\n".join([*lines, "};\n"]))


if __name__ == "__main__":
    main()
