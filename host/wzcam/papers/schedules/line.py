"""What the decoders of a line of cameras share: their pictures, and how far each has got.

A frame waits only for other cameras' frames of its own time and of a lower stage. The lowest stage
is key frames, which come as soon as their groups open. So no two cameras can wait for each other.
"""

from collections import deque
from collections.abc import Iterable
from itertools import islice

from wzcam.codec.interpolation.frames import interpolate
from wzcam.papers.classic.queries import Dialogue
from wzcam.papers.schedules import order_model
from wzcam.papers.schedules.axes import Neighbour
from wzcam.papers.schedules.patterns import AUTO, LONGEST_PERIOD, USUAL, Plan, stage
from wzcam.papers.sources.disparity import between_views
from wzcam.transport.protocol.types import Planes

_LEAD = 2 * LONGEST_PERIOD  # frames that a camera may run ahead of the slowest
_KEPT = 3 * _LEAD
_REVIEW_FRAMES = 16  # frames between measurements of each method's error
_REVIEWS_KEPT = 4  # measurements that are remembered


class Line:
    def __init__(self, plan: Plan, cameras: int) -> None:
        self.plan = plan
        self.patterns = plan.patterns(cameras)
        self.changed = False  # so a decoder that waits should look again
        self._pictures: list[dict[int, Planes]] = [{} for _ in range(cameras)]  # padded, by number
        self._settled = [0] * cameras  # the number below which every frame is decoded or lost
        self._away: set[int] = set()
        self._order = USUAL if plan.order == AUTO else plan.order
        self._orders: dict[int, str] = {}  # by frame number, and never changed once used
        self._errors: dict[order_model.Interpolator, deque[order_model.Errors]] = {}
        self._review_at = LONGEST_PERIOD

    def stage(self, camera: int, number: int) -> int:
        order = self._orders.setdefault(number, self._order)
        return stage(self.patterns[camera], number, order)

    def picture(self, camera: int, number: int) -> Planes | None:
        return self._pictures[camera].get(number)

    def add(self, camera: int, number: int, picture: Planes) -> None:
        self._pictures[camera][number], self.changed = picture, True

    def settle(self, camera: int, number: int) -> None:
        """Note that no more of the camera's frames will come before this one."""
        self._settled[camera], self.changed = number, True
        held = self._pictures[camera]
        self._pictures[camera] = {n: held[n] for n in held if number - _KEPT <= n < number}
        self._orders = {n: order for n, order in self._orders.items() if n >= number - _KEPT}

    def note_away(self, cameras: set[int]) -> None:
        """Nobody waits for a camera that has ended or fallen silent."""
        self.changed |= cameras != self._away
        self._away = cameras

    def wait_for_slowest(self, number: int) -> Dialogue[None]:
        while number > self._slowest + _LEAD:
            yield []

    def in_time(self, camera: int, number: int, first: int) -> list[Neighbour]:
        """Return a camera's own references. `first` is the number that starts the frame's group."""
        own, held = self.stage(camera, number), self._pictures[camera]
        usable = [n for n in sorted(held) if n < first or self.stage(camera, n) < own]
        earlier, later = [n for n in usable if n < number], [n for n in usable if n > number]
        chosen = [earlier[-1], later[0]] if earlier and later else earlier[-2:] or later[1::-1]
        return [Neighbour(n - number, held[n]) for n in chosen]

    def across(self, camera: int, number: int) -> Dialogue[list[Neighbour]]:
        """Wait for the nearest reference on each side, and pass over any that is lost."""
        own, found = self.stage(camera, number), []
        for side in range(camera - 1, -1, -1), range(camera + 1, len(self.patterns)):
            for other in islice(side, LONGEST_PERIOD - 1):
                if self.stage(other, number) >= own:
                    continue
                while self._is_coming(other, number):
                    yield []
                if picture := self.picture(other, number):
                    found.append(Neighbour(other - camera, picture))
                    break
        return found

    def review_order(self, key_qp: int) -> None:
        """Now and then, ask the model which order the pictures decoded so far would favour."""
        newest = self._slowest - 1
        if self.plan.schedule != "sym4" or self.plan.order != AUTO or newest < self._review_at:
            return
        self._review_at, cameras = newest + _REVIEW_FRAMES, len(self.patterns)
        camera = newest // _REVIEW_FRAMES % cameras
        self._measure(interpolate, ((camera, newest - n) for n in range(LONGEST_PERIOD, -1, -1)))
        if cameras > LONGEST_PERIOD:
            left = camera % (cameras - LONGEST_PERIOD)
            self._measure(between_views, ((left + n, newest) for n in range(LONGEST_PERIOD + 1)))
        if axes := [order_model.mean_errors(runs) for runs in self._errors.values()]:
            self._order = order_model.best_order(axes, order_model.key_distortion(key_qp))

    def _measure(self, method: order_model.Interpolator, places: Iterable[tuple[int, int]]) -> None:
        run = [picture for place in places if (picture := self.picture(*place))]
        if len(run) > LONGEST_PERIOD:
            runs = self._errors.setdefault(method, deque(maxlen=_REVIEWS_KEPT))
            runs.append(order_model.measure(run, method))

    def _is_coming(self, camera: int, number: int) -> bool:
        here = number in self._pictures[camera]
        return not here and number >= self._settled[camera] and camera not in self._away

    @property
    def _slowest(self) -> int:
        present = (number for at, number in enumerate(self._settled) if at not in self._away)
        return min(present, default=max(self._settled))
