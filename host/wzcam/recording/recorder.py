"""Joins a session to a recording: indices come from its decoders, and times from its frames."""

import os
from collections import deque
from typing import Self

from wzcam.codec.indices.pictures import Picture, Verified
from wzcam.modes.one_way.frames import OneWayFrame
from wzcam.recording.writer import Writer
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import (
    DecodedFrame,
    DecoderFactory,
    Exchange,
    ProfileFrame,
    Slice,
    SliceDecoder,
    StreamInfo,
)


class _Tap:
    """A decoder that also queues each frame whose slices were all verified."""

    def __init__(
        self, decoder: SliceDecoder, info: StreamInfo, queue: "deque[tuple[_Tap, int, Picture]]"
    ) -> None:
        self.steer, self.finish_frame = decoder.steer, decoder.finish_frame
        self._decoder = decoder
        self._blocks = BlockLayout(info.width, info.height, info.colour).count
        self._queue = queue
        self._slices: list[Verified] = []

    def decode(self, header: Slice) -> Exchange:
        indices = yield from self._decoder.decode(header)
        if header.first_block == 0:
            self._slices = []
        if indices is not None:
            self._slices.append((header, indices))
            if header.ends_frame:
                picture = Picture.of_slices(self._slices, self._blocks)
                self._queue.append((self, header.number, picture))
        return indices


class Recorder:
    """Give a session `make_decoder`, and pass each of its frames to `write`."""

    def __init__(self, to: str | os.PathLike[str] | Writer, make_decoder: DecoderFactory) -> None:
        self._writer = to if isinstance(to, Writer) else Writer(to)
        self._make_decoder = make_decoder
        self._queue: deque[tuple[_Tap, int, Picture]] = deque()
        self._newest: _Tap | None = None
        self._source: tuple[object, StreamInfo] | None = None
        self._number = 0

    def make_decoder(self, info: StreamInfo) -> SliceDecoder:
        self._newest = _Tap(self._make_decoder(info), info, self._queue)
        return self._newest

    def write(self, frame: DecodedFrame) -> None:
        if isinstance(frame, OneWayFrame | ProfileFrame):
            if self._source != (frame.source, frame.info):
                self._writer.start_stream(frame.info)
            self._source = frame.source, frame.info
            self._writer.write(frame, frame.verified)
            return
        # A concealed frame comes just before the decoded one that showed the gap, or at the end.
        source = self._queue[0][0] if self._queue else self._newest, frame.info
        picture = None
        if not frame.repeated:
            _, number, picture = self._queue.popleft()
            assert number == frame.number
        restarted = frame.key and frame.number <= self._number
        if source != self._source or restarted:
            self._writer.start_stream(frame.info)
        self._source, self._number = source, frame.number
        self._writer.write(frame, picture)

    def close(self) -> None:
        self._writer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
