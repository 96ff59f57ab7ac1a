"""The camera's side of the protocol."""

from ..compat import TYPE_CHECKING, const
from .answers import Answers
from .bits import Reader, Writer
from .requests import Request
from .slices import Slicer
from .words import Word

if TYPE_CHECKING:
    from ..compat import Buffer
    from ..settings import Settings

_HELLO = const(0x80)
_WAIT = const(0x81)
_END = const(0x82)
_BYE = const(0x81)
_RESERVED = const(0xF1)
_HELLO_PERIOD_MS = const(250)
_SILENCE_MS = const(500)

_IDLE = const(0)
_WAITING = const(1)
_HOLDING = const(2)
_FINISHED = const(3)


class Core:
    """Has the functions of wzcam_native, with itself in the place of their `memory`.

    Replies are written straight into `packet`; `_out.at` is 0 when none is due.
    """

    def __init__(self, settings: "Settings", packet: bytearray) -> None:
        self._settings = settings
        self._out, self._bits = Writer(packet), Reader()
        self._slicer = Slicer(settings)
        self._answers = Answers(self._slicer, self._out)
        self._request, self._waiting = Request(), Request()
        self._state, self._sequence, self._bad_packets = _IDLE, 7, 0
        self._ended = self._end_sent = self._holds_earlier = self._owed_reply = False
        self._frames_captured, self._build_id = Word(), Word()
        self._build_id.set(settings.build_id)
        self._quiet_since, self._quiet_for = Word(), 0

    def bad_packets(self) -> int:
        return self._bad_packets

    def receive(self, packet: "Buffer", length: int, now_ms: int) -> int:
        if not 0 <= length <= len(packet):
            raise ValueError("length is outside the packet's buffer")
        first = packet[0] & 0xFF if length else 0
        if self._state == _FINISHED or first == _RESERVED:
            return self._flags()
        bits = self._bits
        bits.start(packet, length)
        bits.require(length <= self._settings.mtu)
        if first != _BYE:
            self._request.read(bits, self._slicer.steering)

        if bits.malformed:
            self._bad_packets += 1
        elif first == _BYE:
            if self._end_sent:
                self._state = _FINISHED
        elif self._act(self._request):
            self._start_silence(now_ms)
        return self._flags()

    def poll(self, packet: bytearray, now_ms: int) -> int:
        out = self._out
        if self._state == _FINISHED:
            return 0
        if self._owed_reply:
            self._start_silence(now_ms)
        if not out.at:
            if self._flags() & 1:
                return 0
            if 0 <= self._quiet_since.until(now_ms, _SILENCE_MS) < self._quiet_for:
                return 0
            self._quiet_since.set(now_ms)
            self._quiet_for = _HELLO_PERIOD_MS
            self._write_hello()
        if packet[0] == _END:
            self._end_sent = True
        length = out.finish()
        out.at = 0
        return length

    def submit(self, pixels: "Buffer", number: int, time_ms: int) -> int:
        self._slicer.first_slice(pixels, number, time_ms, self._waiting.steering)
        self._state, self._owed_reply = _HOLDING, True
        self._answers.write(self._waiting)
        return self._flags()

    def end(self, frames_captured: int) -> int:
        if self._flags() & 1:
            self._owed_reply = True
        self._ended = True
        self._frames_captured.set(frames_captured)
        if self._state == _WAITING:
            self._write_no_frame()
        return self._flags()

    def _start_silence(self, now_ms: int) -> None:
        self._quiet_since.set(now_ms)
        self._quiet_for, self._owed_reply = _SILENCE_MS, False

    def _flags(self) -> int:
        wants_frame = self._state == _WAITING and not self._ended
        return wants_frame | self._slicer.blocks_left << 1 | (self._state == _FINISHED) << 2

    def _act(self, request: Request) -> bool:
        """Follow the specification's table of requests; return whether a row applied."""
        if request.sequence == self._sequence:
            if self._state == _HOLDING:
                self._answers.write(request)
            elif self._state == _WAITING and request.is_next:
                self._write_no_frame()
            else:
                return False
            return True

        if not request.is_next and self._holds_earlier:
            if request.sequence != (self._sequence + 7) & 7:
                return False
            self._slicer.swap()
            self._answers.write(request)
            self._slicer.swap()
            return True

        key = request.steering.key
        if not request.is_next or request.sequence != (self._sequence + 1) & 7:
            return False
        if self._state == _IDLE and not key:
            return False
        self._sequence = request.sequence
        self._holds_earlier = self._settings.overlap and self._state == _HOLDING
        if self._holds_earlier:
            self._slicer.keep_as_earlier()
        if self._slicer.blocks_left and not key:
            self._slicer.next_slice()
            self._answers.write(request)
        else:
            self._slicer.drop_frame()
            self._state = _WAITING
            self._request, self._waiting = self._waiting, request
            self._out.at = 0
            if self._ended:
                self._write_no_frame()
        return True

    def _write_no_frame(self) -> None:
        self._out.at = 0
        self._out.u(8, _END if self._ended else _WAIT)
        if self._ended:
            self._out.word(self._frames_captured)

    def _write_hello(self) -> None:
        out, settings = self._out, self._settings
        out.u(8, _HELLO)
        out.u(16, 0x575A)
        out.u(8, 1)
        out.u(16, settings.width)
        out.u(16, settings.height)
        out.u(1, settings.colour)
        out.u(1, settings.full_range)
        out.u(1, self._state != _IDLE)
        out.u(3, self._sequence)
        out.u(1, settings.overlap)
        out.u(1, 0)
        out.u(8, settings.qp)
        out.u(16, settings.mtu)
        out.u(16, settings.rate[0])
        out.u(16, settings.rate[1])
        out.word(self._build_id)
        out.u(16, settings.bitrate >> 16)
        out.u(16, settings.bitrate & 0xFFFF)
        for at in range(len(settings.name)):
            out.u(8, settings.name[at])
