"""The camera's side of version 1 of the protocol."""

from wzcam.tools.boards.interface import Pixels
from wzcam_hil.reference.bits import MalformedError, Writer
from wzcam_hil.reference.planes import RGB565
from wzcam_hil.reference.released.answers import answer
from wzcam_hil.reference.released.requests import Request, read_request
from wzcam_hil.reference.released.slices import Slice, Slicer
from wzcam_target import Settings

HELLO, WAIT, END = 0x80, 0x81, 0x82
BYE, RESERVED = 0x81, 0xF1
HELLO_PERIOD_MS = 250
SILENCE_MS = 500


class ReleasedEncoder:
    """Packets and frames in, packets out. `held` and `sent` show the working, for diagnosis."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.slicer = Slicer(settings)
        self.held: Slice | None = None
        self._earlier: Slice | None = None
        self.sent = Writer()
        self.bad_packets = 0
        self.finished = False
        self._started = False
        self._sequence = 7
        self._waiting: Request | None = None
        self._frames_captured: int | None = None
        self._end_sent = False
        self._reply: Writer | None = None
        self._quiet_since = 0
        self._quiet_for = 0
        self._owed_reply = False

    @property
    def wants_frame(self) -> bool:
        return self._waiting is not None and self._frames_captured is None

    @property
    def holds_frame(self) -> bool:
        return self.slicer.blocks_left

    def receive(self, packet: bytes, now_ms: int) -> None:
        if self.finished or packet[:1] == bytes([RESERVED]):
            return
        if len(packet) > self.settings.mtu:
            self.bad_packets += 1
        elif packet[:1] == bytes([BYE]):
            self.finished = self._end_sent
        else:
            try:
                request = read_request(packet, self.slicer.steering)
            except MalformedError:
                self.bad_packets += 1
                return
            if self._act(request):
                self._quiet_since, self._quiet_for = now_ms, SILENCE_MS
                self._owed_reply = False

    def poll(self, now_ms: int) -> bytes | None:
        if self.finished:
            return None
        if self._owed_reply:
            self._quiet_since, self._quiet_for, self._owed_reply = now_ms, SILENCE_MS, False
        if self._reply is not None:
            self.sent, self._reply = self._reply, None
            self._end_sent |= self.sent.packet()[0] == END
        elif not self.wants_frame and (now_ms - self._quiet_since) % 2**32 >= self._quiet_for:
            self._quiet_since, self._quiet_for = now_ms, HELLO_PERIOD_MS
            self.sent = self._hello()
        else:
            return None
        return self.sent.packet()

    def submit(self, pixels: Pixels, number: int, time_ms: int) -> None:
        request = self._waiting
        if not self.wants_frame or request is None or request.steering is None:
            raise RuntimeError("the encoder does not want a frame now")
        self.held = self.slicer.first_slice(bytes(pixels), number, time_ms, request.steering)
        self._waiting, self._owed_reply = None, True
        self._reply = answer(self.held, request, self.settings.mtu)

    def end(self, frames_captured: int) -> None:
        self._owed_reply |= self.wants_frame
        self._frames_captured = frames_captured
        if self._waiting is not None:
            self._reply = self._no_frame()

    def _act(self, request: Request) -> bool:
        """Follow the specification's table of requests; return whether a row applied."""
        steering = request.steering
        if request.sequence == self._sequence:
            if self.held is not None:
                self._reply = answer(self.held, request, self.settings.mtu)
            elif self._waiting is not None and steering is not None:
                self._reply = self._no_frame()
            else:
                return False
            return True

        if steering is None and self._earlier and request.sequence == (self._sequence - 1) % 8:
            self._reply = answer(self._earlier, request, self.settings.mtu)
            return True
        if steering is None or request.sequence != (self._sequence + 1) % 8:
            return False
        if not self._started and not steering.key:
            return False
        self._started = True
        self._sequence = request.sequence
        self._earlier = self.held if self.settings.overlap else None
        if self.slicer.blocks_left and not steering.key:
            self.held = self.slicer.next_slice()
            self._reply = answer(self.held, request, self.settings.mtu)
        else:
            self.slicer.drop_frame()
            self.held, self._waiting = None, request
            self._reply = None if self.wants_frame else self._no_frame()
        return True

    def _no_frame(self) -> Writer:
        out = Writer()
        if self._frames_captured is None:
            out.u(8, WAIT)
        else:
            out.u(8, END)
            out.begin("END")
            out.u(32, self._frames_captured)
        return out

    def _hello(self) -> Writer:
        settings = self.settings
        out = Writer()
        out.u(8, HELLO)
        out.begin("HELLO")
        for bits, value in (
            (16, 0x575A),
            (8, 1),
            (16, settings.width),
            (16, settings.height),
            (1, settings.colour),
            (1, settings.full_range or settings.pixel_format in RGB565),
            (1, self._started),
            (3, self._sequence),
            (1, settings.overlap),
            (1, 0),
            (8, settings.qp),
            (16, settings.mtu),
            (16, settings.rate[0]),
            (16, settings.rate[1]),
            (32, settings.build_id),
            (32, settings.bitrate),
            *((8, byte) for byte in settings.name.encode()),
        ):
            out.u(bits, value)
        return out
