"""Stand-in hosts that ask without decoding: one orderly, one that tries everything."""

import random
from collections.abc import Sequence
from dataclasses import replace

from wzcam.tools.boards.interface import Board
from wzcam_hil.harness.packets import BYE, ask_packet, next_packet
from wzcam_hil.reference.released.requests import Ask, PlainAsk, Steering, SyndromeAsk


def usual_steering(qp: int) -> Steering:
    threshold = int(2 ** ((qp - 4) / 3) / 40)
    return Steering(False, qp, max(qp - 3, 0), threshold, 3 * threshold, 2, 5)


def scripted(board: Board, frames: Sequence[bytes], qp: int) -> list[bytes]:
    """Run a whole stream, asking about every band of every slice; return the board's packets."""
    sent: list[bytes] = []

    def exchange(request: bytes | None = None) -> None:
        if request is not None:
            board.receive(request, 0)
        if packet := board.poll(0):
            sent.append(packet)

    exchange()
    sequence = 0
    opening = [SyndromeAsk(0, 0, 1, 0, 12, 0, 24), SyndromeAsk(1, 2, 1, 0, 8, 0, 20)]
    bands = [SyndromeAsk(band, band, 1 + band // 4, band // 5, 16, band, 37) for band in range(7)]
    for number, pixels in enumerate(frames):
        steering = replace(usual_steering(qp), key=number == 0)
        exchange(next_packet(sequence, steering, opening, more=number < 2))
        # Only a camera with `overlap` answers about the slice before.
        exchange(ask_packet(sequence - 1, bands[:2], label=3))
        board.submit(pixels, number, 200 * number // 3)
        exchange()
        while True:
            exchange(ask_packet(sequence, bands))
            exchange(ask_packet(sequence, [PlainAsk(0, 6, number % 3, 6)], label=2))
            sequence += 1
            if not board.holds_frame:
                break
            exchange(next_packet(sequence, usual_steering(qp), opening, more=False))
    board.end(len(frames))
    exchange(next_packet(sequence, usual_steering(qp)))
    exchange(BYE)
    return sent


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


class RandomHost:
    """Asks at random, repeats itself, starts over and sends rubbish. A seed replays it."""

    def __init__(self, board: Board, seed: int) -> None:
        self._board = board
        self._random = random.Random(seed)
        self._sequence = 7
        self.sent: list[bytes] = []
        # Near the wrap of the wire's words, and of a 32-bit MicroPython's small integers.
        self._now, self._number, self._time = (self._pick(0, 2**30 - 2, 2**32 - 2) for _ in "abc")

    def run(self, frames: Sequence[bytes]) -> list[bytes]:
        """Run a whole stream, and return the board's packets."""
        self._poll()
        for pixels in frames:
            while not self._board.wants_frame:
                self._request()
            while self._chance(25):
                self._request()
            self._board.submit(pixels, self._number % 2**32, self._time % 2**32)
            self._poll()
            self._number += self._pick(1, 1, 1, 1, 0, -3, 2, 9, 65536, 65537, 10**6)
            self._time += self._pick(66, 67, 67, 0, 8000, -5, 2**24 - 1, 2**24, 2**31 - 1)
            while self._chance(75) and not self._board.wants_frame:
                self._request()
        self._board.end(self._number % 2**32)
        self._poll()
        while not self._board.finished:
            self._request()
        self._request()
        return self.sent

    # Only `random()` is promised to give the same numbers in every version of Python.
    def _below(self, limit: int) -> int:
        return int(self._random.random() * limit)

    def _pick(self, *choices: int) -> int:
        return choices[self._below(len(choices))]

    def _chance(self, percent: int) -> bool:
        return self._below(100) < percent

    def _amount(self, bits: int) -> int:
        """Return a number below 2^bits, as likely small as large."""
        return self._below(2 ** self._below(bits + 1))

    def _poll(self) -> None:
        if packet := self._board.poll(self._now % 2**32):
            self.sent.append(packet)
            if packet[0] == 0x80:
                self._sequence = packet[8] >> 2 & 7
            elif packet[0] & 0x8F == 0:
                self._sequence = packet[0] >> 4

    def _request(self) -> None:
        self._now += self._pick(0, 1, 1, 30, 30, 249, 250, 499, 500)
        sequence = self._sequence + self._pick(0, 0, 0, 0, 0, 0, 0, 1, 2, 7, 7)
        kind = self._below(100)
        if kind < 45:
            packet = ask_packet(sequence, self._asks(), label=1 + self._below(15))
        elif kind < 95:
            steering = self._steering()
            more = self._chance(95 if steering.key else 60)
            packet = next_packet(sequence + self._chance(80), steering, self._asks(), more)
        else:
            packet = (BYE, BYE, b"\xf1firmware's own", b"\x82", b"\x10")[self._below(5)]
        self._board.receive(self._damage(packet) if self._chance(12) else packet, self._now % 2**32)
        self._poll()

    def _damage(self, packet: bytes) -> bytes:
        at = self._below(len(packet))
        flipped = packet[:at] + bytes([packet[at] ^ 1 << self._below(8)]) + packet[at + 1 :]
        rubbish = packet[: at + 1] + bytes(self._amount(8) for _ in range(self._amount(6)))
        padded = packet.ljust(self._pick(64, 65, 1472), b"\0")
        return (flipped, flipped, packet[: at + 1], rubbish, padded)[self._below(5)]

    def _steering(self) -> Steering:
        return Steering(
            key=self._chance(8 if len(self.sent) > 8 else 50),
            qp_changed=self._pick(0, 51, self._below(53), self._below(52), 20 + self._below(20)),
            qp_settled=self._pick(0, 51, self._below(53), self._below(52), 20 + self._below(20)),
            near_threshold=self._pick(self._amount(8), self._amount(8), self._amount(19)),
            far_threshold=self._pick(self._amount(10), self._amount(10), 262143),
            settle_age=self._amount(4),
            refresh_log2=self._amount(4),
        )

    def _asks(self) -> list[Ask]:
        asks: list[Ask] = []
        for _ in range(self._pick(0, 1, 1, 1, 2, 2, 3, 5, 5, 15, 16, 17)):
            first, pieces = self._below(7), 1 + self._pick(0, 0, self._amount(3), self._amount(16))
            last = first + self._below(7 - first)
            piece = self._pick(0, self._below(pieces))
            offset = self._pick(0, self._amount(8), self._amount(13), self._amount(16))
            count = self._pick(self._amount(7), self._amount(9), self._amount(16))
            asks.append(SyndromeAsk(first, last, pieces, piece, 4 * self._below(8), offset, count))
        if self._chance(40):
            first = self._pick(0, self._below(7))
            last = self._pick(6, first + self._below(7 - first))
            asks.append(PlainAsk(first, last, self._amount(7), self._amount(10)))
        return asks
