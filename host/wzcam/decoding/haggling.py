"""Sizes each ask by trading bits asked for in vain against another round trip."""

import math

from wzcam.decoding.forecast import Need

R = dict(trips=9.5, least=16.0, ahead=-0.6, worth=-1.3, first=0.6, step=1.4)


class Haggler:
    """Puts a price in bits on a round trip, and moves it until frames take as many as allowed."""

    def __init__(self) -> None:
        self._price = 80.0

    def observe(self, round_trips: int) -> None:
        """Take the number of rounds of asks that a frame took."""
        excess = min(round_trips - R["trips"], 4)
        self._price = min(max(self._price * math.exp(0.08 * excess), R["least"]), 4000)

    def total(self, need: Need, received: int, failures: int) -> int:
        """Return how long the syndrome should be for the next attempt."""
        price = self._price / need.deviation
        first = need.mean + need.deviation * min(R["first"] + 0.5 * math.log(price), 2)
        # After several failures the forecast is plainly wrong, as at a cut.
        step = need.deviation * min(R["step"] * math.sqrt(price), 2) * 1.7 ** max(failures - 2, 0)
        return math.ceil(max(first, received + (step if failures else 1), 1))

    def total_ahead(self, need: Need) -> int:
        """Return how much to fetch of a later stage, along with an ask that is made anyway."""
        reach = min(R["ahead"] + R["first"] + 0.5 * math.log(self._price / need.deviation), 2)
        return math.ceil(need.mean + need.deviation * reach) if reach > R["worth"] else 0

    @staticmethod
    def worth_trying(need: Need, received: int) -> bool:
        return received > max(need.mean + R["worth"] * need.deviation, 0)
