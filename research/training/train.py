"""Train the correlation model and the loop filter, in rounds, each on the last round's decodes."""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import torch

from research.training import corpus, filter_network, model_network
from research.training.filter_network import FilterNetwork
from research.training.model_network import ModelNetwork
from research.training.replay import Replay, Stage, WatchedFilter
from wzcam.codec import weights
from wzcam.codec.arrays import Floats
from wzcam.codec.loop_filter import Unfiltered
from wzcam.codec.model import Model
from wzcam.codec.scene import Picture
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import Planes

ROUNDS = ((30, 1500, 0), (80, 4000, 3000), (450, 45000, 25000))
"""Snippets decoded, then steps for the model and for the filter."""


def gather(
    clips: list[list[Planes]], count: int, model: ModelNetwork, cnn: FilterNetwork, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Decode `count` snippets with the networks as they are; return samples for each."""
    rng = np.random.default_rng(seed)
    share = min(1.0, 300 / count)
    rows: list[np.ndarray] = []
    patches: list[np.ndarray] = []
    running, loop_filter = Model(model.export()), WatchedFilter(cnn.export())

    def keep_rows(stage: Stage) -> None:
        rows.append(model_network.sample(stage, rng, share))

    def keep_patches(
        layout: BlockLayout, picture: Picture, blocks: Unfiltered, source: Floats
    ) -> None:
        patches.append(filter_network.sample(layout, picture, blocks, source, rng, 1.5 * share))

    for frames in islice(corpus.snippets(clips, rng), count):
        layout = BlockLayout(corpus.WIDTH, corpus.HEIGHT, len(frames[0]) > 1)
        loop_filter.watch = partial(keep_patches, layout)
        qp = int(rng.triangular(14, 32, 48)) if rng.random() < 0.95 else int(rng.integers(52))
        Replay(frames, qp, running, loop_filter, rng, keep_rows).run()
    return np.concatenate(rows), np.concatenate(patches)


def fit(
    network: torch.nn.Module,
    loss: Callable[[torch.Tensor], torch.Tensor],
    samples: np.ndarray,
    steps: int,
    batch: int,
    rate: float,
) -> float:
    """Return the mean loss over the last tenth of the steps."""
    data = torch.from_numpy(samples)
    optimiser = torch.optim.AdamW(
        network.parameters(), rate, (0.9, 0.99), weight_decay=0.01, fused=True
    )
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, rate, steps, pct_start=0.05, anneal_strategy="linear", cycle_momentum=False
    )
    losses = []
    for _ in range(steps):
        value = loss(data.index_select(0, torch.randint(len(data), (batch,))))
        optimiser.zero_grad()
        value.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        optimiser.step()
        schedule.step()
        losses.append(value.item())
    return float(np.mean(losses[-steps // 10 :]))


def set_up(description: str | None) -> argparse.Namespace:
    """Read a training script's arguments, and make PyTorch repeatable."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("clips", type=Path, help="a folder of training clips")
    parser.add_argument("-o", "--output", type=Path, default=Path(weights.__file__).parent)
    arguments = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    return arguments


def main() -> None:
    arguments = set_up(__doc__)
    clips = corpus.load_clips(arguments.clips)
    model, cnn = ModelNetwork(), FilterNetwork()
    for number, (snippets, model_steps, filter_steps) in enumerate(ROUNDS):
        rows, patches = gather(clips, snippets, model, cnn, number)
        print(f"round {number}: {len(rows)} coefficients, {len(patches)} patches", flush=True)
        print(
            f"  model loss {fit(model, model.loss, rows, model_steps, 2048, 6e-3):.4f}", flush=True
        )
        if filter_steps:
            print(
                f"  filter loss {fit(cnn, cnn.loss, patches, filter_steps, 16, 3e-3):.4f}",
                flush=True,
            )
        np.savez(arguments.output / "model.npz", allow_pickle=False, **model.export())
        np.savez(arguments.output / "loop_filter.npz", allow_pickle=False, **cnn.export())


if __name__ == "__main__":
    main()
