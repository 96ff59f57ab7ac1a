"""Makes the views that somebody is watching, in the worker, so that the hub only passes them on."""

import time
from collections.abc import Callable, Iterable

from wzcam.codec.decoder import Decoder
from wzcam.codec.diagnostics import Diagnostics
from wzcam.media.outputs import images
from wzcam.media.outputs.live_h264 import TransportStream
from wzcam.media.video import VideoFormat
from wzcam.server.hub.messages import Piece, View
from wzcam.transport.protocol.types import (
    Conditions,
    DecodedFrame,
    Exchange,
    Plan,
    Planes,
    Slice,
    Steering,
    SyndromeAsk,
)

_SNAPSHOT_S = 5.0  # with nobody watching, so that a camera that is gone leaves a picture
_DIAGNOSTIC_VIEWS = {View.SIDE_INFORMATION, View.SKIP_MAP, View.BITS}


class Previews:
    def __init__(self, send: Callable[[Piece], None]) -> None:
        self._send = send
        self._wanted: frozenset[View] = frozenset()
        self._frame: DecodedFrame | None = None
        self._diagnostics: Diagnostics | None = None  # of the frame decoded last
        self._jpeg: tuple[Planes, bytes] = (), b""  # still frames share their planes, and so this
        self._snapshot_at = 0.0
        self._stream: TransportStream | None = None
        self._opens = False  # that stream has given no piece yet

    def want(self, views: frozenset[View]) -> None:
        new, self._wanted = views - self._wanted, views
        if View.PICTURE in new:
            self.leave_snapshot()
        if View.H264 not in views:
            self._stream = None

    def diagnose(self, decoder: Decoder) -> None:
        """Call this from the decoder's thread, between frames."""
        self._diagnostics = decoder.diagnostics() if self._wanted & _DIAGNOSTIC_VIEWS else None

    def show(self, frame: DecodedFrame) -> None:
        self._frame = frame
        if View.PICTURE in self._wanted or time.monotonic() >= self._snapshot_at:
            self.leave_snapshot()
        if not frame.still and (diagnostics := self._diagnostics):
            self._show_diagnostics(frame, diagnostics)
        if View.H264 in self._wanted:
            video = VideoFormat.of_stream(frame.info)
            if self._stream is None or self._stream.video != video:
                self._stream, self._opens = TransportStream(video), True
            for data, key in self._stream.encode(frame.planes, time.monotonic()):
                self._send(Piece(View.H264, data, frame.number, key, self._opens))
                self._opens = False

    def leave_snapshot(self) -> None:
        if frame := self._frame:
            self._snapshot_at = time.monotonic() + _SNAPSHOT_S
            if self._jpeg[0] is not frame.planes:
                self._jpeg = frame.planes, images.jpeg(frame.planes, frame.info.full_range)
            self._send(Piece(View.PICTURE, self._jpeg[1], frame.number))

    def _show_diagnostics(self, frame: DecodedFrame, diagnostics: Diagnostics) -> None:
        if View.SIDE_INFORMATION in self._wanted:
            jpeg = images.jpeg((diagnostics.side_information,), frame.info.full_range)
            self._send(Piece(View.SIDE_INFORMATION, jpeg, frame.number))
        if View.SKIP_MAP in self._wanted:
            self._send(Piece(View.SKIP_MAP, images.block_map(diagnostics.skip_map), frame.number))
        if View.BITS in self._wanted:
            self._send(Piece(View.BITS, images.block_map(diagnostics.bits), frame.number))


class Watched:
    """A decoder that hands over its diagnostics as it finishes each frame.

    By the time that a frame is shown, the decoder's thread may be at work on the next.
    """

    def __init__(self, decoder: Decoder, previews: Previews) -> None:
        self.waits, self.effort = decoder.waits, decoder.effort
        self._decoder, self._previews = decoder, previews

    def plan(self, conditions: Conditions) -> Plan:
        return self._decoder.plan(conditions)

    def review(self, header: Slice, rounds: int) -> Iterable[SyndromeAsk]:
        return self._decoder.review(header, rounds)

    def steer(self, key: bool, conditions: Conditions) -> Steering:
        return self._decoder.steer(key, conditions)

    def decode(self, header: Slice) -> Exchange:
        self._decoder.effort = self.effort
        return self._decoder.decode(header)

    def finish_frame(self) -> Planes:
        planes = self._decoder.finish_frame()
        self._previews.diagnose(self._decoder)
        return planes
