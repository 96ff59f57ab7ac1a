"""Fit the weights of the classic profile's correlation model.

    python -m research.training.classic_noise CLIP_FOLDER

It minimises the ideal length of the bins that are sent, over all matrices, and prints the weights.
"""

import argparse
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from research.training import corpus
from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import interpolate
from wzcam.media import stills
from wzcam.papers.classic import noise
from wzcam.papers.classic.noise import Laplacian
from wzcam.papers.classic.quantiser import bin_edges, bit_planes, quantise
from wzcam.papers.classic.settings import KEY_QPS
from wzcam.papers.classic.transform import GAINS, to_bands
from wzcam.transport.protocol.types import Planes

FRAMES = 96


@dataclass(frozen=True)
class Sample:
    """One frame's sent coefficients, in orthonormal units."""

    clues: Floats
    centre: Floats
    low: Floats
    high: Floats

    def bits(self, weights: Floats) -> float:
        model = Laplacian(self.centre, np.sqrt(2 / (weights @ self.clues)))
        return float(1 - model.log_mass(self.low, self.high).mean() / np.log(2))


def sample(before: Planes, frame: Planes, after: Planes, qi: int) -> Sample:
    qp, shapes = KEY_QPS[qi - 1], [frame[0].shape]
    keys = [
        stills.decode("h264", stills.encode("h264", k[:1], qp), shapes) for k in (before, after)
    ]
    side = interpolate(keys[0], keys[1])
    sent = np.flatnonzero(bit_planes(qi)).tolist()
    bands, bins = to_bands(frame[0]), []
    for band in sent:
        edges = bin_edges(band, bit_planes(qi)[band], max(int(np.abs(bands[band]).max()), 1))
        symbols = quantise(bands[band], edges)
        bins.append(np.stack([edges[symbols], edges[1:][symbols]]) / GAINS[band])
    clues = np.broadcast_arrays(*noise.clues(side.guess[0], side.earlier[0], side.later[0], qp))
    centre = (to_bands(side.guess[0]) / GAINS[:, None])[sent].ravel()
    flat = np.array([clue[sent].ravel() for clue in clues], np.float32)
    return Sample(flat, centre, *np.concatenate(bins, axis=1))


def fit(samples: list[Sample]) -> Floats:
    """Coordinate descent on the mean log length, so that still frames count like busy ones."""

    def cost(weights: Floats) -> float:
        return float(np.mean([np.log(each.bits(weights) + 0.01) for each in samples]))

    weights, least = noise.WEIGHTS, cost(noise.WEIGHTS)
    for factor in (2, 2, 2, 1.4, 1.4, 1.15):
        for change in np.concatenate([np.eye(len(weights)), -np.eye(len(weights))]):
            trial = (weights * factor**change).astype(np.float32)
            if (found := cost(trial)) < least:
                weights, least = trial, found
    print(f"ideal length {np.expm1(least - cost(noise.WEIGHTS)):+.1%} against the present weights")
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path)
    clips = corpus.load_clips(parser.parse_args().clips)
    snippets = (s for s in corpus.snippets(clips, np.random.default_rng(0)) if len(s) >= 3)
    samples = [
        sample(frames[0], frames[1], frames[2], number % len(KEY_QPS) + 1)
        for number, frames in enumerate(islice(snippets, FRAMES))
    ]
    print("WEIGHTS =", [float(f"{weight:.2g}") for weight in fit(samples)])


if __name__ == "__main__":
    main()
