"""How a camera that expects loss plans a frame for one link or two."""

from dataclasses import dataclass, field
from typing import NamedTuple

from wzcam_hil.reference.policy import INTRA_LEVEL, SETTLE_AGE, Class, Policy
from wzcam_target import Settings

WORST = 65535  # the cap on a block's expected error at the host
FIRST_ERROR = 4096  # a block's error before the host has any picture
DEAD_LINK = 32  # the chance, in 256ths, that is allowed for a link having failed altogether
REFRESH_PRICE = 48  # the error that each bit of a refresh must remove
SPARE_PRICE = 12  # the same for a block's copy on the other link
LONGEST_WAIT = 24  # the most frames for which an error is expected to last
OUTLINE_BITS = 16  # what a block's outline is taken to cost
OUTLINE_LEAVES = 3 / 16  # the share of the error that an outline leaves
DOUBT = 1  # the weight of the host's expected error in a syndrome's level


class Order(NamedTuple):
    kind: Class
    level: int = 0


@dataclass
class Outlook:
    """What the camera keeps of one block. Lists are by link."""

    wrong: list[int]
    orders: list[Order] = field(default_factory=list)
    entries: int = 0

    @property
    def bits(self) -> int:
        return 4 + 6 * self.entries


class Planner:
    def __init__(self, settings: Settings, policy: Policy, blocks: int) -> None:
        self.links = 2 if settings.two_links else 1
        self.blocks = [Outlook([0] * self.links) for _ in range(blocks)]
        self._policy, self._qp = policy, settings.qp
        self._unit = (102, 128, 161)[settings.qp % 3]
        self._loss = settings.expect_loss * 41 // 16
        self._weight = self._loss + DEAD_LINK if settings.two_links else 256

    def plan(self, place: int, row: int, distance: int, near: bool, age: int) -> int:
        """Give a block its orders, and return its new age."""
        policy, block = self._policy, self.blocks[place]
        change = min(4096 * distance // 2 ** (self._qp // 3), WORST)
        age = min(age + 1, 255)
        if policy.key:
            change, block.orders = FIRST_ERROR, [Order(Class.SETTLED)] * self.links
        elif policy.changed(distance, near):
            home, age = (row + policy.frame) % self.links, 0
            block.orders = [
                self._whole(change, wrong) if link == home else self._spare(block, change, wrong)
                for link, wrong in enumerate(block.wrong)
            ]
        else:
            links = self._refreshed_on(block, place, row, age)
            kinds = (Class.SETTLED if link in links else Class.SKIP for link in range(self.links))
            block.orders = list(map(Order, kinds))
            if not links:
                return age
            age = max(age, SETTLE_AGE)

        left = {Class.SKIP: 1.0, Class.ELSEWHERE: 1.0, Class.OUTLINE: OUTLINE_LEAVES}
        block.wrong = [
            int(min(wrong + change, WORST) * left.get(order.kind, self._loss / 256))
            for wrong, order in zip(block.wrong, block.orders, strict=True)
        ]
        return age

    def _whole(self, change: int, wrong: int) -> Order:
        level = (int(change + DOUBT * wrong) // self._unit).bit_length()
        predictable = self._policy.syndromes and level < INTRA_LEVEL
        return Order(Class.SYNDROME, level) if predictable else Order(Class.INTRA)

    def _spare(self, block: Outlook, change: int, wrong: int) -> Order:
        price, error = self._unit * SPARE_PRICE, self._weight * (wrong + change)
        costs = {
            Order(Class.ELSEWHERE): error,
            Order(Class.OUTLINE): int(error * OUTLINE_LEAVES) + price * OUTLINE_BITS,
            self._whole(change, wrong): price * block.bits,
        }
        return min(costs, key=costs.__getitem__)

    def _refreshed_on(self, block: Outlook, place: int, row: int, age: int) -> set[int]:
        policy, price = self._policy, self._unit * REFRESH_PRICE * block.bits
        wait = min(policy.wait(place), SETTLE_AGE if age < SETTLE_AGE else LONGEST_WAIT)
        weight = self._weight * (LONGEST_WAIT if self.links == 2 else wait)
        links = {link for link, wrong in enumerate(block.wrong) if weight * wrong > price}
        if not policy.wait(place):
            links.add((row + policy.frame // policy.refresh) % self.links)
        if age == SETTLE_AGE and not links:
            links.add(block.wrong.index(max(block.wrong)))
        return links
