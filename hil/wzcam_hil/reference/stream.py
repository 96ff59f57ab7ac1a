"""One stream, from the WELCOME that starts it: its orders, its frames, and DATA and CALL."""

from wzcam_hil.reference.answers import answer
from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.checks import WORD, crc
from wzcam_hil.reference.description import HELLO
from wzcam_hil.reference.frame import Frame
from wzcam_hil.reference.replies import Reply, Restart, Welcome
from wzcam_hil.reference.ring import Entry, Ring
from wzcam_hil.reference.slices import LEAST_ROOM, Slice, Slicer
from wzcam_target import Settings


class Stream:
    def __init__(self, settings: Settings, welcome: Welcome) -> None:
        self._live, self._mtu = not settings.latency_ms, settings.mtu
        self.id = welcome.token % 2**16
        self.steering, self.sizing, self.pacing = welcome.steering, welcome.sizing, welcome.pacing
        self.slicer = Slicer(settings, welcome.token, welcome.qp_key)
        self.ring = Ring(settings.ring)
        self.heard = 0
        self.frames_captured: int | None = None
        self.talking = False
        self.resumed = False  # and has taken no reply since
        self._answer, self._answer_sent = Writer(), 0
        self._resting_since: int | None = None
        self._last = 0
        self._has_end_slice = False

    @property
    def ended(self) -> bool:
        return self.frames_captured is not None

    @property
    def finished(self) -> bool:
        return self._has_end_slice and not self.ring.entries

    @property
    def blocked(self) -> bool:
        window_full = self._live and self.ring.held_frames >= self.pacing.window
        return self.ended or self.slicer.blocks_left or self.ring.free < self._need or window_full

    @property
    def crowded(self) -> bool:
        return self.slicer.blocks_left or self.ring.free < min(2 * self._need, self.ring.size)

    @property
    def wants_frame(self) -> bool:
        busy = self._resting_since is not None or (self._live and self.talking)
        return not self.blocked and not busy

    @property
    def answer_left(self) -> int:
        return len(self._answer) // 8 - self._answer_sent

    @property
    def position(self) -> Restart:
        """What DATA and CALL carry, and a RESTART must repeat."""
        return Restart(self.heard % 16, self.ring.offset % 2**20)

    @property
    def _need(self) -> int:
        return min(self._last + (self._last >> 3) + LEAST_ROOM, self.ring.size)

    def judge_rest(self, clock: int) -> None:
        since = self._resting_since
        if since is not None and (clock - since) % WORD >= self.pacing.rest:
            self._resting_since = None

    def submit(self, frame: Frame, number: int, time: int, clock: int) -> None:
        first = self.slicer.first_slice(frame, number, time, self.steering, self.ring.free)
        if first:
            self._last, self._resting_since = 0, clock
            self.judge_rest(clock)
            self._add_to_frame(first, clock)
            self.code_what_fits(clock)

    def code_what_fits(self, clock: int) -> None:
        ring, slicer = self.ring, self.slicer
        while slicer.blocks_left and ring.free >= max(ring.size // 2, LEAST_ROOM):
            self._add_to_frame(slicer.next_slice(ring.free), clock)
        if self.frames_captured is None or self._has_end_slice:
            return
        if not slicer.blocks_left and ring.free >= LEAST_ROOM:
            self._has_end_slice = True
            self._add(slicer.end_slice(self.frames_captured, self.steering), clock)

    def take(self, reply: Reply, clock: int) -> None:
        """Act on the next reply, once the ring has dropped what it confirms."""
        self.heard, self.resumed = reply.number, False
        self.steering = reply.steering or self.steering
        self.sizing = reply.sizing or self.sizing
        self.pacing = reply.pacing or self.pacing
        self._answer, self._answer_sent = answer(self.ring.entries, reply.asks), 0
        self.code_what_fits(clock)
        if self.ring.has_unsent or (self.answer_left and (reply.urgent or not self._live)):
            self.talking = True
        if self._live and self.blocked and self.ring.entries:
            self.talking = True

    def resume(self) -> None:
        self.talking, self.resumed = False, True
        self._answer, self._answer_sent = Writer(), 0

    def data(self) -> Writer:
        body = self._position_fields()
        kind = 0 if not self.answer_left else 2 if self._answer_sent else 1
        if kind == 2:
            body.u(16, self._answer_sent)
        room = self._mtu - 1
        count = min(self.answer_left, room - len(body) // 8)
        body.append(self._answer.cut(self._answer_sent, count))
        self._answer_sent += count
        self.ring.send(body, room, self.sizing, self.heard)

        self.talking = bool(self.answer_left) or self.ring.has_unsent
        out = Writer()
        out.u(4, 9)
        out.u(2, 0 if self.talking else 2 if self.blocked else 1)
        out.u(2, kind)
        out.append(body)
        return out

    def call(self, probe: bool) -> Writer:
        call = Writer()
        for bits, value in ((4, 9), (2, 3), (1, self.ended), (1, self.crowded)):
            call.u(bits, value)
        call.append(self._position_fields())
        call.begin("still frames and CRC")
        call.eg(0, 0 if self.ring.entries else self.slicer.gap)
        call.pad()
        call.u(16, crc(self.id, call.packet()))
        out = Writer()
        if probe:
            out.u(8, HELLO)
        out.append(call)
        return out

    def _position_fields(self) -> Writer:
        out = Writer()
        out.begin("id, heard and offset")
        out.u(16, self.id)
        out.u(4, self.position.heard)
        out.u(20, self.position.offset)
        return out

    def _add_to_frame(self, coded: Slice, clock: int) -> None:
        self._last = min(self._last + coded.size, self.ring.size)
        self._add(coded, clock)

    def _add(self, coded: Slice, clock: int) -> None:
        first = not self.ring.confirmed and not self.ring.entries
        if (self._live or first) and not self.resumed:
            self.talking = True
        self.ring.entries.append(Entry(coded, clock))
