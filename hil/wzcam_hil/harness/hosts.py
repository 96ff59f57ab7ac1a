"""Stand-in hosts that keep to the protocol, and do not decode."""

from collections.abc import Sequence
from dataclasses import replace

from wzcam.tools.boards.interface import Board, SleepingBoard
from wzcam_hil.harness.packets import is_hello, payload, reply_packet, welcome_packet
from wzcam_hil.reference.replies import (
    PLAIN_STAGE,
    Ask,
    Pacing,
    Repeat,
    Reply,
    Sizing,
    TopUp,
    Welcome,
)
from wzcam_hil.reference.selection import Steering

# Short enough that most slices are opened with syndromes.
SIZING = Sizing(starts=0b001011, margin=4, gains=(40, 30, 30, 20))
PACING = Pacing(window=8, patience=300, callback=400, rest=0)
_EVERY_KIND_OF_ASK: tuple[Ask, ...] = (
    *(TopUp(0, stage, 0 if stage % 2 else None, stage, 5) for stage in range(4)),
    TopUp(0, PLAIN_STAGE, None, 1, 12),
    Repeat(2, 9),
)


def usual_steering(qp: int) -> Steering:
    threshold = int(2 ** ((qp - 4) / 3) / 40)
    return Steering(
        False, qp, max(qp - 3, 0), threshold, 3 * threshold, 2, 5, 7, border=qp % 4 == 0
    )


def usual_welcome(qp: int) -> Welcome:
    return Welcome(0xC0DE1D07, max(qp - 5, 0), usual_steering(qp), SIZING, PACING)


class OrderlyHost:
    """Takes a board through the protocol a step at a time. `sent` gathers the board's packets."""

    def __init__(self, board: SleepingBoard, now_ms: int = 0) -> None:
        self.board, self.now_ms = board, now_ms
        self.sent: list[bytes] = []
        self.stream_id = self.heard = self.confirmed = 0

    def drain(self) -> list[bytes]:
        """Poll until nothing comes."""
        packets = list(iter(lambda: self.board.poll(self.now_ms % 2**32), None))
        self.sent += packets
        return packets

    def wait(self) -> list[bytes]:
        """Let the time pass until the board next sends."""
        while not (packets := self.drain()):
            self.now_ms += self.board.sleep_ms(self.now_ms % 2**32) or 50
        return packets

    def exchange(self, packet: bytes) -> list[bytes]:
        self.board.receive(packet, self.now_ms % 2**32)
        return self.drain()

    def read_description(self) -> bytes:
        """Gather the parts of the board's HELLO."""
        parts: dict[int, bytes] = {}
        while True:
            hello = self.wait()[-1]
            assert is_hello(hello), f"the board sent {hello.hex()}, not HELLO"
            parts[hello[4] >> 3 & 7] = hello[5:]
            if len(parts) > hello[4] & 7:
                return b"".join(parts[part] for part in sorted(parts))

    def welcome(self, welcome: Welcome) -> list[bytes]:
        description_crc = int.from_bytes(self.read_description()[-2:])
        self.stream_id, self.heard, self.confirmed = welcome.token % 2**16, 0, 0
        return self.exchange(welcome_packet(welcome, description_crc))

    def reply(self, confirm: int = 0, orders: Reply | None = None) -> list[bytes]:
        """Confirm this many more slices. `orders` gives the rest of the reply."""
        self.heard += 1
        self.confirmed += confirm
        reply = replace(orders or Reply(0, 0), number=self.heard, confirmed=self.confirmed)
        return self.exchange(reply_packet(reply, self.stream_id))

    def ask(self, *asks: Ask) -> bytes:
        """Return the answer, with any bytes of the byte stream that follow it."""
        return payload(self.reply(0, Reply(0, 0, urgent=True, asks=asks)))

    def submit(self, pixels: bytes, number: int) -> list[bytes]:
        self.board.submit(pixels, number, self.now_ms % 2**32)
        return self.drain()

    def serve(self, *asks: Ask) -> None:
        """Fetch every frame that the board holds, ask this of each slice, and confirm it."""
        while self.board.held_frames or self.board.holds_frame:
            self.ask(*asks)
            self.reply(confirm=1)

    def finish(self, frames_captured: int) -> None:
        self.board.end(frames_captured)
        self.serve()
        self.reply()
        self.reply(confirm=1)


def scripted(board: SleepingBoard, frames: Sequence[bytes], qp: int) -> list[bytes]:
    """Run a whole stream, with every kind of ask about every slice; return the board's packets."""
    host = OrderlyHost(board)
    host.welcome(usual_welcome(qp))
    for number, pixels in enumerate(frames):
        host.now_ms += 66 + number % 2
        if host.submit(pixels, number) or not board.wants_frame:
            host.serve(*_EVERY_KIND_OF_ASK)
    host.finish(len(frames))
    return host.sent


def listen(board: Board, frames: Sequence[bytes]) -> list[bytes]:
    """Run a whole one-way stream, with a frame dropped now and then; return the packets."""
    sent: list[bytes] = []
    for count, pixels in enumerate(frames):
        number = count + count // 5
        board.submit(pixels, number, 200 * number // 3)
        if count == len(frames) - 1:
            board.end(number + 1)
        while packet := board.poll(0):
            sent.append(packet)
    return sent
