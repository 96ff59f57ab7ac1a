"""The cameras of `wzcam simulate`, run in turn or jointly, and measured."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from wzcam.camera.description import CameraDescription
from wzcam.camera.simulation import HostSetup, Links, simulate
from wzcam.errors import WzcamError
from wzcam.media.video import Source, VideoOutput
from wzcam.modes.viewing import Viewing
from wzcam.server.receiver import load_decoder
from wzcam.tools.bench.originals import Originals
from wzcam.tools.bench.quality import QualityMeter
from wzcam.tools.boards.catalogue import open_camera
from wzcam.tools.cli.interrupts import Stop
from wzcam.tools.cli.options.camera import after_scaling
from wzcam.tools.cli.report.progress import Progress
from wzcam.tools.cli.report.summary import Runs, Summary, on_air_rate
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.stats import UDP_HEADER_BYTES, Stats
from wzcam.transport.protocol.types import Controls, DecodedFrame

if TYPE_CHECKING:
    from wzcam.camera.simulation.together import Run


@dataclass(frozen=True)
class Setup:
    """What all the cameras of one run share."""

    camera: CameraDescription
    board: str
    pace: bool
    scaled: bool
    paths: list[Faults]  # one or two
    viewing: Viewing
    controls: Controls


class SimulatedCamera:
    def __init__(self, source: Source, output: VideoOutput | None, setup: Setup, seed: int) -> None:
        self.source, self.output, self.meter = source, output, QualityMeter()
        self._setup, self._seed = setup, seed
        self._originals = Originals(source)
        self._stats, self._concealed = Stats(), Runs()

    @contextmanager
    def open(self, stop: Stop, record: str | None) -> Iterator["Run[bytes]"]:
        setup, video = self._setup, self.source.format
        camera = after_scaling(setup.camera, video) if setup.scaled else setup.camera
        with open_camera(setup.board, camera, video) as board, self.output or nullcontext():
            frames = stop.guard(map(video.pack, self.source))
            links, settings = Links(setup.paths, self._seed, camera.key), camera.settings(video)
            start = partial(simulate, frames, settings, links, board=board, pace=setup.pace)
            yield start, HostSetup(record=record, viewing=setup.viewing, controls=setup.controls)

    def take(self, buffer: bytes, frame: DecodedFrame) -> None:
        self._stats = frame.stats
        if frame.concealed:
            self._concealed.add(self.meter.frames)
        self.meter.add(self._originals.of(buffer), frame.planes)
        if self.output:
            self.output.write(frame.planes, self.source.format)

    @property
    def rate_so_far(self) -> str:
        frames, rate = self.meter.frames, self.source.format.rate
        return on_air_rate(self._stats, UDP_HEADER_BYTES, frames, rate)

    def summary(self, seconds: float, helped_by: dict[str, float] | None = None) -> Summary:
        if not self.meter.frames:
            raise WzcamError(f"{self.source.name}: no frame got through the simulated link")
        return Summary(
            self.source.name,
            self.source.format,
            frames=self.meter.frames,
            missed_frames=self._stats.concealed_frames,
            seconds=seconds,
            bytes=self._stats.bytes_received + self._stats.bytes_lost,
            feedback_bytes=self._stats.bytes_sent,
            stats=self._stats,
            header_bytes=UDP_HEADER_BYTES,
            gathers=bool(self._setup.camera.latency),
            concealed=self._concealed,
            quality=self.meter.result(),
            outputs=self.output.paths if self.output else [],
            helped_by=helped_by,
        )


def run_in_turn(
    cameras: Sequence[SimulatedCamera], stop: Stop, record: str | None, quiet: bool
) -> list[Summary]:
    summaries, decoder = [], load_decoder()
    for camera in cameras:
        if stop.requested:
            break
        source, meter = camera.source, camera.meter
        with (
            camera.open(stop, record) as (start, host),
            Progress(source.frame_count, quiet) as progress,
        ):
            started = time.monotonic()
            for packed, frame in start(replace(host, make_decoder=decoder)):
                camera.take(packed, frame)
                progress.update(meter.frames, f"{camera.rate_so_far}, {meter.psnr:.1f} dB")
            seconds = time.monotonic() - started
        summaries.append(camera.summary(seconds))
        stop.check_source()
    return summaries


def run_jointly(
    cameras: Sequence[SimulatedCamera], stop: Stop, record: str | None, quiet: bool
) -> list[Summary]:
    from wzcam.camera.simulation.together import run_together
    from wzcam.codec.multiview.history import Credit

    credits = [Credit() for _ in cameras]
    counts = [camera.source.frame_count or 0 for camera in cameras]
    with ExitStack() as stack:
        records = stack.enter_context(_recordings(record, len(cameras)))
        runs = [
            stack.enter_context(camera.open(stop, record))
            for camera, record in zip(cameras, records, strict=True)
        ]
        progress = stack.enter_context(Progress(sum(counts) if all(counts) else None, quiet))
        frames = stack.enter_context(closing(run_together(runs)))
        started = time.monotonic()
        for done, (place, packed, frame) in enumerate(frames, 1):
            cameras[place].take(packed, frame)
            credits[place].add(frame)
            progress.update(done)
        seconds = time.monotonic() - started
    stop.check_source()
    return [each.summary(seconds, credits[place].shares()) for place, each in enumerate(cameras)]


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
