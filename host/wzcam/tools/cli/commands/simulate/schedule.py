"""`wzcam simulate --multiview --profile classic`"""

import argparse
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import zip_longest

from wzcam.errors import WzcamError
from wzcam.media.video import Source
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.schedules.patterns import Plan, check_settings
from wzcam.papers.schedules.simulation import simulate_line
from wzcam.tools.cli import options
from wzcam.tools.cli.commands.simulate.cameras import Setup, SimulatedCamera
from wzcam.tools.cli.interrupts import Stop
from wzcam.tools.cli.options.classic import PLAN
from wzcam.tools.cli.report.progress import Progress
from wzcam.tools.cli.report.summary import Summary
from wzcam.transport.protocol.types import Planes


def run(
    args: argparse.Namespace, cameras: Sequence[SimulatedCamera], setup: Setup, stop: Stop
) -> list[Summary]:
    classic, plan = setup.camera.profile, Plan(**options.given(args, PLAN))
    assert isinstance(classic, ClassicSettings)
    check_settings(classic)
    if args.gop:
        raise WzcamError("--gop does not work with a schedule, which places the key frames")
    sources = [camera.source for camera in cameras]
    _check_alike(sources)
    expected = sources[0].frame_count
    with ExitStack() as stack:
        for output in filter(None, (camera.output for camera in cameras)):
            stack.enter_context(output)
        progress = stack.enter_context(Progress(expected and expected * len(sources), args.quiet))
        started = time.monotonic()
        for place, source, frame in simulate_line(
            stop.guard(_instants(sources)),
            len(sources),
            sources[0].format,
            classic,
            plan,
            setup.paths[0],
            seed=args.seed,
            mtu=setup.camera.mtu,
            key=setup.camera.key,
        ):
            cameras[place].take(cameras[place].source.format.pack(source), frame)
            progress.step()
        seconds = time.monotonic() - started
    stop.check_source()
    return [camera.summary(seconds) for camera in cameras]


def _check_alike(sources: Sequence[Source]) -> None:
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
