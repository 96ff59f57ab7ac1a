"""The cameras of `wzcam simulate`, run in turn or jointly, and measured."""

import argparse
import os
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from wzcam.camera.simulation import simulate
from wzcam.codec.concealment import DEFAULT
from wzcam.codec.multiview.credit import Credit
from wzcam.errors import WzcamError
from wzcam.media.video import Source, VideoOutput
from wzcam.modes.viewing import Viewing
from wzcam.server.receiver import load_decoder
from wzcam.tools.cli import privacy_options
from wzcam.tools.cli.interrupts import Stop
from wzcam.tools.cli.options import camera as camera_options
from wzcam.tools.cli.report.progress import Progress
from wzcam.tools.cli.report.quality import QualityMeter
from wzcam.tools.cli.report.summary import Summary, kbps
from wzcam.tools.cli.runs import Runs
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import DecodedFrame

if TYPE_CHECKING:
    from wzcam.camera.simulation.together import Run


class SimulatedCamera:
    def __init__(
        self,
        source: Source,
        output: VideoOutput | None,
        paths: list[Faults],
        seed: int,
        args: argparse.Namespace,
    ) -> None:
        self.source, self.meter = source, QualityMeter()
        self._output, self._paths, self._seed, self._args = output, paths, seed, args
        self._stats, self._concealed, self._credit = Stats(), Runs(), Credit()

    @contextmanager
    def open(self, stop: Stop, record: str | None) -> Iterator["Run[bytes]"]:
        args, video = self._args, self.source.format
        settings = camera_options.settings(args, video)
        with camera_options.open_board(args, settings) as board, self._output or nullcontext():
            yield partial(
                simulate,
                stop.guard(map(video.pack, self.source)),
                settings,
                self._paths[0],
                self._seed,
                board,
                pace=args.pace,
                record=record,
                key=args.key,
                second_path=self._paths[1] if args.two_paths else None,
                viewing=Viewing(args.conceal or DEFAULT, privacy_options.host_key(args), args.take),
            )

    def take(self, packed: bytes, frame: DecodedFrame) -> None:
        self._stats = frame.stats
        if frame.concealed:
            self._concealed.add(self.meter.frames)
        self.meter.add(self.source.format.split(packed), frame.planes)
        self._credit.add(frame)
        if self._output:
            self._output.write(frame.planes, self.source.format)

    @property
    def size_bytes(self) -> int:
        return self._stats.bytes_received + self._stats.bytes_lost

    def summary(self, seconds: float) -> Summary:
        if not self.meter.frames:
            raise WzcamError(f"{self.source.name}: no frame got through the simulated link")
        return Summary(
            self.source.name,
            self.source.format,
            frames=self.meter.frames,
            missed_frames=self._stats.concealed_frames,
            seconds=seconds,
            bytes=self.size_bytes,
            feedback_bytes=self._stats.bytes_sent,
            stats=self._stats,
            concealed=self._concealed,
            quality=self.meter.result(),
            outputs=self._output.paths if self._output else [],
            helped_by=self._credit.shares() if self._args.multiview else None,
        )


def run_in_turn(
    cameras: Sequence[SimulatedCamera], stop: Stop, args: argparse.Namespace
) -> list[Summary]:
    summaries, decoder = [], load_decoder()
    for camera in cameras:
        if stop.requested:
            break
        source, meter = camera.source, camera.meter
        with (
            camera.open(stop, args.record) as run,
            Progress(source.frame_count, args.quiet) as progress,
        ):
            started = time.monotonic()
            for packed, frame in run(make_decoder=decoder):
                camera.take(packed, frame)
                rate = kbps(camera.size_bytes, meter.frames, source.format.rate)
                progress.update(meter.frames, f"{rate:.1f} kbit/s, {meter.psnr:.1f} dB")
            seconds = time.monotonic() - started
        summaries.append(camera.summary(seconds))
        stop.check_source()
    return summaries


def run_jointly(
    cameras: Sequence[SimulatedCamera], stop: Stop, args: argparse.Namespace
) -> list[Summary]:
    from wzcam.camera.simulation.together import run_together

    counts = [camera.source.frame_count or 0 for camera in cameras]
    with ExitStack() as stack:
        records = stack.enter_context(_recordings(args.record, len(cameras)))
        runs = [
            stack.enter_context(camera.open(stop, record))
            for camera, record in zip(cameras, records, strict=True)
        ]
        progress = stack.enter_context(Progress(sum(counts) if all(counts) else None, args.quiet))
        frames = stack.enter_context(closing(run_together(runs)))
        started = time.monotonic()
        for done, (place, packed, frame) in enumerate(frames, 1):
            cameras[place].take(packed, frame)
            progress.update(done)
        seconds = time.monotonic() - started
    stop.check_source()
    return [camera.summary(seconds) for camera in cameras]


@contextmanager
def _recordings(name: str | None, count: int) -> Iterator[Sequence[str | None]]:
    """A recording holds one stream after another, so the later cameras' wait beside it."""
    if name is None:
        yield [None] * count
        return
    try:
        folder = tempfile.mkdtemp(prefix=f"{Path(name).name[:64]}-", dir=Path(name).parent)
    except OSError as error:
        raise WzcamError(f"cannot record beside {name}: {error.strerror}") from error
    parts = [os.path.join(folder, f"camera{number}.wzc") for number in range(2, count + 1)]
    try:
        yield [name, *parts]
    finally:
        try:
            for part in filter(os.path.exists, parts):
                with open(part, "rb") as stream, open(name, "ab") as whole:
                    shutil.copyfileobj(stream, whole)
            shutil.rmtree(folder)
        except OSError as error:
            raise WzcamError(
                f"cannot record to {name}: {error.strerror}; the other cameras are in {folder}"
            ) from error
