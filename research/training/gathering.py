"""Decodes snippets with the networks as they are, and keeps samples for each to learn from."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from research.training import coarse_network, model_network, restoring_network
from research.training.replay import ROUND_CHANCES, Replay, Stage
from wzcam.codec.arrays import Floats
from wzcam.codec.convolution import ConvolutionalNetwork
from wzcam.codec.indices import pictures
from wzcam.codec.model import Model
from wzcam.codec.networks import Networks
from wzcam.codec.refinement import Refiner
from wzcam.codec.restoration import GuidedBlocks, Restorer
from wzcam.codec.scene import Picture
from wzcam.codec.spatial_prediction import COARSE
from wzcam.transport.protocol.types import Planes

Weights = Mapping[str, Floats]
PLAIN_SHARE = 0.14  # of the snippets, that are decoded with no spatial prediction, as at low effort


class WatchedRestorer(Restorer):
    watch: Callable[[Picture, GuidedBlocks], None]

    def restore(self, picture: Picture, blocks: GuidedBlocks) -> Floats:
        self.watch(picture, blocks)
        return super().restore(picture, blocks)


def random_qp(rng: np.random.Generator) -> int:
    return int(rng.triangular(17, 32, 46)) if rng.random() < 0.95 else int(rng.integers(52))


class Gatherer:
    """`shares` names the networks that want samples, with the share of all that each is to get."""

    def __init__(
        self, weights: Mapping[str, Weights], shares: Mapping[str, float], rng: np.random.Generator
    ) -> None:
        self._shares, self._rng = shares, rng
        self._samples: dict[str, list[np.ndarray]] = defaultdict(list)
        model = Model(weights["model"])
        loop_filter, detail = (self._watched(name, weights) for name in ("loop_filter", "detail"))
        self._whole = Networks(model, loop_filter, ConvolutionalNetwork(weights["coarse"]), detail)
        self._refining = WatchedRestorer(weights["refinement"])
        self._plain = Networks(model, Restorer(weights["quick_filter"]))

    def _watched(self, name: str, weights: Mapping[str, Weights]) -> Restorer:
        restorer = WatchedRestorer(weights[name])
        restorer.watch = partial(self._keep_patches, name)
        return restorer

    def decode(self, frames: list[Planes]) -> None:
        networks = self._plain if self._rng.random() < PLAIN_SHARE else self._whole
        self.replay = Replay(frames, random_qp(self._rng), networks, self._rng, self._keep_stage)
        if networks is self._whole:
            self.replay.round_chances = ROUND_CHANCES
        decoded = self.replay.run()
        if "refinement" in self._shares and networks is self._whole:
            self._refine(decoded)

    def _refine(self, decoded: list[Planes]) -> None:
        replay, refiner = self.replay, Refiner(self.replay.layout)
        numbers = [number for number in replay.verified if number < len(decoded)]
        for number in numbers:
            verified = pictures.Picture.of_slices(replay.verified[number], replay.layout.count)
            refiner.add(decoded[number], verified.rows)

        def keep(picture: Picture, blocks: GuidedBlocks) -> None:
            # Some pictures have nothing to refine, so each is known by its samples.
            luma = picture.planes()[0]
            number = next(n for n in reversed(numbers) if np.array_equal(decoded[n][0], luma))
            replay.source = replay.source_of(number)
            self._keep_patches("refinement", picture, blocks)

        self._refining.watch = keep
        refiner.release(len(refiner), self._refining)

    def samples(self, name: str) -> np.ndarray:
        """Return a network's samples, and forget them."""
        return np.concatenate(self._samples.pop(name))

    def _keep_stage(self, stage: Stage) -> None:
        # First frames come in the plain code, so only their pictures matter.
        worth = 1 if stage.header.number else 0.3
        if share := self._shares.get("model"):
            self._samples["model"].append(model_network.sample(stage, self._rng, worth * share))
        share = self._shares.get("coarse")
        if share and stage.known_counts.any() and stage.mixture.wanted.start < COARSE:
            patches = coarse_network.sample(self.replay.layout, stage, worth * share, self._rng)
            self._samples["coarse"].append(patches)

    def _keep_patches(self, name: str, picture: Picture, blocks: GuidedBlocks) -> None:
        if share := self._shares.get(name):
            layout, source = self.replay.layout, self.replay.source
            patches = restoring_network.sample(layout, picture, blocks, source, share, self._rng)
            self._samples[name].append(patches)
