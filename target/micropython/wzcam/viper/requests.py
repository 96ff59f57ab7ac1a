"""Reading what the host asks, into objects that are used again and again."""

from ..compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from .bits import Reader

_MOST_ASKS = const(16)
_MOST = const(65535)
_MOST_THRESHOLD = const(262143)


class Steering:
    def __init__(self) -> None:
        self.key = self.qp_changed = self.qp_settled = 0
        self.near_threshold = self.far_threshold = self.settle_age = self.refresh_log2 = 0

    def copy(self, other: "Steering") -> None:
        self.key = other.key
        self.qp_changed = other.qp_changed
        self.qp_settled = other.qp_settled
        self.near_threshold = other.near_threshold
        self.far_threshold = other.far_threshold
        self.settle_age = other.settle_age
        self.refresh_log2 = other.refresh_log2

    def read(self, bits: "Reader") -> None:
        self.key = bits.u(1)
        self.qp_changed = bits.u(6)
        if bits.u(1):
            self.qp_settled = bits.u(6)
            self.near_threshold = bits.eg(4, _MOST_THRESHOLD)
            self.far_threshold = bits.eg(4, _MOST_THRESHOLD)
            self.settle_age = bits.u(4)
            self.refresh_log2 = bits.u(4)
        else:
            bits.require(not self.key)
        bits.require(self.qp_changed <= 51 and self.qp_settled <= 51)


class Ask:
    """A plain ask keeps its first rank in `offset`, and its number of blocks in `count`."""

    def __init__(self) -> None:
        self.plain = self.first_band = self.last_band = 0
        self.pieces = self.piece = self.check_bits = self.offset = self.count = 0

    def read(self, bits: "Reader") -> None:
        self.plain = bits.u(1)
        self.first_band = bits.u(3)
        self.last_band = bits.u(3)
        bits.require(self.first_band <= self.last_band <= 6)
        if not self.plain:
            self.pieces = bits.eg(0, _MOST - 1) + 1
            self.piece = bits.eg(0, self.pieces - 1)
            self.check_bits = 4 * bits.u(3)
        self.offset = bits.eg(0 if self.plain else 5, _MOST)
        self.count = bits.eg(6, _MOST)


class Request:
    """A NEXT or an ASK."""

    def __init__(self) -> None:
        self.is_next = self.sequence = self.label = self.ask_count = 0
        self.steering = Steering()
        self.asks = [Ask() for _ in range(_MOST_ASKS)]

    def read(self, bits: "Reader", last: Steering) -> None:
        self.is_next = bits.u(1)
        self.sequence = bits.u(3)
        self.label = bits.u(4)
        bits.require(self.is_next == (self.label == 0))
        if self.is_next:
            self.steering.copy(last)
            self.steering.read(bits)
        count = 0
        while not bits.malformed and bits.at < bits.limit and bits.u(1):
            if count == _MOST_ASKS or (count and self.asks[count - 1].plain):
                bits.require(False)
            else:
                self.asks[count].read(bits)
                count += 1
        self.ask_count = count
