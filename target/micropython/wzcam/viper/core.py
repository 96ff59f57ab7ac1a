"""The camera's side of the live protocol: its packets, and when it sends them."""

from ..compat import TYPE_CHECKING, const
from ..crc16 import crc16
from . import ring as fields
from .answers import Answers, Ask
from .bits import Reader, Writer
from .opening import Openings
from .orders import Orders
from .slices import RESERVE, Slicer
from .strings import Strings
from .words import Word

if TYPE_CHECKING:
    from ..compat import Buffer
    from ..settings import Settings

_HELLO = const(0x80)
_DATA = const(0x90)
_CALL = const(0x9C)
_REPLY = const(0xB0)
_WELCOME = const(0xB1)
_RESTART = const(0xB2)
_RESERVED = const(0xF1)
_HELLO_MS = const(250)


class Core:
    """Has the functions of wzcam_native, with itself in the place of their `memory`."""

    def __init__(self, settings: "Settings", packet: bytearray) -> None:
        self.settings, self.orders = settings, Orders()
        self.slicer = slicer = Slicer(settings, self.orders)
        self._ring = ring = slicer.ring
        self._out, self._bits = Writer(packet), Reader()
        strings = Strings(ring, slicer.indices, self._out)
        self.openings = Openings(ring, strings, self.orders, self._out)
        self._answers = Answers(ring, strings, self.openings, self._out)
        # A packet is first read into these, so that a bad one changes nothing.
        self._trial_orders, self._trial_ask = Orders(), Ask()
        self._description = Writer(bytearray(33 + len(settings.name)))
        self._clock, self._active, self._coded_at = Word(), Word(), Word()
        self._scratch, self._slice_clock = Word(), Word()
        self._id = self._heard = self._confirmed = self._bad_packets = self._frames_captured = 0
        self._tries = self._part = 0
        self._ended = self._finished = self._resumed = False
        self._lose_stream()

    def flags(self) -> int:
        ready = self._has_stream and not (self._resting or self._blocked())
        wants_frame = ready and (self.settings.latency_ms > 0 or not self._talking)
        return bool(wants_frame) | self.slicer.blocks_left << 1 | self._finished << 2

    def bad_packets(self) -> int:
        return self._bad_packets

    def held_frames(self) -> int:
        return self._ring.frames

    def dropped_frames(self) -> int:
        return self.slicer.dropped_frames.high << 16 | self.slicer.dropped_frames.low

    def receive(self, packet: "Buffer", length: int, now_ms: int) -> int:
        if not 0 <= length <= len(packet):
            raise ValueError("length is outside the packet's buffer")
        self._clock.set(now_ms)
        kind = packet[0] & 0xFF if length else 0
        ignored = self._finished or kind in (_HELLO, _RESERVED) or kind & 0xF0 == _DATA
        if not ignored and not self._take(kind, packet, length):
            self._bad_packets += 1
        self._judge_rest()
        return self.flags()

    def poll(self, packet: bytearray, now_ms: int) -> int:
        self._clock.set(now_ms)
        self._judge_rest()
        if self._finished:
            return 0
        waited = self._clock.since(self._active)
        if self._answers.left and not self.settings.latency_ms and waited >= self.orders.callback:
            self._talking = True
        self._out.at = 0
        if self._talking:
            self._write_data()
        elif self._until_call(self._clock):
            return 0
        else:
            if self._has_stream:
                self._write_call()
            else:
                self._write_hello()
            self._tries = min(self._tries + 1, 255)
        self._active.copy(self._clock)
        return self._out.finish()

    def submit(self, pixels: "Buffer", number: int, time_ms: int) -> int:
        if self.slicer.take(pixels, number, time_ms):
            self._coded_at.copy(self._clock)
            self._resting = self.orders.rest > 0
            self._code_slice()
            self._code_more()
        return self.flags()

    def end(self, frames_captured: int) -> int:
        self._ended, self._frames_captured = True, frames_captured
        self._code_more()
        return self.flags()

    def sleep_ms(self, now_ms: int) -> int:
        """Return -1 for ever."""
        if self._finished:
            return -1
        now, tries = self._scratch, self._tries
        now.set(now_ms)
        if self._talking or (not self.settings.latency_ms and (self._ring.used or tries)):
            return 0
        first = self.orders.patience if self._has_stream else _HELLO_MS
        if tries and now.since(self._active) < max(first, min(first << min(tries >> 2, 4), 1000)):
            return 0
        return self._until_call(now)

    def save(self) -> "Buffer":
        from .state import save

        return b"" if self.slicer.blocks_left else save(self)

    def resume(self, state: "Buffer", now_ms: int) -> bool:
        from .state import restore

        if not restore(self, state):
            return False
        self._talking, self._resumed = False, True
        self._tries = self._answers.left = 0
        self._describe()
        self._clock.set(now_ms)
        self._judge_rest()
        return True

    def _lose_stream(self) -> None:
        self._has_stream = self._talking = self._resting = False
        self._tries = self._part = self._answers.left = 0
        self.slicer.drop_stream()
        self.openings.start()
        self._describe()

    def _judge_rest(self) -> None:
        if self._clock.since(self._coded_at) >= self.orders.rest:
            self._resting = False

    def _need(self) -> int:
        last = self.slicer.last_size
        return min(last + (last >> 3) + RESERVE, self.settings.ring)

    def _blocked(self) -> bool:
        if self._ended or self.slicer.blocks_left or self._ring.free() < self._need():
            return True
        return not self.settings.latency_ms and self._ring.frames >= self.orders.window

    def _crowded(self) -> bool:
        wanted = min(2 * self._need(), self.settings.ring)
        return self.slicer.blocks_left or self._ring.free() < wanted

    def _code_slice(self) -> None:
        if not (self._resumed or (self.settings.latency_ms and self.slicer.started)):
            self._talking = True
        self.slicer.code_slice(self._clock)

    def _code_more(self) -> None:
        slicer, ring = self.slicer, self._ring
        while slicer.blocks_left and ring.free() >= max(self.settings.ring >> 1, RESERVE):
            self._code_slice()
        closing = self._ended and self._has_stream and not (slicer.blocks_left or slicer.closed)
        if closing and ring.free() >= RESERVE:
            slicer.close(self._frames_captured)
            self._code_slice()

    def _take(self, kind: int, packet: "Buffer", length: int) -> bool:
        """Act on a packet, or return False if it is bad."""
        if not _REPLY <= kind <= _RESTART or length > min(self.settings.mtu, 256):
            return False
        welcome, bits = kind == _WELCOME, self._bits
        if welcome == self._has_stream:
            return True
        described = self._description.buffer
        seed = described[-2] << 8 | described[-1] if welcome else self._id
        if length < 6 or crc16(seed, packet, 0, length):
            return False
        bits.start(packet, length - 2)
        if kind == _RESTART:
            bits.at = 8
            if length == 6 and bits.u(24) == self._place():
                self._lose_stream()
            return length == 6

        bits.at = 24 if welcome else 29
        bits.require(not welcome or bits.u(16) > 0)
        self._trial_orders.read(bits, welcome)
        while not welcome and self._trial_ask.read(bits):
            pass
        if bits.malformed:
            return False
        bits.at = 8
        if welcome:
            self._take_welcome()
        elif bits.u(8) == self._heard + 1 & 255:
            self._take_reply(packet, length - 2)
        return True

    def _take_welcome(self) -> None:
        bits, token = self._bits, self.slicer.previous
        token.high, token.low = bits.u(16), bits.u(16)
        self.orders.read(bits, True)
        self._id, self._has_stream = token.low, True
        self._heard = self._confirmed = 0
        self._hear_host()
        self._code_more()

    def _take_reply(self, packet: "Buffer", length: int) -> None:
        bits, ring, openings = self._bits, self._ring, self.openings
        confirmed, urgent = bits.u(12), bits.u(1)
        count = confirmed - self._confirmed & 4095
        self._hear_host()
        if count > openings.sent_slices:
            self._lose_stream()
            return
        self._heard, self._confirmed = self._heard + 1 & 255, confirmed
        openings.confirm(count)
        self.orders.read(bits, False)
        self._answers.start(packet, length, bits.at)
        self._code_more()
        if self.slicer.closed and not ring.used:
            self._finished = True
        elif (
            openings.sending < ring.used
            or (self._answers.left and (urgent or self.settings.latency_ms))
            or (ring.used and not self.settings.latency_ms and self._blocked())
        ):
            self._talking = True

    def _hear_host(self) -> None:
        self._tries, self._resumed = 0, False
        self._active.copy(self._clock)

    def _until_call(self, now: Word) -> int:
        """Return the ms until a HELLO or a CALL is due."""
        settings, orders, ring = self.settings, self.orders, self._ring
        tries, unopened = self._tries, ring.used - self.openings.opened
        if not self._has_stream:
            wait = self._backoff(_HELLO_MS, tries - 1) if tries else 0
        elif tries:
            wait = self._backoff(orders.patience, tries - 2) if tries > 1 else orders.patience
        elif not ring.used:
            wait = settings.heartbeat_ms
            if self._answers.left and not settings.latency_ms:
                wait = min(wait, orders.callback)
        elif not settings.latency_ms:
            wait = 0 if self._resumed else orders.patience
        elif (self._ended and unopened) or self._crowded() or unopened >= 3 * (settings.ring >> 3):
            wait = min(orders.callback, 250)
        else:
            wait = orders.callback if self.openings.opened else settings.heartbeat_ms
            if unopened:
                ring.at, coded_at = self.openings.opened, self._slice_clock
                coded_at.high, coded_at.low = ring.get(fields.CLOCK), ring.get(fields.CLOCK + 1)
                soonest = settings.latency_ms - now.since(coded_at)
                return max(min(wait - now.since(self._active), soonest), 0)
        return max(wait - now.since(self._active), 0)

    def _backoff(self, first: int, tries: int) -> int:
        longest = 500 if self._has_stream else 2000
        if self.settings.latency_ms:
            longest = max(2000, self.settings.heartbeat_ms)
        return min(max(first, 250) << min(tries >> 2, 9), max(first, longest))

    def _place(self) -> int:
        return (self._heard & 15) << 20 | self.openings.offset

    def _write_data(self) -> None:
        out, answers = self._out, self._answers
        answer = (2 if answers.sent else 1) if answers.left else 0
        out.u(24, (_DATA | answer) << 16 | self._id)
        out.u(24, self._place())
        if answer == 2:
            out.u(16, answers.sent)
        answers.send()
        self.openings.send(self._heard)
        if not answers.left and self.openings.sending == self._ring.used:
            out.buffer[0] |= 8 if self._blocked() else 4
            self._talking = False

    def _write_call(self) -> None:
        out = self._out
        probe = int(self._tries >= 2 or self._resumed)
        out.u(8 * probe, _HELLO)
        out.u(24, (_CALL | self._ended << 1 | self._crowded()) << 16 | self._id)
        out.u(24, self._place())
        out.eg(0, 0 if self._ring.used else self.slicer.gap)
        out.u(16, crc16(self._id, out.buffer, probe, out.finish()))

    def _write_hello(self) -> None:
        out, description, size = self._out, self._description.buffer, self.settings.mtu - 21
        start, last = self._part * size, (len(description) - 1) // size
        out.u(24, _HELLO << 16 | 0x575A)
        out.u(16, 2 << 8 | self._part << 3 | last)
        out.copy(description, start, min(size, len(description) - start))
        self._part = 0 if self._part == last else self._part + 1

    def _describe(self) -> None:
        out, settings = self._description, self.settings
        out.at = 0
        out.u(24, settings.width << 12 | settings.height)
        out.u(8, settings.colour << 7 | settings.full_range << 6 | settings.qp)
        out.u(16, settings.mtu)
        out.u(16, settings.rate[0])
        out.u(24, settings.rate[1])
        self._scratch.set(settings.build_id)
        out.word(self._scratch)
        out.u(32, settings.bitrate)
        out.u(24, settings.latency_ms)
        out.u(32, settings.heartbeat_ms)
        out.u(24, settings.ring)
        out.u(16, self._id)
        out.copy(settings.name, 0, len(settings.name))
        out.u(16, crc16(0xFFFF, out.buffer, 0, out.finish()))
