"""Predicts a slice stage by stage from the camera's own past and from other cameras together."""

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.loop_filter import BACKGROUND, OLDER, Unfiltered
from wzcam.codec.model import Mixture
from wzcam.codec.multiview.prediction.choice import Chooser
from wzcam.codec.multiview.prediction.joint_context import (
    Consensus,
    SourceEstimate,
    combine,
    source_estimate,
)
from wzcam.codec.multiview.prediction.networks import JointNetworks
from wzcam.codec.multiview.prediction.view_predictor import ViewPredictor
from wzcam.codec.networks import Networks
from wzcam.codec.predictor import SlicePredictor
from wzcam.codec.restoration import Restorer
from wzcam.codec.scene import Scene
from wzcam.codec.side_information import OWN
from wzcam.transport.protocol.types import Slice


class JointPredictor(SlicePredictor):
    neglected = 0.04
    """The finest positions take the most time. Those with this share of the bits get no view."""
    guiding_saving = 0.03
    """Views that save less of a slice's bits would only mislead the filter."""
    consensus: Consensus
    """What the last prediction was made from."""

    def __init__(
        self,
        header: Slice,
        scene: Scene,
        networks: Networks,
        joint: JointNetworks,
        chooser: Chooser,
    ) -> None:
        super().__init__(header, scene, networks)
        self._header, self._joint, self._chooser = header, joint, chooser
        self._views = [ViewPredictor(header, track, self.blocks) for track in chooser.in_use]
        self._stop = self._views[0].track.positions_worth(self.neglected) if self._views else 64
        self._estimates: list[SourceEstimate] = []
        self._surprise = np.zeros_like(self.blocks.surprise)
        self._bits_alone, self._bits_saved = np.zeros(64, np.float32), 0.0
        self._shares = np.full(len(self._views), 1e-6)

    def predict(self, wanted: slice) -> Mixture:
        self._alone = super().predict(wanted)
        context, motion, model = self.context, self.contexts.motion, self._networks.model
        self._estimates = []
        helped = slice(wanted.start, min(wanted.stop, self._stop))
        if (count := helped.stop - helped.start) <= 0:
            return self._alone
        mixture = Mixture(helped, self._alone.parameters[:, :, :count])
        self._estimates.append(
            source_estimate(self.blocks, context.first(count), mixture, motion.moved[0])
        )
        vectors = motion.candidates[: self.blocks.count, OWN]
        for view in self._views:
            context = view.contexts.build(helped)
            mixture, blend = model.predict(context, helped), view.contexts.motion.moved[0]
            extras = view.carried(vectors, helped), view.block_inputs()
            self._estimates.append(source_estimate(view.blocks, context, mixture, blend, extras))
        self.consensus = combine(self._estimates, self._surprise, helped)
        joint = self._joint.model.predict(self.consensus, helped).parameters
        return Mixture(wanted, np.concatenate([joint, self._alone.parameters[:, :, count:]], 2))

    def revise(self, mixture: Mixture, indices: Indices, ahead: NDArray[np.bool_]) -> Mixture:
        """Views say more than the blocks ahead would, so those count only where there is none."""
        if self._views:
            return mixture
        self._alone = super().revise(mixture, indices, ahead)
        return self._alone

    def absorb(self, mixture: Mixture, indices: Indices) -> Floats:
        self.calibrates = not self._estimates
        bits = super().absorb(mixture, indices)
        blocks, wanted = self.blocks, mixture.wanted
        for view in self._views:
            view.blocks.surprise[wanted] = blocks.surprise[wanted]
        if self._estimates:
            self._judge_sources()
        if self._views:
            alone = self._alone.posterior(self.indices[wanted])[2, :, : blocks.count].sum(1)
            self._bits_alone[wanted] = alone
            self._bits_saved += float(alone.sum() - bits.sum())
        if wanted.start == 0 and not blocks.scene.frames:
            self._look(blocks.known[0, : blocks.count] / np.float32(8))
        for view in self._views:
            view.advance(wanted.stop)
        return bits

    def finish(self) -> Unfiltered:
        savings = self._bits_saved * self._shares / self._shares.sum()
        self._seen = [
            view.finish(float(saved), self._bits_alone)
            for view, saved in zip(self._views, savings, strict=True)
        ]
        return super().finish()

    def _unfiltered(self, guesses: list[Floats], restorer: Restorer) -> Unfiltered:
        if self._seen and self._bits_saved > self.guiding_saving * self._bits_alone.sum():
            guesses[OLDER], guesses[BACKGROUND] = self._seen[-1], self._seen[0]
            restorer = self._joint.loop_filter
        return super()._unfiltered(guesses, restorer)

    def _judge_sources(self) -> None:
        """Each source is told of its own errors, as the ordinary model expects."""
        count = self.blocks.count
        coded = self._estimates[0].mixture.wanted, slice(count)
        known = self.blocks.known[coded]
        for each in self._estimates:
            each.blocks.surprise[coded] = np.abs(known - each.mean[:, :count])
        self._surprise[coded] = np.abs(known - self.consensus.context.values[0, :, :count])
        self._shares += self.consensus.shares[1:]

    def _look(self, means: Floats) -> None:
        """A first frame's block means are the first thing that views can be compared with."""
        if self._chooser.look_at_first(self.blocks.numbers, means):
            tracks = self._chooser.in_use
            self._views = [ViewPredictor(self._header, track, self.blocks) for track in tracks]
            self._shares = np.full(len(tracks), 1e-6)
            # They did not predict the means, so suppose that they would have missed by a step.
            for view in self._views:
                view.blocks.surprise[0] = self.blocks.padded(self.blocks.step[: self.blocks.count])
