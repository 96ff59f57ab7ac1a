"""The run-level code for indices that the host cannot predict."""

from wzcam_hil.reference.bits import Writer, unsigned
from wzcam_hil.reference.transform import Indices


def zone(position: int) -> int:
    return 0 if position < 6 else 1 if position < 15 else 2


class Contexts:
    """The adaptive Exp-Golomb orders of one answer."""

    def __init__(self) -> None:
        self._state = {"dc": 64, "count": 32}
        self._state |= {f"{name}{z}": 8 for name in ("run", "level") for z in range(3)}

    def order(self, context: str) -> int:
        return (self._state[context] >> 4).bit_length()

    def adapt(self, context: str, value: int) -> None:
        self._state[context] += min(value, 4095) - (self._state[context] >> 3)


class PlainCoder:
    """Codes the blocks of one answer."""

    def __init__(self, positions: range) -> None:
        self._has_dc = 0 in positions
        self._ac = range(max(positions.start, 1), positions.stop)
        self._contexts = Contexts()
        self._last_dc = 0

    def code(self, block: Indices, dc_only: bool = False, stop: int = 64) -> Writer:
        out = Writer()
        q: list[int] = block.tolist()
        if self._has_dc:
            self._write(out, "dc", unsigned(q[0] - self._last_dc))
            self._last_dc = q[0]
        if self._ac and not dc_only:
            non_zero = [position for position in self._ac if position < stop and q[position]]
            self._write(out, "count", len(non_zero))
            following = self._ac.start
            for position in non_zero:
                self._write(out, f"run{zone(following)}", position - following)
                self._write(out, f"level{zone(position)}", abs(q[position]) - 1)
                out.u(1, q[position] < 0)
                following = position + 1
        return out

    def _write(self, out: Writer, context: str, value: int) -> None:
        out.eg(self._contexts.order(context), value)
        self._contexts.adapt(context, value)
