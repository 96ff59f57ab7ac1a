"""The networks that a decoder runs at each effort."""

from dataclasses import dataclass
from functools import cache

from wzcam.codec import weights
from wzcam.codec.convolution import ConvolutionalNetwork
from wzcam.codec.effort import Effort
from wzcam.codec.model import Model
from wzcam.codec.restoration import Restorer

QUIET_SCALES = {Effort.FAST: 4.0, Effort.DEFAULT: 6.0, Effort.BEST: 8.0}
FAST_LOOKS = (1, 10)
TURN_BUDGETS = {Effort.FAST: 0, Effort.DEFAULT: 160, Effort.BEST: 1600}  # blocks; see `Restorer`


@dataclass(frozen=True)
class Networks:
    """With no `coarse` and `detail`, the model alone continues what is known."""

    model: Model
    loop_filter: Restorer
    coarse: ConvolutionalNetwork | None = None
    detail: Restorer | None = None
    looks: tuple[int, ...] = ()  # see `MotionHypotheses`


@cache
def networks_for(effort: Effort) -> Networks:
    model = Model(weights.load("model"), quiet_scales=QUIET_SCALES[effort])
    if effort is Effort.FAST:
        return Networks(model, Restorer(weights.load("quick_filter")), looks=FAST_LOOKS)
    budget = TURN_BUDGETS[effort]
    return Networks(
        model,
        Restorer(weights.load("loop_filter"), budget),
        ConvolutionalNetwork(weights.load("coarse")),
        Restorer(weights.load("detail"), budget // 2),
    )


@cache
def refining_network(effort: Effort) -> Restorer:
    return Restorer(weights.load("refinement"), TURN_BUDGETS[effort] // 2)
