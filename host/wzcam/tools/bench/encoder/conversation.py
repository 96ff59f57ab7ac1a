"""Runs a clip past the real host, whose replies are part of the encoder's work."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from wzcam.camera.simulation import HostSetup, Links, simulate
from wzcam.errors import WzcamError
from wzcam.media.video import Source
from wzcam.server.receiver import load_decoder
from wzcam.tools.bench.encoder.recording import Recorder
from wzcam.tools.bench.encoder.sensor import capture
from wzcam.tools.bench.encoder.traffic import Traffic
from wzcam.tools.bench.originals import Originals
from wzcam.tools.bench.quality import Quality, QualityMeter
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.types import Planes


@dataclass(frozen=True)
class Conversation:
    traffic: Traffic
    quality: Quality
    round_trips: int
    dropped_frames: int
    ring_bytes: int
    ring_peak_bytes: int
    host_ms: float  # of this machine's processor, for a frame
    file_sizes: list[int]  # of the sensor's own JPEG files, if the encoder is given those
    bad_frames: int


def converse(
    source: Source, recorder: Recorder, rtt_ms: float, on_frame: Callable[[], None]
) -> Conversation:
    """The camera keeps its frame rate, on a link that loses nothing."""
    meter = QualityMeter()
    pictures: deque[Planes] = deque()
    originals, file_sizes = Originals(source), list[int]()
    ours_s = 0.0  # spent here, and not by the host

    def buffers() -> Iterator[bytes]:
        nonlocal ours_s
        began = time.process_time()
        for planes in source:
            if source.holds_files:
                picture = originals.of(buffer := source.format.pack(planes))
                file_sizes.append(len(buffer))
            else:
                buffer, picture = capture(planes, source.format.full_range, recorder.settings)
            pictures.append(picture)
            ours_s += time.process_time() - began
            yield buffer
            began = time.process_time()

    links, host = Links([Faults(rtt_ms=rtt_ms)]), HostSetup(make_decoder=load_decoder())
    started = time.process_time()
    for _, decoded in simulate(
        buffers(), recorder.settings, links, host, board=recorder, pace=True
    ):
        began = time.process_time()
        meter.add(pictures.popleft(), decoded.planes)
        on_frame()
        ours_s += time.process_time() - began
    host_s = time.process_time() - started - ours_s
    if (quality := meter.result()) is None:
        raise WzcamError(f"{source.name}: no frame was decoded")
    return Conversation(
        Traffic(recorder.wakes, meter.frames, float(meter.frames / source.format.rate)),
        quality,
        decoded.stats.round_trips,
        max(meter.frames - recorder.frames - recorder.bad_frames, 0),
        recorder.ring_bytes,
        recorder.ring_peak_bytes,
        1000 * host_s / recorder.frames,
        file_sizes,
        recorder.bad_frames,
    )
