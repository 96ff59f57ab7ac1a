"""The host's standing orders: steering, sizing and pacing."""

from array import array

from ..compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from .bits import Reader, Writer

_MOST_THRESHOLD = const(262143)
_LONGEST_WAIT_MS = const(1 << 22)


class Steering:
    def __init__(self) -> None:
        self.qp_changed = self.qp_settled = self.detail_gain_q6 = self.border = 0
        self.near_threshold = self.far_threshold = self.settle_age = self.refresh_log2 = 0

    def adopt(self, other: "Steering") -> bool:
        """Copy the other's values, and return whether any differed."""
        differed = False
        for name in _STEERING:
            differed |= getattr(self, name) != getattr(other, name)
            setattr(self, name, getattr(other, name))
        return differed

    def read(self, bits: "Reader") -> None:
        self.qp_changed, self.qp_settled = bits.qp(), bits.qp()
        self.near_threshold = bits.eg(4, _MOST_THRESHOLD)
        self.far_threshold = bits.eg(4, _MOST_THRESHOLD)
        self.settle_age, self.refresh_log2 = bits.u(4), bits.u(4)
        self.detail_gain_q6, self.border = bits.u(4), bits.u(1)

    def write(self, out: "Writer") -> None:
        out.u(12, self.qp_changed << 6 | self.qp_settled)
        out.eg(4, self.near_threshold)
        out.eg(4, self.far_threshold)
        out.u(8, self.settle_age << 4 | self.refresh_log2)
        out.u(5, self.detail_gain_q6 << 1 | self.border)


_STEERING = (
    "qp_changed",
    "qp_settled",
    "near_threshold",
    "far_threshold",
    "settle_age",
    "refresh_log2",
    "detail_gain_q6",
    "border",
)


class Orders:
    def __init__(self) -> None:
        self.steering = Steering()
        self.qp_key = self.starts = self.margin = 0
        self.gains = array("H", range(7))  # by the band that starts each stage
        self.window = self.patience = self.callback = self.rest = 0

    def read(self, bits: "Reader", welcome: bool) -> None:
        """A WELCOME has all of the orders, and a REPLY has a flag before each part."""
        if welcome:
            self.qp_key = bits.qp()
        if welcome or bits.u(1):
            self.steering.read(bits)
        if welcome or bits.u(1):
            self.starts, self.margin = bits.u(6), bits.u(6)
            for band in range(7):
                if (2 * self.starts + 1) >> band & 1:
                    self.gains[band] = bits.u(10)
        if welcome or bits.u(1):
            self.window, self.patience = bits.eg(2, 255) + 1, bits.eg(6, 65535)
            self.callback = bits.eg(6, _LONGEST_WAIT_MS)
            self.rest = bits.eg(0, _LONGEST_WAIT_MS)
            bits.require(self.patience > 0)
