"""`wzcam simulate --multiview --profile classic`"""

import argparse
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import zip_longest

from wzcam.errors import WzcamError
from wzcam.media.video import Source, VideoOutput
from wzcam.papers.schedules.patterns import check_settings
from wzcam.papers.schedules.simulation import simulate_line
from wzcam.tools.cli.interrupts import Stop
from wzcam.tools.cli.options import classic as classic_options
from wzcam.tools.cli.report.progress import Progress
from wzcam.tools.cli.report.quality import QualityMeter
from wzcam.tools.cli.report.summary import Summary
from wzcam.tools.cli.runs import Runs
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import Planes

_UNSUPPORTED = {
    "record": "a recording holds one camera, and these cannot be decoded without each other",
    "gop": "the schedule places the key frames",
    "pace": "every camera must code every frame, for its neighbours' sake",
    "private": "the joint decoder has no private regions",
    "bitrate": "the classic profile has no rate control",
}


def run(
    args: argparse.Namespace,
    sources: Sequence[Source],
    outputs: Sequence[VideoOutput | None],
    faults: Faults,
    stop: Stop,
) -> list[Summary]:
    classic, plan = classic_options.classic_settings(args), classic_options.joint_plan(args)
    assert classic is not None
    check_settings(classic)
    _check(args, sources)
    video, expected = sources[0].format, sources[0].frame_count
    meters, concealed = [QualityMeter() for _ in sources], [Runs() for _ in sources]
    stats = [Stats() for _ in sources]
    with ExitStack() as stack:
        for output in filter(None, outputs):
            stack.enter_context(output)
        progress = stack.enter_context(Progress(expected and expected * len(sources), args.quiet))
        started = time.monotonic()
        for camera, source, frame in simulate_line(
            stop.guard(_instants(sources)),
            len(sources),
            video,
            classic,
            plan,
            faults,
            seed=args.seed,
            mtu=args.mtu,
            key=args.key,
        ):
            stats[camera] = frame.stats
            if frame.concealed:
                concealed[camera].add(meters[camera].frames)
            meters[camera].add(source, frame.planes)
            if writer := outputs[camera]:
                writer.write(frame.planes, video)
            progress.update(sum(meter.frames for meter in meters))
        seconds = time.monotonic() - started
    stop.check_source()
    summaries = []
    for each, meter, runs, counts, written in zip(
        sources, meters, concealed, stats, outputs, strict=True
    ):
        if not meter.frames:
            raise WzcamError(f"{each.name}: no frame got through the simulated link")
        summaries.append(
            Summary(
                each.name,
                video,
                frames=meter.frames,
                missed_frames=counts.concealed_frames,
                seconds=seconds,
                bytes=counts.bytes_received + counts.bytes_lost,
                feedback_bytes=counts.bytes_sent,
                stats=counts,
                concealed=runs,
                quality=meter.result(),
                outputs=written.paths if written else [],
            )
        )
    return summaries


def _check(args: argparse.Namespace, sources: Sequence[Source]) -> None:
    for name, reason in _UNSUPPORTED.items():
        if getattr(args, name):
            raise WzcamError(f"--{name} does not work with a schedule: {reason}")
    first = sources[0]
    for source in sources[1:]:
        if source.format != first.format:
            note = ", in another range" * (source.format.full_range != first.format.full_range)
            raise WzcamError(
                f"a schedule needs cameras of one size, rate and colour, but {first.name} is "
                f"{first.format} and {source.name} is {source.format}{note}"
            )
        # The counts are estimates, so a difference of one is left for `_instants` to find.
        if first.frame_count and source.frame_count:
            shorter, longer = sorted((first, source), key=lambda each: each.frame_count or 0)
            if abs(first.frame_count - source.frame_count) > 1:
                raise _uneven(shorter, longer, shorter.frame_count or 0)


def _instants(sources: Sequence[Source]) -> Iterator[tuple[Planes, ...]]:
    for count, frames in enumerate(zip_longest(*sources)):
        if any(ended := [planes is None for planes in frames]):
            raise _uneven(sources[ended.index(True)], sources[ended.index(False)], count)
        yield frames


def _uneven(shorter: Source, longer: Source, count: int) -> WzcamError:
    return WzcamError(
        f"a schedule needs clips of one length, but {shorter.name} ends before {longer.name}: "
        f"try --frames {count}"
    )
