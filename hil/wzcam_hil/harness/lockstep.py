"""Holds a board to the reference, call by call, and says where the two first part."""

from collections.abc import Iterator
from contextlib import suppress

from wzcam.tools.boards.interface import Pixels, SleepingBoard
from wzcam_hil import reference
from wzcam_hil.harness.hosts import OrderlyHost
from wzcam_hil.reference.bits import MalformedError, Reader, signed
from wzcam_hil.reference.plain import Contexts, zone
from wzcam_hil.reference.replies import PLAIN_STAGE, TopUp
from wzcam_hil.reference.stream import Stream
from wzcam_hil.reference.transform import ZIGZAG, band_of
from wzcam_target import Settings, SkippedFrameError

_FLAGS = ("wants_frame", "holds_frame", "finished")
_COUNTS = ("bad_packets", "held_frames", "dropped_frames", "bad_frames")
_FIELDS_THAT_FOLLOW_INDICES = ("slice length", "planes", "slice check")


class MismatchError(AssertionError):
    """A board did not do as the reference did."""


def renew(board: SleepingBoard, settings: Settings) -> SleepingBoard:
    """Return a new encoder on the same board, as after a loss of power."""
    if hasattr(board, "reset"):
        board.reset(settings)
        return board
    return type(board)(settings)  # type: ignore[call-arg]


class Lockstep:
    """A board that is checked against the reference, whoever drives it."""

    def __init__(self, board: SleepingBoard, settings: Settings) -> None:
        self._board, self.settings = board, settings
        self.reference = reference.Encoder(settings)
        self.packets: list[bytes] = []
        self._frame = "before the first frame"
        self._received = b""
        self._states: dict[bytes, bytes] = {}  # the reference's, by the board's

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

    @property
    def held_frames(self) -> int:
        return self.reference.held_frames

    @property
    def dropped_frames(self) -> int:
        return self.reference.dropped_frames

    @property
    def bad_frames(self) -> int:
        return self.reference.bad_frames

    def reset(self, settings: Settings) -> None:
        """Start a new encoder on the same board. What was saved before can still be resumed."""
        self._board, self.settings = renew(self._board, settings), settings
        self.reference = reference.Encoder(settings)

    def receive(self, packet: bytes, now_ms: int) -> None:
        self._received = packet
        self.reference.receive(packet, now_ms)
        self._board.receive(packet, now_ms)
        self._compare_state()

    def submit(self, pixels: Pixels, number: int, time_ms: int) -> None:
        self._frame = f"frame {number}"
        expected = _refusal(self.reference, pixels, number, time_ms)
        self._compare("the refusal", _refusal(self._board, pixels, number, time_ms), expected)
        self._compare_state()
        if expected:
            raise SkippedFrameError(expected)

    def end(self, frames_captured: int) -> None:
        self.reference.end(frames_captured)
        self._board.end(frames_captured)
        self._compare_state()

    def poll(self, now_ms: int) -> bytes | None:
        self.sleep_ms(now_ms)
        expected, sent = self.reference.poll(now_ms), self._board.poll(now_ms)
        if sent != expected:
            raise self._explain(expected or b"", sent or b"", now_ms)
        self._compare_state()
        if sent is not None:
            self.packets.append(sent)
        return sent

    def sleep_ms(self, now_ms: int) -> int:
        expected = self.reference.sleep_ms(now_ms)
        self._compare("sleep_ms", self._board.sleep_ms(now_ms), expected)
        return expected

    def save(self) -> bytes:
        """Return the board's state. Its bytes are its own, so only what follows is compared."""
        expected, state = self.reference.save(), self._board.save()
        self._states[state] = expected
        return state

    def resume(self, state: bytes, now_ms: int) -> bool:
        known = (twin for saved, twin in self._states.items() if state.startswith(saved))
        expected = self.reference.resume(next(known, b""), now_ms)
        self._compare("resume", self._board.resume(state, now_ms), expected)
        self._compare_state()
        return expected

    def _compare_state(self) -> None:
        for name in (*_FLAGS, *_COUNTS):
            self._compare(name, getattr(self._board, name), getattr(self.reference, name))

    def _compare(self, name: str, found: object, expected: object) -> None:
        if found != expected:
            raise self._error("protocol", f"{name} is {found}, not {expected}")

    def _error(self, stage: str, detail: str) -> MismatchError:
        received = self._received[:48].hex()
        return MismatchError(f"{self._frame}, stage {stage}: {detail} (last received: {received})")

    def _explain(self, expected: bytes, sent: bytes, now_ms: int) -> MismatchError:
        if expected[:1] != sent[:1]:
            found, wanted = (packet[:24].hex() or "nothing" for packet in (sent, expected))
            return self._error("protocol", f"the board sent {found}, not {wanted}")
        ours, theirs = ("".join(f"{byte:08b}" for byte in packet) for packet in (expected, sent))
        common = min(len(ours), len(theirs))
        bit = next((at for at in range(common) if ours[at] != theirs[at]), common)
        field, stream = self.reference.sent.field_at(bit), self.reference.stream
        if stream and field in _FIELDS_THAT_FOLLOW_INDICES:
            wrong = self._first_wrong_index(stream, now_ms)
            if wrong:
                return self._error("pixels to indices", wrong)
        return self._error(field, f"the packet differs from bit {bit} of {len(ours)} on")

    def _first_wrong_index(self, stream: Stream, now_ms: int) -> str | None:
        """Read the board's indices back in the plain code, which needs nothing but the link."""
        host = OrderlyHost(self._board, now_ms)
        host.stream_id, host.heard, host.confirmed = stream.id, stream.heard, stream.ring.confirmed
        host.drain()
        for place, entry in enumerate(stream.ring.entries):
            held = entry.slice
            code = host.ask(TopUp(place, PLAIN_STAGE, None, 0, min(2 * held.packed + 8, 65_535)))
            blocks = zip(held.coded, held.indices, _read_plain(code), strict=False)
            for (block, _), ours, theirs in blocks:
                for position in (at for at in range(64) if theirs.get(at, 0) != ours[at]):
                    plane, row, column = stream.slicer.order[block]
                    return (
                        f"block {block} ({('Y', 'Cb', 'Cr')[plane]}, row {row}, column {column}), "
                        f"band {band_of(position)}, position {position}, coefficient "
                        f"C[{ZIGZAG[position] // 8}][{ZIGZAG[position] % 8}] "
                        f"is {theirs.get(position, 0)}, not {ours[position]}"
                    )
        return None


def _refusal(board: SleepingBoard, pixels: Pixels, number: int, time_ms: int) -> str | None:
    try:
        board.submit(pixels, number, time_ms)
    except SkippedFrameError as error:
        return str(error)
    return None


def _read_plain(code: bytes) -> Iterator[dict[int, int]]:
    """Yield each block's indices by position, for as long as the code makes sense."""
    bits, contexts, dc = Reader(code), Contexts(), 0

    def read(context: str) -> int:
        value = bits.eg(contexts.order(context))
        contexts.adapt(context, value)
        return value

    with suppress(MalformedError):
        while True:
            dc += signed(read("dc"))
            indices, following = {0: dc}, 1
            for _ in range(read("count")):
                position = following + read(f"run{zone(following)}")
                size = read(f"level{zone(position)}") + 1
                indices[position] = -size if bits.u(1) else size
                following = position + 1
            yield indices
