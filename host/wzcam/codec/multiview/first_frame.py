"""The orders for a first frame that other cameras may predict, from a camera that leads.

Nobody knows what views will save until the block means have come. So the camera only cuts the frame
into pieces, and the host asks for every bit of their syndromes.
"""

from wzcam.codec.arrays import Floats
from wzcam.codec.stages import Stage
from wzcam.codec.standing_orders import StandingOrders
from wzcam.transport.protocol.layout import BANDS
from wzcam.transport.protocol.types import Conditions, Sizing

FIRST_STAGES = tuple((band, band) for band in range(BANDS))
"""A first frame is costly, and knows no disparities yet, so every band is worth a stage."""

# In bits for each unit of load: about what the training clips' first frames need with no view. A
# piece then has room for its need even if every view turns out to be of another scene.
_AC_GAIN = 1.8
# Nothing predicts the block means. A piece of at most 128 has a syndrome about as long as itself.
_DC_GAIN = 2.7
_SIZING = Sizing(FIRST_STAGES, (round(256 * _DC_GAIN),) + (round(256 * _AC_GAIN),) * (BANDS - 1), 0)


class FirstFrameOrders(StandingOrders):
    """It learns nothing, for later frames need far fewer bits."""

    def sizing(self, conditions: Conditions) -> Sizing:
        usual = super().sizing(conditions)
        # The next frames may be sent while this one is still being topped up.
        return usual if self._header and self._header.ends_frame else _SIZING

    def learn(self, stage: Stage, moments: Floats, ideal_bits: float) -> None:
        pass

    def end(self) -> None:
        pass

    def _too_dense(self, stage: Stage, moments: Floats) -> bool:
        """The block means always are, but the plain code would bring every band with them."""
        return False

    def _top_up_margin(self, rounds: int) -> float:
        """Here every stage takes a round, so the number of rounds says nothing of the need."""
        return 0.0
