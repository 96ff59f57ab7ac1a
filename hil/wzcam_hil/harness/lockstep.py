"""Holds a board to the reference, call by call, and says where the two first part."""

from wzcam.tools.boards.interface import Board, Pixels
from wzcam_hil import reference
from wzcam_hil.harness.packets import ask_packet
from wzcam_hil.reference.bits import MalformedError, Reader, signed
from wzcam_hil.reference.plain import Contexts, zone
from wzcam_hil.reference.released.requests import PlainAsk
from wzcam_hil.reference.released.slices import Slice
from wzcam_hil.reference.transform import BANDS, ZIGZAG
from wzcam_target import Settings

_STATE = ("wants_frame", "holds_frame", "finished", "bad_packets")
_FIELDS_THAT_FOLLOW_INDICES = ("slice length", "planes", "slice check")


class MismatchError(AssertionError):
    """A board did not do as the reference did."""


class Lockstep:
    """A board that is checked against the reference, whoever drives it."""

    def __init__(self, board: Board, settings: Settings) -> None:
        self._board = board
        self.reference = reference.Encoder(settings)
        self.packets: list[bytes] = []
        self._frame = "before the first frame"
        self._request = b""

    @property
    def wants_frame(self) -> bool:
        return self.reference.wants_frame

    @property
    def holds_frame(self) -> bool:
        return self.reference.holds_frame

    @property
    def finished(self) -> bool:
        return self.reference.finished

    @property
    def bad_packets(self) -> int:
        return self.reference.bad_packets

    def receive(self, packet: bytes, now_ms: int) -> None:
        self._request = packet
        self.reference.receive(packet, now_ms)
        self._board.receive(packet, now_ms)

    def submit(self, pixels: Pixels, number: int, time_ms: int) -> None:
        self._compare_state()
        self._frame = f"frame {number}"
        self.reference.submit(pixels, number, time_ms)
        self._board.submit(pixels, number, time_ms)

    def end(self, frames_captured: int) -> None:
        self.reference.end(frames_captured)
        self._board.end(frames_captured)

    def poll(self, now_ms: int) -> bytes | None:
        expected, sent = self.reference.poll(now_ms), self._board.poll(now_ms)
        if sent != expected:
            raise self._explain(expected or b"", sent or b"", now_ms)
        self._compare_state()
        if sent is not None:
            self.packets.append(sent)
        return sent

    def _compare_state(self) -> None:
        for name in _STATE:
            expected, found = getattr(self.reference, name), getattr(self._board, name)
            if found != expected:
                raise self._error("protocol", f"{name} is {found}, not {expected}")

    def _error(self, stage: str, detail: str) -> MismatchError:
        request = self._request[:48].hex()
        return MismatchError(f"{self._frame}, stage {stage}: {detail} (last request: {request})")

    def _explain(self, expected: bytes, sent: bytes, now_ms: int) -> MismatchError:
        if not expected or not sent:
            found, wanted = (packet[:24].hex() or "nothing" for packet in (sent, expected))
            return self._error("protocol", f"the board sent {found}, not {wanted}")
        ours, theirs = ("".join(f"{byte:08b}" for byte in packet) for packet in (expected, sent))
        common = min(len(ours), len(theirs))
        bit = next((at for at in range(common) if ours[at] != theirs[at]), common)
        field, held = self.reference.sent.field_at(bit), self.reference.held
        if held and field in _FIELDS_THAT_FOLLOW_INDICES:
            wrong = self._first_wrong_index(held, expected[0] >> 4, now_ms)
            if wrong:
                return self._error("pixels to indices", wrong)
        return self._error(field, f"the packet differs from bit {bit} of {len(ours)} on")

    def _first_wrong_index(self, held: Slice, sequence: int, now_ms: int) -> str | None:
        """Read the board's indices back in the plain code, which needs nothing but the link."""
        for rank, (block, _) in enumerate(held.coded):
            for band, positions in enumerate(BANDS):
                self._board.receive(ask_packet(sequence, [PlainAsk(band, band, rank, 1)]), now_ms)
                for position, index in _read_band(self._board.poll(now_ms), positions).items():
                    if index != held.indices[rank, position]:
                        plane, row, column = self.reference.slicer.order[block]
                        return (
                            f"block {block} ({('Y', 'Cb', 'Cr')[plane]}, row {row}, "
                            f"column {column}), band {band}, position {position}, coefficient "
                            f"C[{ZIGZAG[position] // 8}][{ZIGZAG[position] % 8}] "
                            f"is {index}, not {held.indices[rank, position]}"
                        )
        return None


def _read_band(answer: bytes | None, positions: range) -> dict[int, int]:
    """Decode the plain answer for one band of one block; nothing if it did not come whole."""
    bits, contexts = Reader((answer or b"")[1:]), Contexts()

    def read(context: str) -> int:
        value = bits.eg(contexts.order(context))
        contexts.adapt(context, value)
        return value

    try:
        if bits.u(14) != 1:
            return {}
        if positions.start == 0:
            return {0: signed(read("dc"))}
        indices = dict.fromkeys(positions, 0)
        following = positions.start
        for _ in range(read("count")):
            position = following + read(f"run{zone(following)}")
            size = read(f"level{zone(position)}") + 1
            indices[position] = -size if bits.u(1) else size
            following = position + 1
    except MalformedError:
        return {}
    return {position: indices[position] for position in positions}
