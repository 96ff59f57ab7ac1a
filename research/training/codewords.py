"""Real codewords, with the model's likelihoods for their bits, for studying syndrome codes."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from research.training import corpus
from research.training.replay import Replay, Stage
from wzcam.codec import kernels
from wzcam.codec.arrays import Indices
from wzcam.codec.effort import Effort
from wzcam.codec.networks import networks_for
from wzcam.codec.stages import piece_count, position_planes


@dataclass(frozen=True)
class Sample:
    ratios: Indices
    bits: NDArray[np.uint8]
    ideal_bits: float  # of the indices, under the model

    @property
    def support(self) -> NDArray[np.float64]:
        """Each bit's log-likelihood ratio in favour of its true value, in nats."""
        return np.asarray(self.ratios / kernels.lib.WZ_LLR_UNIT * (1 - 2.0 * self.bits))


def collect(clips: Path, snippets: int, seed: int) -> list[Sample]:
    """Decode training snippets, and keep one codeword of about every third stage."""
    rng = np.random.default_rng(seed)
    samples = []

    def watch(stage: Stage) -> None:
        planes = position_planes(stage.header)[stage.mixture.wanted]
        if rng.random() > 0.3 or not planes.any():
            return
        count = stage.indices.shape[1]
        ratios, moments = stage.mixture.label_ratios(planes)
        labels = stage.indices & (1 << planes[:, None]) - 1
        labels ^= labels >> 1
        bits = [
            label >> bit & 1 for label, n in zip(labels, planes, strict=True) for bit in range(n)
        ]
        piece = slice(0, count, piece_count(count, planes.sum(), moments[0, :count].sum()))
        ideal_bits = float(stage.ideal_bits()[piece].sum())
        samples.append(
            Sample(ratios[piece].ravel(), np.array(bits, np.uint8).T[piece].ravel(), ideal_bits)
        )

    networks = networks_for(Effort.DEFAULT)
    for frames in islice(corpus.snippets(corpus.load_clips(clips), rng), snippets):
        Replay(frames[:12], int(rng.integers(24, 41)), networks, rng, watch).run()
    return samples
