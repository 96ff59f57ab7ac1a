"""Each block's signature: four bytes, each a 4x4 mean plus a signed sum over half of the block."""

from ..compat import TYPE_CHECKING, const, micropython, ptr8
from .tables import DETAIL_SIGNS

if TYPE_CHECKING:
    from .planes import Picture

_DETAIL_OFFSET = const(16 * 255)  # a sample under a minus is counted as 255 less the sample


class Signatures:
    def __init__(self, picture: "Picture", blocks: int) -> None:
        self._picture = picture
        self.kept, self._now = bytearray(4 * blocks), bytearray(4)

    @micropython.viper
    def measure(self, block: int, column: int, gain_q6: int) -> int:
        """Sign a block of the located row, and return its distance from the kept signature."""
        picture = self._picture
        samples = ptr8(picture.samples)
        line = int(picture.pitch)
        at = int(picture.start) + 8 * column
        signs = ptr8(DETAIL_SIGNS)
        # The left half of a row feeds `first` and `third`, and the right half the other two. The
        # pairs change places as the patterns do, and end where they began.
        first = second = third = fourth = 0
        left = right = top_left = top_right = sign = 0
        for row in range(8):
            if row == 4:
                top_left = left
                top_right = right
                left = right = 0
            end = at + 4
            while at < end:
                sample = samples[at]
                left += sample
                first += sample ^ signs[sign]
                third += sample ^ signs[sign + 1]
                sample = samples[at + 4]
                right += sample
                second += sample ^ signs[sign + 8]
                fourth += sample ^ signs[sign + 9]
                at += 1
                sign += 2
            at += line - 4
            sign += 8
            first, second = second, first
            if not row & 1:
                third, fourth = fourth, third

        now = ptr8(self._now)
        kept = ptr8(self.kept)
        distance = 0
        for quarter in range(4):
            value = (4 * top_left + 32 + gain_q6 * (first - _DETAIL_OFFSET)) >> 6
            value = (value ^ (255 * ((value >> 8) & 1))) & 255  # reflected at 0 and 255
            now[quarter] = value
            value -= kept[4 * block + quarter]
            distance += value * value
            # The next quarter's sums move up.
            top_left, top_right, left = top_right, left, right
            first, second, third = second, third, fourth
        return distance

    @micropython.viper
    def keep(self, block: int) -> int:
        """Keep the signature that was last measured."""
        now = ptr8(self._now)
        kept = ptr8(self.kept)
        for quarter in range(4):
            kept[4 * block + quarter] = now[quarter]
        return 0
