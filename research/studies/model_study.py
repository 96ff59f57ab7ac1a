"""Switch off parts of the predictor, one at a time, and measure the bits at equal PSNR.

The networks are not trained again without the part, so each figure is the most that it is worth.
"""

import argparse
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from itertools import islice
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from research.training import corpus
from research.training.replay import Replay, Stage, WatchedFilter
from wzcam.codec import context, weights
from wzcam.codec.model import Model
from wzcam.codec.motion_search import MotionSearch
from wzcam.media.metrics import psnr
from wzcam.transport.protocol.types import Planes

Change = Callable[[], AbstractContextManager[Any]]
STAGES = [0, 1, 2, 4, 7]


def _search_once(
    search: MotionSearch, update: Callable[[MotionSearch], None] = MotionSearch.update
) -> None:
    if not search._searched:
        update(search)


def _forget_errors(
    builder: context.ContextBuilder, blocks: Any, start: Any = context.ContextBuilder.__init__
) -> None:
    blocks.scene.surprise[...] = blocks.scene.surprise.mean()
    start(builder, blocks)


CHANGES: dict[str, tuple[Change, list[int]]] = {
    "seven stages, not four": (nullcontext, list(range(8))),
    "three stages": (nullcontext, [0, 1, 3, 7]),
    "one stage": (nullcontext, [0, 7]),
    "motion searched only after the DC": (
        lambda: patch.object(MotionSearch, "update", _search_once),
        STAGES,
    ),
    "no loop filter": (
        lambda: patch.object(WatchedFilter, "apply", lambda _, __, b: b.pixels),
        STAGES,
    ),
    "no background": (
        lambda: patch.object(context, "recall_background", lambda _, held: held),
        STAGES,
    ),
    "no running error statistics": (
        lambda: patch.object(context.ContextBuilder, "__init__", _forget_errors),
        STAGES,
    ),
}


def measure(snippets: list[list[Planes]], qp: int, stages: list[int], folder: Path) -> np.ndarray:
    """Return the mean log of the ideal bits, and the mean PSNR, leaving out first frames."""
    model, loop_filter = (
        dict(np.load(folder / f"{name}.npz")) for name in ("model", "loop_filter")
    )
    points = []
    for frames in snippets:
        bits = [1000.0]  # about what the headers take

        def watch(stage: Stage, bits: list[float] = bits) -> None:
            if stage.header.number:
                bits.append(float(stage.ideal_bits().sum()))

        replay = Replay(
            frames, qp, Model(model), WatchedFilter(loop_filter), np.random.default_rng(0), watch
        )
        replay.partitions = (stages,)
        qualities = [psnr(a, b) for a, b in zip(frames[1:], replay.run()[1:], strict=True)]
        points.append((np.log(sum(bits)), np.mean(qualities)))
    return np.asarray(np.mean(points, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder of training clips")
    parser.add_argument("--weights", type=Path, help="a folder of other weights to compare")
    arguments = parser.parse_args()
    rng = np.random.default_rng(1000)
    snippets = list(islice(corpus.snippets(corpus.load_clips(arguments.clips), rng), 12))
    shipped = Path(weights.__file__).parent
    whole = measure(snippets, 32, STAGES, shipped)
    more_bits, more_quality = whole - measure(snippets, 36, STAGES, shipped)

    def report(name: str, point: np.ndarray) -> None:
        bits, quality = point - whole
        print(
            f"| {name} | {np.expm1(bits - quality * more_bits / more_quality):+.1%} |", flush=True
        )

    for name, (change, stages) in CHANGES.items():
        with change():
            report(name, measure(snippets, 32, stages, shipped))
    if arguments.weights:
        report("the other weights", measure(snippets, 32, STAGES, arguments.weights))


if __name__ == "__main__":
    main()
