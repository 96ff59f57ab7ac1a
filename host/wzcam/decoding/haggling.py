"""Sizes each ask by trading bits asked for in vain against another round trip."""

import math

from wzcam.decoding.forecast import Need

R = dict(trips=9.5, least=16.0, ahead=-0.6, worth=-1.3, first=0.6, step=1.4, blind=-1.0, far=0.0)
MOST_PRICE = 8000.0
DEAR_TRIPS = 5


class Haggler:
    """Puts a price in bits on a round trip, and moves it until frames take as many as allowed."""

    def __init__(self) -> None:
        self._price = 60.0
        self._allowed = R["trips"]

    @property
    def dear(self) -> bool:
        """Whether round trips are so few that each should ask for all of a frame's stages."""
        return self._allowed < DEAR_TRIPS

    def allow(self, round_trips: float) -> None:
        """Set how many round trips a frame has time for."""
        allowed = min(round_trips, R["trips"])
        self._set_price(self._price * (self._allowed / allowed) ** 2.2)
        self._allowed = allowed

    def observe(self, round_trips: int) -> None:
        """Take the number of round trips that a frame took."""
        self._set_price(self._price * math.exp(0.7 * min(round_trips / self._allowed - 1, 0.5)))

    def total(self, need: Need, received: int, failures: int) -> int:
        """Return how long the syndrome should be for the next attempt."""
        first = need.mean + need.deviation * self._reach(need)
        step = need.deviation * min(R["step"] * math.sqrt(self._price / need.deviation), 2.5)
        # After several failures the forecast is plainly wrong, as at a cut.
        step *= 1.7 ** max(failures - (1 if self.dear else 2), 0)
        return math.ceil(max(first, received + (step if failures else 1), 1))

    def total_ahead(self, need: Need) -> int:
        """Return how much to fetch of a later stage, along with an ask that is made anyway."""
        reach = self._reach(need) + R["far" if self.dear else "ahead"]
        return math.ceil(need.mean + need.deviation * reach) if reach > R["worth"] else 0

    def total_blind(self, need: Need, second_chance: bool) -> float:
        """Return how much to ask for before the frame is even captured."""
        return need.mean + need.deviation * (self._reach(need) + second_chance * R["blind"])

    @staticmethod
    def worth_trying(need: Need, received: int) -> bool:
        return received > max(need.mean + R["worth"] * need.deviation, 0)

    def _reach(self, need: Need) -> float:
        """Return the first ask's best length, in deviations above the mean."""
        return min(R["first"] + 0.5 * math.log(self._price / need.deviation), 2)

    def _set_price(self, price: float) -> None:
        self._price = min(max(price, R["least"]), MOST_PRICE)
