"""Switch off parts of the predictor, one at a time, and measure the bits at equal PSNR.

The networks are not trained again without the part.
"""

import argparse
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from research.training import corpus
from research.training.replay import Replay, Stage
from wzcam.codec import side_information
from wzcam.codec.effort import Effort
from wzcam.codec.loop_filter import Unfiltered
from wzcam.codec.motion_search import MotionSearch
from wzcam.codec.networks import Networks, networks_for
from wzcam.media.metrics import psnr
from wzcam.transport.protocol.types import Planes


class Variant(NamedTuple):
    patched: Callable[[], AbstractContextManager[Any]] = nullcontext
    networks: Networks = networks_for(Effort.DEFAULT)
    stages: tuple[int, ...] = (0, 1, 2, 4, 7)


def _with(owner: object, name: str, value: object) -> Variant:
    return Variant(lambda: patch.object(owner, name, value))


VARIANTS = {
    "the best effort": Variant(networks=networks_for(Effort.BEST)),
    "the fast effort": Variant(networks=networks_for(Effort.FAST)),
    "seven stages, not four": Variant(stages=tuple(range(8))),
    "three stages": Variant(stages=(0, 1, 3, 7)),
    "no loop filter": _with(Unfiltered, "filtered", lambda blocks, _: blocks.pixels),
    "no coarse network": Variant(networks=replace(Variant().networks, coarse=None)),
    "no detail network": Variant(networks=replace(Variant().networks, detail=None)),
    "no motion beyond 16 samples, and no change of light": _with(
        MotionSearch, "reaches_far", False
    ),
    "no stretching of blocks": _with(side_information, "STEEPEST_SLOPE", 0),
}


def measure(snippets: list[list[Planes]], qp: int, variant: Variant) -> np.ndarray:
    """Return the mean log of the ideal bits, and the mean PSNR, leaving out first frames."""
    points = []
    for frames in snippets:
        bits = [1000.0]  # about what the headers take

        def watch(stage: Stage, bits: list[float] = bits) -> None:
            if stage.header.number:
                bits.append(float(stage.ideal_bits().sum()))

        replay = Replay(frames, qp, variant.networks, np.random.default_rng(0), watch)
        replay.partitions = (list(variant.stages),)
        with variant.patched():
            decoded = replay.run()
        qualities = [psnr(a, b) for a, b in zip(frames[1:], decoded[1:], strict=True)]
        points.append((np.log(sum(bits)), np.mean(qualities)))
    return np.asarray(np.mean(points, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder of training clips")
    material, rng = corpus.load_material(parser.parse_args().clips), np.random.default_rng(1000)
    moving = (each[:10] for each in corpus.varied_snippets(material, rng) if len(each) > 1)
    snippets = list(islice(moving, 16))
    whole = measure(snippets, 32, Variant())
    more_bits, more_quality = whole - measure(snippets, 36, Variant())
    for name, variant in VARIANTS.items():
        bits, quality = measure(snippets, 32, variant) - whole
        print(
            f"| {name} | {np.expm1(bits - quality * more_bits / more_quality):+.1%} |", flush=True
        )


if __name__ == "__main__":
    main()
