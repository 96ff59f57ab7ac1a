"""The live decoder in closed loop, as if the wire format let the host choose blocks to ask for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from research.studies.code_study import polar, shortest
from research.training.codewords import Sample
from research.training.replay import Replay
from wzcam.codec import transform
from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.effort import Effort
from wzcam.codec.interpolation.frames import Interpolation
from wzcam.codec.networks import networks_for
from wzcam.codec.predictor import SlicePredictor
from wzcam.codec.side_information import Moved
from wzcam.codec.stages import piece_count, position_planes
from wzcam.codec.standing_orders import STAGES
from wzcam.codec.syndrome import CHECK_BITS
from wzcam.papers.classic.perceptual import regions, texture_map
from wzcam.transport.protocol.codewords import MAX_LABEL_BITS, syndrome_order
from wzcam.transport.protocol.layout import BANDS, positions
from wzcam.transport.protocol.types import (
    Conditions,
    Exchange,
    PlainAnswer,
    PlainAsk,
    Planes,
    Slice,
    Steering,
)
from wzcam_hil.reference.syndrome import label_bits

Ranks = NDArray[np.intp]
_LIST_BITS = 5  # what picking among 32 candidates can save on the ideal length


@dataclass(frozen=True)
class Labels:
    """One stage's label bits. Every array is by rank."""

    ratios: Indices
    bits: NDArray[np.uint8]
    expected_bits: Floats
    ideal_bits: Floats

    def cost(self, ranks: Ranks) -> NDArray[np.float64]:
        """Return the shortest syndromes that decode these blocks, and their checks, in bits."""
        pieces = piece_count(len(ranks), self.bits.shape[1], self.expected_bits[ranks].sum())
        length = 0.0
        for piece in (ranks[start::pieces] for start in range(pieces)):
            ideal_bits = float(self.ideal_bits[piece].sum())
            sample = Sample(self.ratios[piece].ravel(), self.bits[piece].ravel(), ideal_bits)
            decodes = polar(syndrome_order(MAX_LABEL_BITS), sample)
            length += shortest(decodes, max(ideal_bits - _LIST_BITS, 1))[0]
        return np.array([length, pieces * CHECK_BITS])


@dataclass(frozen=True)
class Choice:
    """How to save bits after the first frame, which is the same under every choice."""

    whole_stages: int = len(STAGES)  # later ones are asked for only in the perceptual region
    more_qp: int = 0
    threshold_scale: float = 1


class BlockChoiceReplay(Replay):
    """Plays one grey snippet. After the first frame, `watch` sees each stage and who is asked."""

    def __init__(
        self, frames: list[Planes], qp: int, choice: Choice, watch: Callable[[Labels, Ranks], None]
    ) -> None:
        super().__init__(frames, qp, networks_for(Effort.DEFAULT), np.random.default_rng(0))
        self._choice, self._watch_labels = choice, watch
        self.header_bits = self.map_bits = self.blocks_coded = self.blocks_left = 0

    def steer(self, key: bool, conditions: Conditions) -> Steering:
        choice = Choice() if key else self._choice
        steering = self._steerer.steer(key, self._settings.qp + choice.more_qp)
        return replace(
            steering,
            near_threshold=round(steering.near_threshold * choice.threshold_scale),
            far_threshold=round(steering.far_threshold * choice.threshold_scale),
        )

    def decode(self, header: Slice) -> Exchange:
        count = len(header.blocks)
        (answer,) = yield [PlainAsk(0, BANDS - 1, 0, count)]
        indices = cast(PlainAnswer, answer).indices
        if header.number:
            self.header_bits += header.header_bits
            self.blocks_coded += count
        if count:
            predictor = SlicePredictor(header, self._scene, self.networks)
            asked = np.ones(count, bool)
            for number, bands in enumerate(STAGES):
                if header.number and number == self._choice.whole_stages:
                    # A settling block has no later chance to be put right.
                    asked = self._region(header, predictor) | header.settled
                    self.blocks_left += int(np.count_nonzero(~asked))
                self._fetch(header, predictor, positions(*bands), indices, asked)
            self._slices.append(predictor.finish())
        return indices

    def _fetch(
        self,
        header: Slice,
        predictor: SlicePredictor,
        wanted: slice,
        indices: Indices,
        asked: NDArray[np.bool_],
    ) -> None:
        mixture, count = predictor.predict(wanted), len(indices)
        predictor.absorb(mixture, indices[:, wanted])
        planes = position_planes(header)[wanted]
        if header.number and planes.any() and asked.any():
            ratios, moments = mixture.label_ratios(planes)
            bits = label_bits(indices.astype(np.int64), range(64)[wanted], header.planes)
            labels = Labels(
                ratios[:count],
                bits.astype(np.uint8).reshape(count, -1),
                moments[0, :count],
                mixture.posterior(predictor.indices[wanted])[2, :, :count].sum(0),
            )
            self._watch_labels(labels, np.flatnonzero(asked))
        predictor.guess(mixture, np.flatnonzero(~asked))

    def _region(self, header: Slice, predictor: SlicePredictor) -> NDArray[np.bool_]:
        """Return the region by rank. The last two pictures, moved, stand for the two references."""
        blocks, motion = predictor.blocks, predictor.contexts.motion
        motion.predict(64)
        moved, known = Moved(*motion.moved), blocks.known_count
        last = self._scene.picture.planes()
        rows, columns = self.layout.row[header.blocks], self.layout.column[header.blocks]

        def paint(coefficients: Floats) -> tuple[Floats]:
            luma = last[0].astype(np.float32)
            tiles = luma.reshape(len(luma) // 8, 8, -1, 8).swapaxes(1, 2)
            tiles[rows, columns] = transform.to_pixels(coefficients, blocks.count) + 128
            return (luma,)

        guess = paint(np.concatenate([blocks.known[:known], moved.fitted[known:]]))
        texture = texture_map(self._frames[header.number][0])
        vectors = -motion.search.vectors[0][self.layout.grids[0]]
        no_cost = np.zeros(texture.shape, np.float32)
        side = Interpolation(paint(moved.older), paint(moved.overlapped), guess, vectors, no_cost)
        now = (guess[0].clip(0, 255).astype(np.uint8),)
        region = regions(side, last, now, texture, position=1)
        # The texture map goes up and the region comes down, for macroblocks with a coded block.
        self.map_bits += 2 * len(set(zip(rows // 2, columns // 2, strict=True)))
        return np.asarray(region[rows // 2, columns // 2])
