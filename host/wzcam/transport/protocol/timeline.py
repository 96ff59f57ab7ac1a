"""One output frame for each frame captured, whichever of them were coded."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import DecodedFrame, Planes, Run, Stored, StreamInfo, Verified

MAX_GAP = 1000
"""The longest gap that is filled with concealed frames.

A longer one is a pause or a jump in the count. It is left open, so that one packet cannot fill a
disk, and frames' numbers and times show it.
"""

_WORD = 0xFFFFFFFF


class Timeline:
    """Fills the gaps in one camera's frame numbers with concealed frames."""

    def __init__(
        self, info: StreamInfo, stats: Stats, first_number: int | None, feedback: bool = True
    ) -> None:
        """`first_number` is the first frame owed, or None to start with the first decoded."""
        self._info = info
        self._stats = stats
        self._first_number = first_number
        self._last: DecodedFrame | None = None
        self._bytes_before = 0
        self._run = Run(feedback)

    @property
    def next_number(self) -> int | None:
        return self._last.number + 1 if self._last else self._first_number

    def add(
        self,
        number: int,
        time_ms: int,
        key: bool,
        planes: Planes,
        verified: Verified,
        later_bytes: int = 0,
    ) -> Iterator[DecodedFrame]:
        """Return a decoded frame, after those that are missing before it.

        `later_bytes` of those received belong to the frames after it.
        """
        received = max(self._stats.bytes_received - later_bytes, self._bytes_before)
        # Numbers also fall when they wrap, but a new run starts with a frame that stands alone.
        stands_alone = verified.stands_alone if isinstance(verified, Stored) else key
        if stands_alone and number < (self.next_number or 0):
            self._run = Run(self._run.feedback)
        frame = DecodedFrame(
            planes=planes,
            number=number,
            time_ms=time_ms,
            concealed=False,
            key=key,
            size_bytes=received - self._bytes_before,
            info=self._info,
            stats=self._stats,
            verified=verified,
            run=self._run,
        )
        self._bytes_before = received
        last, self._last = self._last, frame
        if last is None:
            return self._emit(frame, self._leading(frame.number), self._frame_ms(), frame)
        missing = range(last.number + 1, frame.number)
        step_ms = ((frame.time_ms - last.time_ms) & _WORD) / max(frame.number - last.number, 1)
        return self._emit(last, missing, step_ms, frame)

    def hold(self, stamps: Sequence[tuple[int, int]]) -> Iterator[DecodedFrame]:
        """Return frames, by number and time, in which the camera saw nothing change."""
        assert self._last is not None
        still = replace(self._last, key=False, size_bytes=0, verified=())
        self._last = replace(still, number=stamps[-1][0], time_ms=stamps[-1][1])
        return self._emit_still(still, stamps)

    def _emit_still(
        self, still: DecodedFrame, stamps: Sequence[tuple[int, int]]
    ) -> Iterator[DecodedFrame]:
        for number, time_ms in stamps:
            self._stats.frames += 1
            self._stats.still_frames += 1
            yield replace(still, number=number, time_ms=time_ms)

    def end(self, captured: int) -> Iterator[DecodedFrame]:
        """Return the frames that are missing before the end of the stream."""
        if self._last:
            return self._emit(self._last, range(self._last.number + 1, captured), self._frame_ms())
        info = self._info
        grey = BlockLayout(info.width, info.height, info.colour).grey_planes()
        blank = DecodedFrame(grey, 0, 0, True, False, 0, info, self._stats, run=self._run)
        return self._emit(blank, self._leading(captured), self._frame_ms())

    def _leading(self, stop: int) -> range:
        # A camera that has long been running with no host does not owe us its past.
        first = self._first_number
        return range(0) if first is None or stop - first > MAX_GAP else range(first, stop)

    def _frame_ms(self) -> float:
        rate = self._info.rate
        return 1000 * rate.denominator / rate.numerator

    def _emit(
        self, model: DecodedFrame, missing: range, step_ms: float, then: DecodedFrame | None = None
    ) -> Iterator[DecodedFrame]:
        for number in missing if missing.stop - missing.start <= MAX_GAP else ():
            repeat = replace(model, concealed=True, key=False, size_bytes=0, verified=None)
            time_ms = max(model.time_ms + round((number - model.number) * step_ms), 0) & _WORD
            self._stats.frames += 1
            self._stats.concealed_frames += 1
            yield replace(repeat, number=number, time_ms=time_ms)
        if then:
            self._stats.frames += 1
            self._stats.key_frames += then.key
            yield then
