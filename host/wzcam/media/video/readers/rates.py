"""A container's frame rate: the one that it states, and the one that its time stamps show."""

from fractions import Fraction
from itertools import islice, pairwise
from statistics import median
from typing import cast

import av
from av.container import InputContainer
from av.format import Flags

PROBE_PACKETS = 3000
HIGHEST_LIVE_RATE = 240  # above this, FFmpeg has mistaken the clock's rate for the camera's
# In formats whose clock may jump, a step that is longer than both of these is a jump.
JUMP_S, JUMP_STEPS = 10, 10


def _has(container: InputContainer, flag: Flags) -> bool:
    return bool(container.format.flags & cast(int, flag.value))


def is_image_format(container: InputContainer) -> bool:
    return container.format.name.endswith("_pipe") or container.format.name.startswith("image2")


def stated_rate(container: InputContainer, stream: av.VideoStream) -> Fraction | None:
    """Return None where FFmpeg would make up 25 frames a second."""
    if is_image_format(container):
        return None
    if _has(container, Flags.no_timestamps):
        return stream.codec_context.framerate or None
    rates = [stream.guessed_rate, stream.average_rate]
    if container.format.name == "rtsp":
        rates = [rate for rate in rates if rate and rate <= HIGHEST_LIVE_RATE]
    return next(filter(None, rates), None)


def mean_rate(container: InputContainer, stream: av.VideoStream) -> Fraction | None:
    """Frames a second by the time stamps, leaving out the steps at which they start again."""
    try:
        packets = islice(container.demux(stream), PROBE_PACKETS)
        stamps = [(packet.dts, packet.pts) for packet in packets if packet.pts is not None]
    except av.FFmpegError:
        return None  # decoding will meet the same fault, and report it in its place
    if len(stamps) < 3 or not stream.time_base:
        return None
    # Only the decoding times are in order; only the presentation times give the length.
    steps = [None if a is None or b is None else b - a for (a, _), (b, _) in pairwise(stamps)]
    longest = float("inf")
    if _has(container, Flags.ts_discont):
        usual = median([step for step in steps if step and step > 0] or [0])
        longest = max(float(JUMP_S / stream.time_base), JUMP_STEPS * usual)
    runs = [[stamps[0][1]]]
    for step, (_, shown) in zip(steps, stamps[1:], strict=True):
        if step is not None and not 0 <= step <= longest:
            runs.append([])
        runs[-1].append(shown)
    if not (span := sum(max(run) - min(run) for run in runs)):
        return None
    return ((len(stamps) - len(runs)) / (span * stream.time_base)).limit_denominator(1001) or None
