"""Sizes each ask by trading bits asked for in vain against another round trip."""

import math

from wzcam.codec.forecast import Need

MOST_TRIPS = 9.5  # a frame, on average
DEAR_TRIPS = 5
LEAST_PRICE, MOST_PRICE = 10.0, 8000.0

# In deviations of the need. The first two fit the best policy for a normally distributed one.
FIRST_REACH, STEP = 0.45, 1.4
AHEAD_REACH = -0.3  # the next stage will have a better informed ask of its own
BLIND_REACH = -1.0  # and so will a frame, if the next one overlaps it
WORTH_TRYING = -1.3
PATIENCE = 3  # failures, after which the forecast is plainly wrong, as at a cut


class Haggler:
    """Puts a price in bits on a round trip, and moves it until frames take as many as allowed."""

    def __init__(self) -> None:
        self._price = 30.0
        self._allowed = MOST_TRIPS

    @property
    def dear(self) -> bool:
        """Whether round trips are so few that each should ask for all of a frame's stages."""
        return self._allowed < DEAR_TRIPS

    def allow(self, round_trips: float) -> None:
        """Set how many round trips a frame has time for."""
        allowed = min(round_trips, MOST_TRIPS)
        self._set_price(self._price * (self._allowed / allowed) ** 2.8)
        self._allowed = allowed

    def observe(self, round_trips: int) -> None:
        """Take the number of round trips that a frame took."""
        self._set_price(self._price * math.exp(0.7 * min(round_trips / self._allowed - 1, 1)))

    def total(self, need: Need, received: int, failures: int) -> int:
        """Return how long the syndrome should be for the next attempt."""
        first = need.mean + need.deviation * self._reach(need)
        step = need.deviation * min(STEP * math.sqrt(self._price / need.deviation), 2.5)
        step *= 1.6 ** max(failures - (1 if self.dear else PATIENCE), 0)
        return math.ceil(max(first, received + (step if failures else 1), 1))

    def total_ahead(self, need: Need) -> int:
        """Return how much to fetch of a later stage, along with an ask that is made anyway."""
        reach = self._reach(need) + (0 if self.dear else AHEAD_REACH)
        return math.ceil(need.mean + need.deviation * reach) if reach > WORTH_TRYING else 0

    def total_blind(self, need: Need, overlap: bool) -> float:
        """Return how much to ask for before the frame is even captured."""
        return need.mean + need.deviation * (self._reach(need) + overlap * BLIND_REACH)

    @staticmethod
    def worth_trying(need: Need, received: int) -> bool:
        return received > max(need.mean + WORTH_TRYING * need.deviation, 0)

    def _reach(self, need: Need) -> float:
        """Return the first ask's best length, in deviations above the mean."""
        return min(FIRST_REACH + 0.5 * math.log(self._price / need.deviation), 2)

    def _set_price(self, price: float) -> None:
        self._price = min(max(price, LEAST_PRICE), MOST_PRICE)
