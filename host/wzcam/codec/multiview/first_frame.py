"""The orders for a first frame that other cameras may predict, from a camera that leads.

Nobody knows what views will save until the block means have come. So the camera only cuts the frame
into pieces, and the host asks for every bit of their syndromes.
"""

import copy

import numpy as np

from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.request_sizing import PADDING_BITS, Forecast, Need
from wzcam.codec.stages import Fetch, Stage
from wzcam.codec.standing_orders import StandingOrders
from wzcam.codec.syndrome import Syndrome
from wzcam.transport.protocol.layout import BANDS
from wzcam.transport.protocol.types import Conditions, Sizing, StreamInfo

FIRST_STAGES = tuple((band, band) for band in range(BANDS))
"""A first frame is costly, and knows no disparities yet, so every band is worth a stage."""

# In bits for each unit of load: about what the training clips' first frames need with no view. A
# piece then has room for its need even if every view turns out to be of another scene.
_GAIN_Q8 = round(256 * 0.6)
# The lowest bands' labels can be nearly random, and only a short piece has a syndrome about as long
# as itself. So they have larger gains, and the means the largest that an order can hold.
_DENSE_GAINS_Q8 = (1023, 341, 341)
_GAINS_Q8 = _DENSE_GAINS_Q8 + (_GAIN_Q8,) * (BANDS - len(_DENSE_GAINS_Q8))
_SIZING = Sizing(FIRST_STAGES, _GAINS_Q8, 0)

# Blocks are dealt to the pieces in turn. These are the pieces, modulo 4, in each round of the block
# means, so that a round's blocks lie between those of the rounds before it.
_ROUNDS = ((0,), (2,), (1, 3))


class FirstFrameOrders(StandingOrders):
    """It keeps nothing for later frames, which need far fewer bits."""

    def __init__(self, info: StreamInfo, forecast: Forecast) -> None:
        super().__init__(info, forecast)
        self._excess = 1.0  # the last AC band's ideal length, over what the model expected

    def fetch(
        self, stage: Stage, later: list[Stage], ratios: Indices, moments: Floats
    ) -> Fetch[Indices | None]:
        if stage.first:
            return (yield from super().fetch(stage, later, ratios, self._excess * moments))
        return (yield from self._fetch_means(stage, ratios, moments))

    def _fetch_means(self, stage: Stage, ratios: Indices, moments: Floats) -> Fetch[Indices | None]:
        """The block means come in rounds, each of which is predicted from those before."""
        indices, known = np.zeros((stage.blocks, 1), np.int16), np.zeros(stage.blocks, bool)
        part = copy.copy(stage)
        part.revise = None
        for wanted in _ROUNDS:
            part.syndromes = [s for s in stage.syndromes if s.codeword.piece % 4 in wanted]
            if not part.syndromes:
                continue
            if known.any() and stage.revise:
                ratios, moments = stage.revise(indices, known)
            found = yield from super().fetch(part, [], ratios, moments)
            if found is None:
                return None
            indices += found
            known |= stage.blocks_of(part.syndromes)
        return indices

    def sizing(self, conditions: Conditions) -> Sizing:
        usual = super().sizing(conditions)
        # The next frames may be sent while this one is still being topped up.
        return usual if self._header and self._header.ends_frame else _SIZING

    def learn(self, stage: Stage, moments: Floats, ideal_bits: float) -> None:
        """The model misjudges one band of a first frame much as it did the band before."""
        if stage.first:
            padding = 2 * PADDING_BITS
            self._excess = (ideal_bits + padding) / (float(moments[0].sum()) + padding)

    def end(self) -> None:
        pass

    def _too_dense(self, stage: Stage, moments: Floats) -> bool:
        """The block means always are, but the plain code would bring every band with them."""
        return False

    def _top_up(self, syndrome: Syndrome, need: Need) -> float:
        """Here every stage takes a round, so the number of rounds says nothing of the need."""
        return max(need.mean, syndrome.received + need.deviation * 1.3 ** (syndrome.failures - 1))
