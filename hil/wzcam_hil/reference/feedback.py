"""A camera with feedback: how it gains and loses a stream, and when it takes its turn."""

from wzcam_hil.reference import replies
from wzcam_hil.reference.bits import MalformedError, Writer, require
from wzcam_hil.reference.checks import WORD
from wzcam_hil.reference.description import HELLO, describe, hello, with_defaults
from wzcam_hil.reference.frame import Frame
from wzcam_hil.reference.stream import Stream
from wzcam_target import Settings

IGNORED = (HELLO, *range(0x90, 0xA0), 0xF1)  # the camera's own packets, and its firmware's
FIRST_WAIT_MS = 250


class FeedbackCamera:
    def __init__(self, settings: Settings) -> None:
        self.settings = with_defaults(settings)
        self.stream: Stream | None = None
        self.bad_packets = self.bad_frames = 0
        self.description = describe(self.settings, last_id=0)
        self._frames_captured: int | None = None
        self._dropped_before = 0  # in streams that were lost
        self._clock = self._active = 0
        self._tries = self._hellos = 0

    @property
    def finished(self) -> bool:
        return self.stream is not None and self.stream.finished

    @property
    def dropped_frames(self) -> int:
        return (self._dropped_before + (self.stream.slicer.missed if self.stream else 0)) % WORD

    def submit(self, frame: Frame, number: int, time: int) -> None:
        assert self.stream
        self.stream.submit(frame, number, time, self._clock)

    def end(self, frames_captured: int) -> None:
        self._frames_captured = frames_captured
        if self.stream:
            self.stream.frames_captured = frames_captured
            self.stream.code_what_fits(self._clock)

    def receive(self, packet: bytes, now: int) -> None:
        self._clock = now
        if not self.finished and not (packet and packet[0] in IGNORED):
            try:
                self._act(packet)
            except MalformedError:
                self.bad_packets += 1
        self._set_clock(now)

    def poll(self, now: int) -> Writer | None:
        self._set_clock(now)
        stream = self.stream
        if stream and (stream.talking or self._until_answer(now) == 0):
            self._active = now
            return stream.data()
        if self._until_call(now):
            return None
        unanswered, self._tries, self._active = self._tries, min(self._tries + 1, 255), now
        if stream:
            return stream.call(probe=unanswered >= 2 or stream.resumed)
        self._hellos += 1
        return hello(self.description, self.settings.mtu, self._hellos - 1)

    def resume(self, now: int) -> None:
        self._tries = 0
        if self.stream:
            self.stream.resume()
        self._set_clock(now)

    def sleep_ms(self, now: int) -> int:
        stream = self.stream
        if stream and stream.talking:
            return 0
        if not self.settings.latency_ms:
            if self._tries or (stream and stream.ring.entries):
                return 0
        elif self._tries:
            first = stream.pacing.patience if stream else FIRST_WAIT_MS
            if _left(max(first, min(first << min(self._tries >> 2, 4), 1000)), self._active, now):
                return 0
        answer = self._until_answer(now)
        return self._until_call(now) if answer is None else min(answer, self._until_call(now))

    def _set_clock(self, now: int) -> None:
        self._clock = now
        if self.stream:
            self.stream.judge_rest(now)

    def _act(self, packet: bytes) -> None:
        require(0 < len(packet) <= min(self.settings.mtu, 256), "the length is out of range")
        require(packet[0] in (replies.REPLY, replies.WELCOME, replies.RESTART), "unknown packet")
        stream = self.stream
        if packet[0] == replies.WELCOME and not stream:
            welcome = replies.read_welcome(packet, int.from_bytes(self.description[-2:]))
            self.stream = Stream(self.settings, welcome)
            self._tries, self._active = 0, self._clock
            if self._frames_captured is not None:
                self.end(self._frames_captured)
        elif packet[0] == replies.RESTART and stream:
            if replies.read_restart(packet, stream.id) == stream.position:
                self._lose(stream)
        elif packet[0] == replies.REPLY and stream:
            reply = replies.read_reply(packet, stream.id)
            if reply.number != (stream.heard + 1) % 256:
                return
            self._tries, self._active = 0, self._clock
            if stream.ring.confirm(reply.confirmed):
                stream.take(reply, self._clock)
            else:
                self._lose(stream)

    def _lose(self, stream: Stream) -> None:
        lost = stream.ring.held_frames + stream.slicer.blocks_left
        self._dropped_before = self.dropped_frames + lost
        self.description = describe(self.settings, stream.id)
        self.stream, self._tries, self._hellos = None, 0, 0

    def _until_answer(self, now: int) -> int | None:
        """Return the ms until a live camera sends the answer that waits, if one does."""
        stream = self.stream
        if not stream or self.settings.latency_ms or not stream.answer_left:
            return None
        return _left(stream.pacing.callback, self._active, now)

    def _until_call(self, now: int) -> int:
        """Return the ms until a HELLO or a CALL is due: the specification's table of waits."""
        stream, tries, settings = self.stream, self._tries, self.settings
        if not stream:
            wait = self._backoff(FIRST_WAIT_MS, tries - 1) if tries else 0
            return _left(wait, self._active, now)

        pacing, ring = stream.pacing, stream.ring
        unopened = ring.unopened
        filling = sum(entry.slice.size for entry in unopened) >= 3 * (ring.size >> 3)
        if tries:
            wait = pacing.patience if tries == 1 else self._backoff(pacing.patience, tries - 2)
        elif not ring.entries:
            wait = settings.heartbeat_ms
        elif not settings.latency_ms:
            wait = 0 if stream.resumed else pacing.patience
        elif (stream.ended and unopened) or stream.crowded or filling:
            wait = min(pacing.callback, 250)
        else:
            wait = pacing.callback if ring.entries[0].opening else settings.heartbeat_ms
            if unopened:
                overdue = _left(settings.latency_ms, unopened[0].coded_at, now)
                return min(overdue, _left(wait, self._active, now))
        return _left(wait, self._active, now)

    def _backoff(self, first: int, k: int) -> int:
        longest = 500 if self.stream else 2000
        if self.settings.latency_ms:
            longest = max(2000, self.settings.heartbeat_ms)
        return min(max(first, 250) << min(k >> 2, 9), max(first, longest))


def _left(wait: int, since: int, now: int) -> int:
    return max(wait - (now - since) % WORD, 0)
