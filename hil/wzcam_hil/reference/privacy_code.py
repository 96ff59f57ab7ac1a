"""The adaptive code of private blocks, as docs/formats/privacy-1.md defines it."""

import math
import re
from dataclasses import dataclass, field
from functools import cache

from wzcam_hil.reference.transform import ZIGZAG, band_of
from wzcam_target import sources

CHANGED, SETTLED, DC, MORE, NON_ZERO, SIGN, LEVEL, CONTEXTS = 0, 16, 19, 37, 127, 343, 352, 592
UNARY = 12


@cache
def starting_chances() -> list[int]:
    text = (sources.path("core") / "privacy" / "side_chances.h").read_text()
    return [int(number) for number in re.findall(r"\d+", text.split("{")[1])]


@cache
def earlier(position: int, steps: int) -> list[int]:
    """Return the AC positions that lie this many steps up and to the left, taken together."""
    row, column = divmod(ZIGZAG[position], 8)
    cells = [(row - up, column - steps + up) for up in range(steps + 1)]
    return [ZIGZAG.index(8 * r + c) for r, c in cells if min(r, c) >= 0 and r + c]


@dataclass
class Slot:
    """What the code remembers of a block."""

    age: int = 0
    qp: int = 0
    indices: list[int] = field(default_factory=lambda: [0] * 64)


class BlockCoder:
    """Codes from one key frame to the next; one way, for one packet."""

    def __init__(self) -> None:
        self._chances = [256 * chance + 128 for chance in starting_chances()]
        self.start()

    def start(self) -> None:
        self._low, self._high, self._bytes = 0, 2**32 - 1, b""
        self._last_dc, self._last_changed = 0, False

    def finish(self) -> bytes:
        return self._bytes + (bytes([self._low // 2**24 + 1]) if self._low else b"")

    def bit(self, context: int | None, value: int) -> None:
        chance = 32768 if context is None else self._chances[context]  # of a 0
        middle = self._low + math.floor((self._high - self._low) * chance / 65536)
        self._low, self._high = (middle + 1, self._high) if value else (self._low, middle)
        if context is not None:
            self._chances[context] += -(chance // 64) if value else (65536 - chance) // 64
        while self._low // 2**24 == self._high // 2**24:
            self._bytes += bytes([self._low // 2**24])
            self._low, self._high = self._low % 2**24 * 256, self._high % 2**24 * 256 + 255

    def golomb(self, context: int | None, value: int) -> None:
        digits = f"{value + 1:b}"[1:]
        for at in range(len(digits) + 1):
            self.bit(None if context is None else context + min(at, 5), at < len(digits))
        for digit in digits:
            self.bit(None, int(digit))

    def block(
        self, slot: Slot, above: Slot, key: bool, changed: bool, qp: int, q: list[int] | None
    ) -> None:
        """Code a block's indices, or that it is skipped."""
        if not key:
            recency = slot.age if slot.age < 2 else 2 if slot.age < 5 else 3
            self.bit(CHANGED + 4 * recency + 2 * self._last_changed + (above.age == 1), changed)
            if not changed:
                self.bit(SETTLED + (0 if not slot.age else 2 if slot.age == 4 else 1), bool(q))
        self._last_changed = changed
        if q is None:
            slot.age += 0 < slot.age < 5
            return
        octaves, sixths = divmod(min(max(slot.qp - qp, -12), 12), 6)
        scale = round(256 * 2 ** (sixths / 6)) / 256 * 2.0**octaves
        guess = [int(math.copysign(math.floor(abs(v) * scale + 0.5), v)) for v in slot.indices]
        step = q[0] - (guess[0] if slot.age else self._last_dc)
        self.golomb(DC + 6 * (0 if not slot.age else 1 if changed else 2), abs(step))
        if step:
            self.bit(None, step < 0)
        self._ac(q, guess, bool(slot.age), abs(step))
        self._last_dc = q[0]
        slot.age, slot.qp = 1 if changed else 5, qp
        slot.indices = [q[0], *(min(max(index, -127), 127) for index in q[1:])]

    def _ac(self, q: list[int], guess: list[int], known: bool, dc_step: int) -> None:
        missed, matched = dc_step, 0
        for at in range(1, 64):
            zone, size, expected = band_of(at) - 1, abs(q[at]), abs(guess[at])
            before = abs(q[at - 1]) if at > 1 else 0
            if at == 1 or before:
                left = sum(map(bool, guess[at:]))
                outlook = min(left, 2) + (left > 4) if known else 4
                self.bit(MORE + 15 * zone + 3 * outlook + min(before, 2), any(q[at:]))
                if not any(q[at:]):
                    return
            near, far = ([abs(q[other]) for other in earlier(at, steps)] for steps in (1, 2))
            total = 2 * sum(near) // max(len(near), 1)
            busy = min(total, 2) + (total > 3) if near else min(dc_step, 3)
            trust = (missed <= 2 * matched + 3) + (2 * missed <= matched + 2) if known else 0
            context = NON_ZERO + 24 * (zone // 2) + 8 * min(expected, 2) + 2 * busy + (trust > 0)
            self.bit(context + 72 * min(sum(far), 2), size > 0)
            if size:
                sign = SIGN + 3 * trust + min(expected, 3) - 1 if expected else None
                self.bit(sign, (q[at] < 0) != (guess[at] < 0))
                scale = min(expected, 3) + (expected > 5)
                context = LEVEL + 80 * min(zone, 2) + 16 * scale + 8 * (trust > 1) + 4 * (busy > 2)
                for passed in range(min(size, UNARY)):
                    self.bit(context + min(passed, 3), size > passed + 1)
                if size > UNARY:
                    self.golomb(None, size - UNARY - 1)
            missed += abs(q[at] - guess[at])
            matched += min(size, expected) if q[at] * guess[at] > 0 else 0
