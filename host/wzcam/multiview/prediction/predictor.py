"""Predicts a slice stage by stage from the camera's own past and from other cameras together."""

import numpy as np

from wzcam.decoding.arrays import Floats, Indices
from wzcam.decoding.loop_filter import Unfiltered
from wzcam.decoding.model import Mixture, Model
from wzcam.decoding.predictor import SlicePredictor
from wzcam.decoding.scene import Scene
from wzcam.multiview.prediction.choice import Chooser
from wzcam.multiview.prediction.networks import JointlyUnfiltered, JointModel
from wzcam.multiview.prediction.opinions import Consensus, Opinion, gather, opinion
from wzcam.multiview.prediction.view_predictor import ViewPredictor
from wzcam.protocol.types import Slice


class JointPredictor(SlicePredictor):
    consensus: Consensus
    """What the last prediction was made from."""

    def __init__(
        self, header: Slice, scene: Scene, model: Model, joint: JointModel, chooser: Chooser
    ) -> None:
        super().__init__(header, scene, model)
        self._header, self._joint, self._chooser = header, joint, chooser
        self._views = [ViewPredictor(header, track, self.blocks) for track in chooser.in_use]
        self._opinions: list[Opinion] = []
        self._surprise = np.zeros_like(self.blocks.surprise)
        self._bits_alone = self._bits_saved = 0.0
        self._shares = np.full(len(self._views), 1e-6)

    def predict(self, wanted: slice) -> Mixture:
        context, motion = self.contexts.build(wanted), self.contexts.motion
        mixture = self._model.predict(context, wanted)
        self._opinions = [opinion(self.blocks, context, mixture, motion.moved[0])]
        for view in self._views:
            context = view.contexts.build(wanted)
            mixture, blend = self._model.predict(context, wanted), view.contexts.motion.moved[0]
            extras = view.carried(motion.candidates, wanted), view.block_inputs()
            self._opinions.append(opinion(view.blocks, context, mixture, blend, extras))
        self.consensus = gather(self._opinions, self._surprise, wanted)
        return self._joint.predict(self.consensus, wanted)

    def absorb(self, mixture: Mixture, indices: Indices) -> Floats:
        bits = super().absorb(mixture, indices)
        blocks, wanted = self.blocks, mixture.wanted
        coded = wanted, slice(blocks.count)
        known = blocks.known[coded]
        # Each source is judged by its own errors, as the ordinary model expects.
        for each in self._opinions:
            each.blocks.surprise[coded] = np.abs(known - each.mean[:, : blocks.count])
        self._surprise[coded] = np.abs(known - self.consensus.context.values[0, :, : blocks.count])
        if self._views:
            alone = self._opinions[0].mixture.posterior(self.indices[wanted])[2, :, : blocks.count]
            self._bits_alone += float(alone.sum())
            self._bits_saved += float(alone.sum() - bits.sum())
            self._shares += self.consensus.shares[1:]
        if wanted.start == 0 and not blocks.scene.frames:
            self._look(known[0] / 8)
        for view in self._views:
            view.advance(wanted.stop)
        return bits

    def finish(self) -> Unfiltered:
        savings = self._bits_saved * self._shares / self._shares.sum()
        guides = tuple(
            self.guides(view.finish(float(saved), self._bits_alone))
            for view, saved in zip(self._views, savings, strict=True)
        )
        return JointlyUnfiltered(**vars(super().finish()), view_guides=guides)

    def _look(self, means: Floats) -> None:
        """A first frame's block means are the first thing that views can be compared with."""
        if self._chooser.look_at_first(self.blocks.numbers, means):
            tracks = self._chooser.in_use
            self._views = [ViewPredictor(self._header, track, self.blocks) for track in tracks]
            self._shares = np.full(len(tracks), 1e-6)
            for view in self._views:
                view.blocks.surprise[0] = self.blocks.steps[0] * (self.blocks.surprise[0] > 0)
