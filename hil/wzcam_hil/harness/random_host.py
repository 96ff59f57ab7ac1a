"""A stand-in host that tries everything. It looks into the reference to aim near each limit."""

import random
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from wzcam_hil.harness.lockstep import Lockstep
from wzcam_hil.harness.packets import reply_packet, restart_packet, welcome_packet, with_crc
from wzcam_hil.reference.replies import Ask, Pacing, Repeat, Reply, Restart, Sizing, TopUp, Welcome
from wzcam_hil.reference.selection import Steering
from wzcam_hil.reference.stream import Stream

HOUR_MS = 3_600_000
_T = TypeVar("_T")


class RandomHost:
    """Sends good, late, repeated, forged and damaged packets, falls silent, and cuts the power.

    A seed replays it.
    """

    def __init__(self, board: Lockstep, seed: int) -> None:
        self._board = board
        self._random = random.Random(seed)
        self._longest = min(board.settings.mtu, 256)
        self._packets = [b"\xf1firmware's own"]
        self._states: list[bytes] = []
        # Near the wrap of the wire's words, and of a 32-bit MicroPython's small integers.
        self._now, self._number, self._time = (self._pick(0, 2**30 - 2, 2**32 - 2) for _ in "abc")

    def run(self, frames: Sequence[bytes]) -> list[bytes]:
        """Run until the stream has finished, and return the board's packets."""
        board = self._board
        for pixels in frames:
            for _ in range(self._pick(1, 1, 1, 2, 5)):  # a frame that comes again settles
                while not board.wants_frame or self._chance(45):
                    self._step()
                board.submit(pixels, self._number % 2**32, self._time % 2**32)
                self._number += self._pick(*[1] * 12, 0, -3, 2, 9, 2**20 + 1, 2**20 + 2, 2**31)
                self._time += self._pick(66, 67, 67, 0, -5, 24 * HOUR_MS, 2**29 + 1, 2**31)
        while not board.finished:
            board.end(self._number % 2**32)  # again, as the power may have been cut
            self._step()
        self._send(self._packets[-1])
        self._poll()
        return board.packets

    # Only `random()` is promised to give the same numbers in every version of Python.
    def _below(self, limit: int) -> int:
        return int(self._random.random() * limit)

    def _pick(self, *choices: _T) -> _T:
        return choices[self._below(len(choices))]

    def _chance(self, percent: int) -> bool:
        return self._below(100) < percent

    def _amount(self, bits: int) -> int:
        """Return a number below 2^bits, as likely small as large."""
        return self._below(2 ** self._below(bits + 1))

    def _mostly(self, usual: int, limit: int) -> int:
        """Return the usual value, or now and then the greatest that is allowed, or one more."""
        return self._pick(limit, limit, limit + 1) if self._chance(3) else usual

    def _step(self) -> None:
        kind = self._below(100)
        if kind < 45:
            self._pass_time()
            self._poll()
        elif kind < 85:
            self._now += self._pick(0, 0, 1, 30)
            self._send(self._host_packet())
        elif kind < 89:
            self._send(self._pick(*self._packets[-4:], *self._board.packets[-2:]))
        elif kind < 96:
            self._send(self._damage(self._host_packet()))
        elif not self._board.holds_frame:
            self._cut_the_power()

    def _pass_time(self) -> None:
        stream = self._board.reference.stream
        waits = [0, 0, 1, 66, 250, self._board.sleep_ms(self._now % 2**32), self._amount(12)]
        if stream:
            waits += [stream.pacing.patience, stream.pacing.callback, stream.pacing.rest]
        if self._chance(4):
            waits = [HOUR_MS, 25 * HOUR_MS, 2**31, 2**32 - 7]
        self._now += max(self._pick(*waits) - self._chance(25), 0)

    def _poll(self) -> None:
        for _ in range(self._pick(1, 2, 40, 40)):
            if not self._board.poll(self._now % 2**32):
                break
        if self._chance(4):  # the host is away, and the calls back off
            for _ in range(self._below(24)):
                self._now += self._board.sleep_ms(self._now % 2**32) or self._pick(250, 1000)
                self._board.poll(self._now % 2**32)

    def _send(self, packet: bytes) -> None:
        self._packets.append(packet)
        self._board.receive(packet, self._now % 2**32)

    def _cut_the_power(self) -> None:
        board = self._board
        state = board.save()
        self._states.append(state)
        if self._chance(25):
            at = self._below(len(state))
            flipped = state[:at] + bytes([state[at] ^ 1 << self._below(8)]) + state[at + 1 :]
            state = self._pick(self._pick(*self._states), state[:at], flipped, state + b"more")
        self._pass_time()
        board.reset(board.settings)
        board.resume(state, self._now % 2**32)

    def _seed(self, packet: bytes) -> int:
        stream = self._board.reference.stream
        if stream and packet[0] != 0xB1:
            return stream.id
        return int.from_bytes(self._board.reference.description[-2:])

    def _host_packet(self) -> bytes:
        stream = self._board.reference.stream
        if not stream or self._chance(2):
            token = self._pick(*[1 + self._below(2**32 - 1)] * 9, 2**16, 2**32 - 1)
            welcome = Welcome(token, self._qp(), self._steering(), self._sizing(), self._pacing())
            return welcome_packet(welcome, self._seed(b"\xb1"))
        forged = self._chance(3)
        if self._chance(3):
            heard, offset = stream.position.heard, stream.position.offset
            restart = Restart(heard + self._chance(25), offset - self._chance(25))
            return restart_packet(restart, stream.id ^ forged)
        return reply_packet(self._reply(stream), stream.id ^ forged)

    def _reply(self, stream: Stream) -> Reply:
        sent = sum(entry.wholly_sent for entry in stream.ring.entries)
        confirm = self._pick(0, self._below(sent + 1), sent)
        if self._chance(2):
            confirm = self._pick(sent + 1, -1)
        reply = Reply(
            stream.heard + self._pick(*[1] * 20, 0, 2, 17),
            stream.ring.confirmed + confirm,
            self._chance(50),
            self._steering() if self._chance(20) else None,
            self._sizing() if self._chance(25) else None,
            self._pacing() if self._chance(20 + 60 * (stream.pacing.rest > 9999)) else None,
        )
        for _ in range(self._pick(0, 0, 1, 1, 2, 3, 5, 9, 70)):
            longer = replace(reply, asks=(*reply.asks, self._ask()))
            if len(reply_packet(longer, 0)) > self._longest + self._chance(10):
                break
            reply = longer
        return reply

    def _ask(self) -> Ask:
        offset = self._mostly(self._pick(0, self._amount(5), self._amount(10)), 2**20)
        count = 1 + self._pick(self._amount(3), self._amount(5), self._amount(9))
        if self._chance(10):
            count = self._mostly(count, 65_536)
        if self._chance(25):
            return Repeat(offset, count)
        piece = self._pick(None, None, 0, self._mostly(self._amount(3), 8191))
        slices_on = self._mostly(self._pick(0, 0, 0, 0, 1, self._amount(2)), 4095)
        return TopUp(slices_on, self._pick(0, 1, 7, self._below(8)), piece, offset, count)

    def _qp(self) -> int:
        return self._mostly(self._pick(0, self._below(52), 20 + self._below(20)), 51)

    def _steering(self) -> Steering:
        near, far = (self._mostly(self._amount(bits), 262_143) for bits in (8, 10))
        qps, gain = (self._qp(), self._qp()), self._pick(7, 7, 7, self._below(16))
        ages = self._amount(4), self._amount(4)
        return Steering(False, *qps, near, far, *ages, gain, border=bool(self._amount(2) % 2))

    def _sizing(self) -> Sizing:
        starts = self._pick(0, 63, self._below(64))
        gains = (self._pick(*[self._amount(7)] * 9, 1023) for _ in range(1 + starts.bit_count()))
        return Sizing(starts, self._amount(6), tuple(gains))

    def _pacing(self) -> Pacing:
        return Pacing(
            self._mostly(1 + self._amount(4), 256),
            self._mostly(self._pick(300, 1 + self._amount(9), self._amount(12)), 65_535),
            self._mostly(self._amount(12), 2**22),
            self._mostly(self._pick(0, 0, self._amount(9)), 2**22),
        )

    def _damage(self, packet: bytes) -> bytes:
        """Spoil a packet, and mostly mend its CRC so that the rest is read."""
        body = packet[:-2]
        at = self._below(len(body))
        flipped = body[:at] + bytes([body[at] ^ 1 << self._below(8)]) + body[at + 1 :]
        rubbish = body[: at + 1] + bytes(self._amount(8) for _ in range(self._amount(5)))
        most = self._longest - 2
        padded = body.ljust(self._pick(most, most + 1, 1470), b"\0")
        spoilt = self._pick(flipped, flipped, body[: at + 1], rubbish, padded)
        return with_crc(spoilt, self._seed(packet)) if self._chance(80) else spoilt
