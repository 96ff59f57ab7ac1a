"""Train the joint model and the joint loop filter, on rigs of cameras made from single clips."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from research.training import corpus, joint_network, restoring_network
from research.training.fitting import fit, set_up
from research.training.gathering import WatchedRestorer
from research.training.joint_network import JointNetwork
from research.training.joint_replay import JointReplay, decoded_alone
from research.training.replay import Stage
from research.training.restoring_network import RestoringNetwork
from research.training.rigs import Clips, rig
from wzcam.codec import weights
from wzcam.codec.multiview.prediction.networks import JointModel, JointNetworks
from wzcam.codec.restoration import GuidedBlocks, Restorer
from wzcam.codec.scene import Picture
from wzcam.transport.protocol.types import Planes

ROUNDS = ((80, 2500, 500, 1.0), (1200, 50000, 2000, 1.0), (550, 14000, 3500, 0.3))
"""Snippets decoded, steps for the model and for the filter, and the pace of learning."""


class Snippet(NamedTuple):
    frames: list[Planes]
    views: list[list[Planes]]  # decoded
    qp: int


def snippets(clips: Clips, rng: np.random.Generator) -> Iterator[Snippet]:
    """Yield stills and short runs for ever. A few have no view, or one of another scene."""
    while True:
        count = int(rng.choice([1, 4, 7], p=[0.55, 0.3, 0.15]))
        views = rng.choice([0, 1, 2], p=[0.08, 0.57, 0.35] if count == 1 else [0, 0.72, 0.28])
        frames, *others = rig(clips, rng, int(views), count)
        if others and rng.random() < 0.07:
            others[-1] = rig(clips, rng, 0, count)[0]
        qp = int(rng.triangular(16, 32, 48))
        qps = (qp + rng.choice([0, 0, 0, 0, -3, 3, -8, 8], len(others))).clip(0, 51).tolist()
        decoded = [decoded_alone(*each, rng) for each in zip(others, qps, strict=True)]
        yield Snippet(frames, decoded, qp)


def chained(
    clips: Clips, rng: np.random.Generator, model: JointNetwork, cnn: RestoringNetwork
) -> Iterator[Snippet]:
    """Like `snippets`, but with some pairs of views whose errors are alike.

    That is so when one was decoded with the other's help, as in a row of cameras.
    """
    networks = JointNetworks(JointModel(model.export()), Restorer(cnn.export()))
    for snippet in snippets(clips, rng):
        if len(snippet.views) == 1 and rng.random() < 0.05:
            snippet.views.append(snippet.views[0])
        elif len(snippet.views) == 1 and rng.random() < 0.35:
            frames, near, far = rig(clips, rng, 2, len(snippet.frames), in_a_row=True)
            far = decoded_alone(far, snippet.qp, rng)
            near = JointReplay(near, [far], snippet.qp, networks, rng).run()
            snippet = Snippet(frames, [near, far][: rng.choice([1, 2, 2, 2])], snippet.qp)
        yield snippet


def gather(
    played: Iterator[Snippet], model: JointNetwork, cnn: RestoringNetwork, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Decode snippets with the networks as they are; return samples for each."""
    rows: list[np.ndarray] = []
    patches: list[np.ndarray] = []
    loop_filter = WatchedRestorer(cnn.export())
    joint = JointNetworks(JointModel(model.export()), loop_filter)

    def keep_rows(stage: Stage) -> None:
        rows.append(joint_network.sample(stage, rng, 0.8 if stage.header.number else 0.5))

    def keep_patches(picture: Picture, blocks: GuidedBlocks) -> None:
        layout, source = replay.layout, replay.source
        patches.append(restoring_network.sample(layout, picture, blocks, source, 1.3, rng))

    loop_filter.watch = keep_patches
    for frames, views, qp in played:
        replay = JointReplay(frames, views, qp, joint, rng, keep_rows)
        replay.joins_at = 2 * (len(frames) > 2 and rng.random() < 0.1)
        replay.run()
    return np.concatenate(rows), np.concatenate(patches)


def first_filter() -> RestoringNetwork:
    """Return the ordinary filter, which has yet to learn what two of its guides now are."""
    ordinary = weights.load("loop_filter")
    cnn = RestoringNetwork(sum(name.startswith("kernel") for name in ordinary))
    cnn.adopt(ordinary)
    return cnn


def main() -> None:
    arguments = set_up(__doc__)
    clips, rng = corpus.load_clips(arguments.clips), np.random.default_rng(0)
    model, cnn = JointNetwork(), first_filter()
    for number, (count, model_steps, filter_steps, pace) in enumerate(ROUNDS):
        last = number == len(ROUNDS) - 1
        played = chained(clips, rng, model, cnn) if last else snippets(clips, rng)
        rows, patches = gather(islice(played, count), model, cnn, rng)
        print(f"round {number}: {len(rows)} coefficients, {len(patches)} patches", flush=True)
        loss = fit(model, model.loss, rows, model_steps, 2048, 4e-3 * pace)
        print(f"  model loss {loss:.4f}", flush=True)
        loss = fit(cnn, cnn.loss, patches, filter_steps, 6, 1e-3 * pace)
        print(f"  filter loss {loss:.4f}", flush=True)
        np.savez(arguments.output / "joint_model.npz", allow_pickle=False, **model.export())
        np.savez(arguments.output / "joint_filter.npz", allow_pickle=False, **cnn.export())


if __name__ == "__main__":
    main()
