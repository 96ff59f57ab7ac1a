"""One camera's decoder and outputs, for as long as its stream lasts."""

import math
import socket
import time
from contextlib import closing, suppress
from dataclasses import replace

from wzcam.codec import kernels
from wzcam.codec.decoder import Decoder
from wzcam.codec.indices import pictures
from wzcam.errors import WzcamError
from wzcam.modes.one_way import kernels as one_way_kernels
from wzcam.modes.one_way.frames import OneWayFrame
from wzcam.server.hub.channel import WorkerEnd
from wzcam.server.hub.messages import Job, Note, Report, ToWorker
from wzcam.server.hub.previews import Previews
from wzcam.server.hub.sharing import Sharing
from wzcam.server.hub.sinks import Sinks
from wzcam.server.receiver import load_decoder
from wzcam.server.sessions import HostSession
from wzcam.transport.protocol import kernels as protocol_kernels
from wzcam.transport.protocol.session import SILENCE_S
from wzcam.transport.protocol.types import (
    Controls,
    DecodedFrame,
    DecoderFactory,
    SliceDecoder,
    StreamInfo,
)

_REPORT_S = 1.0
_BACKLOG = 256  # packets read before a time-out is looked at, so that a flood cannot put it off


def warm_up() -> DecoderFactory:
    protocol_kernels.warm_up()
    one_way_kernels.warm_up()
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


class _Worker:
    def __init__(self, job: Job, channel: WorkerEnd) -> None:
        self._channel = channel
        self._controls = job.controls
        standard = warm_up()
        self._sharing = sharing = Sharing(channel) if job.multiview else None
        self._new_decoder = sharing.make_decoder if sharing else standard
        self._previews = Previews(channel.send)
        self._sinks = Sinks(job, self._make_decoder, channel.send)
        self._session = HostSession(
            self._sinks.make_decoder,
            on_log=self._say,
            controls=job.controls,
            viewing=job.viewing,
            on_public=sharing.share if sharing else None,
        )
        self._info: StreamInfo | None = None
        self._one_way = False
        self._first_at = self._latest_at = 0.0
        self._cpu_before_s = time.process_time()

    def run(self) -> None:
        with closing(self._sinks), suppress(EOFError):
            self._decode()
        self._previews.leave_snapshot()
        self._report(last=True)

    def _decode(self) -> None:
        session, channel = self._session, self._channel
        backlog, started = 0, time.monotonic()
        report_at = started + _REPORT_S
        while not self._sinks.wants_restart:
            for packet in session.transmit(time.monotonic()):
                channel.send(packet)
            for frame in session.frames():
                self._deliver(frame)
            now = time.monotonic()
            never_joined = session.wake_at == math.inf and now - started > SILENCE_S
            if session.idle and (session.streams_ended or never_joined):
                return
            if now >= report_at:
                report_at = now + _REPORT_S
                self._report()
            message = channel.receive(min(session.wake_at, report_at) - now)
            if message is not None:
                self._take(message)
                backlog += 1
            if message is None or backlog >= _BACKLOG:
                session.tick(time.monotonic())
                backlog = 0

    def _take(self, message: ToWorker) -> None:
        if isinstance(message, tuple):
            packet, overhead = message
            self._session.stats.bytes_received += overhead
            self._session.stats.bits.framing += 8 * overhead
            self._session.receive(packet, time.monotonic())
        elif isinstance(message, Controls):
            vars(self._controls).update(vars(message))  # the session holds this very object
        elif isinstance(message, frozenset):
            self._previews.want(message)

    def _deliver(self, frame: DecodedFrame) -> None:
        self._latest_at = time.monotonic()
        self._first_at = self._first_at or self._latest_at
        if frame.info != self._info:
            self._info, self._one_way = frame.info, isinstance(frame, OneWayFrame)
            self._report()
        self._sinks.write(frame)
        if not frame.repeated:
            self._previews.show(frame)

    def _make_decoder(self, info: StreamInfo) -> SliceDecoder:
        decoder = self._new_decoder(info)
        self._previews.diagnostics = decoder.diagnostics if isinstance(decoder, Decoder) else None
        return decoder

    def _say(self, text: str) -> None:
        self._channel.send(Note(text))

    def _report(self, last: bool = False) -> None:
        cpu_s = time.process_time() - self._cpu_before_s
        seconds = self._latest_at - self._first_at
        stats, paths = self._session.stats, self._sinks.paths
        report = Report(self._info, stats, cpu_s, seconds, paths, self._one_way, last)
        if sharing := self._sharing:
            report = replace(report, help_now=sharing.help(), help_so_far=sharing.credit.shares())
        self._channel.send(report)
