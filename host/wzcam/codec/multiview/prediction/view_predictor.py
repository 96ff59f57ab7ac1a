"""Predicts a slice from one other camera, as the decoder would from its own last picture."""

import numpy as np

from wzcam.codec import transform
from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.context import ContextBuilder
from wzcam.codec.motion_search import SHIFTS, MotionSearch
from wzcam.codec.multiview.prediction.track import Matches, Track
from wzcam.codec.predictor import SURPRISE_MEMORY
from wzcam.codec.scene import CodedBlocks
from wzcam.codec.side_information import MotionHypotheses
from wzcam.transport.protocol.types import Slice

SEARCH_NOISE = 0.2  # samples by which a vector is off
ALONG_PRICE = 0.6  # the penalty for a vector that strays in the direction that depth moves it
ACROSS_PRICE = 1.5  # the penalty for one that strays across that direction
FRESH_LEEWAY = 2.0  # variances of extra room, where there is no last disparity to expect
_STEPS = np.indices((2 * SHIFTS, 2 * SHIFTS), np.float32).reshape(2, -1) - SHIFTS


class DisparitySearch(MotionSearch):
    """The motion search, run on another camera's picture and held to the cameras' geometry."""

    reaches_far = False

    def __init__(self, blocks: CodedBlocks, track: Track) -> None:
        super().__init__(blocks)
        reach = SHIFTS // 2 - 2
        self._modelled = track.geometry.expected(track.places[self._numbers]).clip(-reach, reach)
        self._variances, self._axes = np.linalg.eigh(track.geometry.scatter)
        searched = track.searched[self._numbers]
        self._fresh = 2 * np.count_nonzero(searched) < len(searched)
        self._expected[~searched] = self._modelled[~searched]
        # Skipped blocks stand still, so they keep their disparity.
        self.vectors[...] = track.scene.vectors
        self.unbound: Floats = self.vectors[0].copy()
        """The narrow field before it was drawn to the geometry, which is fitted to it."""

    def _choose(self, floors: Floats, evidence: float) -> Floats:
        found = super()._choose(floors, evidence)
        self.unbound[self._numbers] = found[0]
        across = self._axes[:, 0]
        pull = SEARCH_NOISE**2 / (SEARCH_NOISE**2 + self._variances[0])
        found -= pull * ((found - self._modelled) @ across)[..., None] * across
        return np.asarray(found.clip(-SHIFTS // 2, SHIFTS // 2 - 1))

    def _prices(self, strength: float) -> Indices:
        across, along = (self._axes.T.astype(np.float32) @ _STEPS) ** 2
        thin, long = self._variances.tolist()
        leeway = 2 + (FRESH_LEEWAY * long if self._fresh else 0)
        price = ALONG_PRICE * np.log1p(along / leeway)
        price += ACROSS_PRICE * np.log1p(across / (2 * thin + 0.3))
        return np.asarray(strength * price, np.int16)


class DisparityHypotheses(MotionHypotheses):
    def __init__(self, blocks: CodedBlocks, search: DisparitySearch) -> None:
        super().__init__(blocks, search)
        self._earlier = search.vectors[0, blocks.numbers]

    def _older_vectors(self, candidates: Floats) -> Floats:
        """There is no older picture, so this candidate is the stage before's vector."""
        earlier, self._earlier = self._earlier, candidates[:, 0].copy()
        return np.asarray(earlier)


REFITS = {1: 2, 3: 1, 10: 1}
"""How often a new track is fitted and searched again, once so many positions are known."""


class ViewPredictor:
    """`own` is the slice as the camera's own predictor knows it."""

    def __init__(self, header: Slice, track: Track, own: CodedBlocks) -> None:
        self.track = track
        self.blocks = blocks = CodedBlocks.of_slice(header, track.scene)
        blocks.known = own.known
        # A block that has come to rest is no easier to tell from another camera.
        blocks.settled = np.zeros_like(own.settled)
        track.scene.step[blocks.numbers] = blocks.step[: blocks.count]
        self._refits = REFITS if track.worth_fitting(blocks.count) else {}
        self._start()

    def advance(self, known_count: int) -> None:
        """Take note that more positions are known."""
        self.blocks.known_count = known_count
        for _ in range(self._refits.get(known_count, 0)):
            self.contexts.motion.predict(known_count)
            matches = self._matches(self.contexts.motion.moved[0])
            self.track.scene.vectors[...] = self._search.vectors
            self.track.fit(matches, 1)
            self.track.lay_over()
            self._start()

    def carried(self, motion: Floats, wanted: slice) -> Floats:
        """Return what the view missed in the last frame, moved by the camera's own motion.

        Added to the view, it gives the camera's last picture plus the view's change since.
        """
        blocks, missed = self.blocks, self.track.missed
        y, x = np.rint(motion.T).astype(np.int32)
        origins = blocks.origins + y * missed.stride + x
        return missed.coefficients(origins, blocks.columns)[wanted]

    def block_inputs(self) -> Floats:
        """Return whether each block has the view, has been matched before, and lies inside."""
        blocks, track = self.blocks, self.track
        depth = track.depth_inside(blocks.numbers, self._search.vectors[1, blocks.numbers])
        present = ~blocks.chroma | (len(track.planes) > 1)
        rows = [present, track.searched[blocks.numbers], (depth / 8).clip(-1, 1)]
        return blocks.padded(np.array(rows))

    def finish(self, saved_bits: float, bits: Floats) -> Floats:
        """Search once more, leave what was learnt in the track, and return the last prediction."""
        blocks, track = self.blocks, self.track
        scene, numbers, count = track.scene, blocks.numbers, blocks.count
        moved = self.contexts.motion.predict_last()
        memory = np.where(track.searched[numbers], SURPRISE_MEMORY, 0)[:, None]
        scene.surprise[numbers] = (
            memory * scene.surprise[numbers] + (1 - memory) * blocks.surprise.T[:count]
        )
        scene.drift[numbers] = (blocks.known[0] - moved.blend[0])[:count]
        scene.vectors[:, numbers] = self._search.vectors[:, numbers]
        predicted = moved.fitted.copy()
        predicted[0] = moved.blend[0]
        missed = transform.to_pixels(blocks.known - predicted, count)
        track.note(self._matches(predicted), missed, saved_bits, bits)
        predicted[0] = blocks.known[0]
        return predicted

    def _start(self) -> None:
        self.track.scene.background_frames[:] = 0  # so that the background is the view itself
        self._search = DisparitySearch(self.blocks, self.track)
        self.contexts = ContextBuilder(self.blocks, DisparityHypotheses(self.blocks, self._search))

    def _matches(self, predicted: Floats) -> Matches:
        blocks = self.blocks
        count, known = blocks.count, blocks.known[: blocks.known_count]

        def energy(values: Floats) -> Floats:
            edges = (values[0] - blocks.mean_of_sides(values[0])) * (blocks.coded_sides > 0)
            return np.asarray(edges**2 + (values[1:] ** 2).sum(0))

        contrast, misfit = energy(known), energy(known - predicted[: len(known)])
        trust = contrast / (contrast + 3 * misfit + 8 * blocks.noise_floor())
        vectors = self._search.unbound[blocks.numbers]
        means, matched = np.stack([known[0, :count], predicted[0, :count]]) / np.float32(8)
        return Matches(blocks.numbers, vectors, np.square(trust[:count]), means, matched)
