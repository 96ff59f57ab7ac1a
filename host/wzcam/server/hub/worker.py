"""One camera's decoder and outputs, for as long as its stream lasts."""

import math
import secrets
import socket
import time
from collections.abc import Hashable
from contextlib import closing, suppress
from dataclasses import replace

from wzcam.codec import kernels
from wzcam.codec.decoder import Decoder
from wzcam.codec.indices import pictures
from wzcam.errors import WzcamError
from wzcam.server.hub.channel import WorkerEnd
from wzcam.server.hub.messages import Job, Note, Report
from wzcam.server.hub.previews import Previews, Watched
from wzcam.server.hub.sinks import Sinks
from wzcam.server.receiver import Event, Loop, NoPacket, Port, load_decoder
from wzcam.server.session import Session
from wzcam.transport.protocol import kernels as protocol_kernels
from wzcam.transport.protocol.follower import SILENCE_S
from wzcam.transport.protocol.types import (
    Controls,
    DecodedFrame,
    DecoderFactory,
    SliceDecoder,
    StreamInfo,
)

_REPORT_S = 1.0


def warm_up() -> DecoderFactory:
    protocol_kernels.warm_up()
    pictures.warm_up()
    return load_decoder()


def serve(connection: socket.socket) -> None:
    """Do the job that comes first on `connection`, until the stream ends or the hub hangs up."""
    with closing(WorkerEnd(connection)) as channel, suppress(EOFError):
        job = channel.receive(None)
        assert isinstance(job, Job)
        kernels.set_threads(job.threads)
        try:
            _Worker(job, channel).run()
        except WzcamError as error:
            channel.send(Note(str(error)))


class _Worker(Port):
    """The port of its own loop: packets come and go on the channel, among other messages."""

    def __init__(self, job: Job, channel: WorkerEnd) -> None:
        self._channel = channel
        self._controls = job.controls  # the session reads this object before each frame
        standard = warm_up()
        sharing = None
        if job.multiview:
            from wzcam.server.hub.sharing import Sharing

            sharing = Sharing(channel, job.expects_views, self._note_idle)
        self._sharing = sharing
        self._new_decoder = sharing.make_decoder if sharing else standard
        self.header_bytes = job.header_bytes
        self._previews = Previews(channel.send)
        self._sinks = Sinks(job, channel.send)
        self._session = Session(
            self._make_decoder,
            on_log=self._say,
            controls=job.controls,
            viewing=job.viewing,
            on_public=sharing.share if sharing else None,
        )
        self._session.host.new_token = self._new_token
        self._token, self._stream_ids = job.token, job.stream_ids
        self._pause_s, self._paused_at = job.pause_s, math.inf
        self._info: StreamInfo | None = None
        self._one_way = False
        self._first_at = self._latest_at = 0.0
        self._cpu_before_s = time.process_time()
        self._started_at = self.now()
        self._report_at = self._started_at + _REPORT_S

    def run(self) -> None:
        loop = Loop(self._session, self, self._sinks.record)
        with closing(self._sinks):
            with suppress(EOFError):  # the hub's way to say stop
                for frame in loop.run(self._is_over):
                    self._deliver(frame)
            self._session.finish()
            for frame in loop.frames():
                self._deliver(frame)
        self._previews.leave_snapshot()
        self._report(last=True)

    def send(self, packets: list[bytes], peer: Hashable) -> None:
        for packet in packets:
            self._channel.send(packet)

    def wait(self, until: float) -> Event:
        self._note_pause()
        if (now := self.now()) >= self._report_at:
            self._report()
        message = self._channel.receive(min(until, self._report_at) - now)
        if isinstance(message, tuple):
            packet, overhead = message
            self._session.stats.bytes_received += overhead
            self._session.stats.bits.framing += 8 * overhead
            return packet, None
        if isinstance(message, Controls):
            self._controls.qp, self._controls.bitrate = message.qp, message.bitrate
            self._controls.frame_rate = message.frame_rate
            self._controls.noise_steering = message.noise_steering
        elif isinstance(message, frozenset):
            self._previews.want(message)
        return NoPacket.TIME_OUT if message is None else NoPacket.OTHER_EVENT

    def _is_over(self) -> bool:
        session = self._session
        never_joined = session.wake_at == math.inf and self.now() - self._started_at > SILENCE_S
        ended = session.idle and (session.streams_ended > 0 or never_joined)
        # Only this decoder has the picture that the camera's next frame will build on.
        waits = session.paused and max(self.now() - self._paused_at, 0.0) < self._pause_s
        return (ended and not waits) or self._sinks.wants_restart

    def _note_pause(self) -> None:
        if self._session.paused == (self._paused_at < math.inf):
            return
        self._paused_at = self.now() if self._session.paused else math.inf
        if self._session.paused:
            self._sinks.rest()
            self._previews.leave_snapshot()
        self._report()

    def _note_idle(self, seconds: float) -> None:
        """Waiting for another camera's frame is not load."""
        self._session.host.busy_s -= seconds

    def _new_token(self) -> int:
        token, self._token = self._token, 0
        return token or secrets.randbits(16) << 16 | secrets.choice(self._stream_ids)

    def _deliver(self, frame: DecodedFrame) -> None:
        self._latest_at = time.monotonic()
        self._first_at = self._first_at or self._latest_at
        self._sinks.write(frame)
        # A day's still frames come at once, and writing them is not being stuck.
        if frame.info != self._info or self._latest_at >= self._report_at:
            self._info, self._one_way = frame.info, not frame.run.feedback
            self._report()
        if not frame.repeated:
            self._previews.show(frame)

    def _make_decoder(self, info: StreamInfo) -> SliceDecoder:
        decoder = self._new_decoder(info)
        return Watched(decoder, self._previews) if isinstance(decoder, Decoder) else decoder

    def _say(self, text: str) -> None:
        self._channel.send(Note(text))

    def _report(self, last: bool = False) -> None:
        self._report_at = self.now() + _REPORT_S
        cpu_s = time.process_time() - self._cpu_before_s
        seconds = self._latest_at - self._first_at
        stats, paths = self._session.stats, self._sinks.paths
        report = Report(self._info, stats, cpu_s, seconds, paths, self._one_way, last)
        report = replace(
            report,
            paused=self._session.paused,
            effort=self._session.host.effort,
            busy_s=self._session.host.busy_s,
            output_fault=self._sinks.fault,
            unrecorded_frames=self._sinks.unrecorded_frames,
            unwritten_frames=self._sinks.unwritten_frames,
        )
        if sharing := self._sharing:
            report = replace(report, help_now=sharing.help(), help_so_far=sharing.credit.shares())
        self._channel.send(report)
