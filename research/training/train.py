"""Train the live decoder's networks, in rounds, each on what the last round's networks decode."""

from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from research.training import corpus
from research.training.coarse_network import CoarseNetwork
from research.training.fitting import fit, set_up
from research.training.gathering import Gatherer, Weights
from research.training.model_network import ModelNetwork
from research.training.restoring_network import DetailNetwork, FilterNetwork, RestoringNetwork


class Lesson(NamedTuple):
    share: float  # of all samples that the round's snippets give
    steps: int
    rate: float = 3e-3


ROUNDS: tuple[tuple[int, Mapping[str, Lesson]], ...] = (
    (60, {"model": Lesson(1, 800, 5e-3)}),
    (
        200,
        {
            "model": Lesson(0.7, 1000, 4e-3),
            "coarse": Lesson(1.5, 1800),
            "loop_filter": Lesson(1.5, 3100),
            "detail": Lesson(1.5, 1800),
        },
    ),
    (
        1000,
        {
            "model": Lesson(0.35, 4000, 4e-3),
            "coarse": Lesson(1.3, 12_000),
            "loop_filter": Lesson(1.1, 42_000),
            "detail": Lesson(1, 14_000),
        },
    ),
    (100, {"model": Lesson(1, 1000), "refinement": Lesson(1.3, 1500)}),
    (800, {"model": Lesson(1.2, 18_000, 3e-3), "refinement": Lesson(0.9, 10_000, 2e-3)}),
)
"""How many snippets are decoded, and what each network then learns from them."""

BATCHES = {"model": 4096, "coarse": 16, "loop_filter": 6, "detail": 6, "refinement": 6}


class Pupils:
    def __init__(self) -> None:
        self._filter, self._refining = FilterNetwork(depth=6), RestoringNetwork(depth=4)
        self.by_name: dict[str, ModelNetwork | CoarseNetwork | RestoringNetwork] = {
            "model": ModelNetwork(),
            "coarse": CoarseNetwork(),
            "loop_filter": self._filter,
            "detail": DetailNetwork(depth=4),
            "refinement": self._refining,
        }

    def start_refinement(self) -> None:
        """Its task is much like the loop filter's, so it starts from the first layers of that."""
        self._refining.convolutions.adopt(self._filter.export())

    def export(self) -> dict[str, Weights]:
        found: dict[str, Weights] = {name: each.export() for name, each in self.by_name.items()}
        return found | {"quick_filter": self._filter.export_quick()}


def main() -> None:
    arguments = set_up(__doc__)
    material, pupils = corpus.load_material(arguments.clips), Pupils()
    for number, (snippets, lessons) in enumerate(ROUNDS):
        rng = np.random.default_rng(number)
        if "refinement" in lessons and "refinement" not in ROUNDS[number - 1][1]:
            pupils.start_refinement()
        shares = {name: lesson.share for name, lesson in lessons.items()}
        gatherer = Gatherer(pupils.export(), shares, rng)
        for frames in islice(corpus.varied_snippets(material, rng), snippets):
            gatherer.decode(frames)
        for name, lesson in lessons.items():
            pupil, samples = pupils.by_name[name], gatherer.samples(name)
            loss = fit(pupil, pupil.loss, samples, lesson.steps, BATCHES[name], lesson.rate)
            print(f"round {number}, {name}: {len(samples)} samples, loss {loss:.4f}", flush=True)
        for name, arrays in pupils.export().items():
            np.savez(arguments.output / f"{name}.npz", allow_pickle=False, **arrays)


if __name__ == "__main__":
    main()
