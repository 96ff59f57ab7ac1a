"""One codec at one setting, on one clip."""

import math
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from statistics import fmean

from wzcam.camera.description import CameraDescription
from wzcam.camera.simulation import HostSetup, simulate
from wzcam.media.metrics import plane_psnr, psnr, ssim
from wzcam.media.video import VideoFormat
from wzcam.server.receiver import load_decoder
from wzcam.tools.bench.rivals import Rival, Run
from wzcam.tools.bench.staleness import Staleness, measure_staleness
from wzcam.transport.protocol.types import Planes, SliceDecoder, StreamInfo

SSIM_FRAMES = 20  # SSIM costs more than most of the codecs, so it is sampled


@dataclass(frozen=True)
class Clip:
    name: str
    video: VideoFormat
    frames: list[Planes]
    latency_s: float = 0.0  # for which any codec may gather its frames

    def kbps(self, size_bytes: int) -> float:
        return 8 * size_bytes * float(self.video.rate) / len(self.frames) / 1000


@dataclass(frozen=True)
class Costs:
    """What only wzcam's points have."""

    bits: dict[str, int]  # by kind; they add up to the rate
    ideal_bits: float  # the model's length for what the syndromes coded
    first_frame_bits: int
    feedback_kbps: float
    round_trips_per_frame: float
    frames_per_second: float  # camera and host together, in one process
    staleness: Staleness


@dataclass(frozen=True)
class Point:
    setting: int
    on_air_kbps: float  # both ways, with UDP and IP headers
    kbps: float  # in the camera's packets
    psnr: float
    psnr_y: float
    worst_psnr: float
    ssim: float
    costs: Costs | None = None


def by_psnr(points: Iterable[Point], on_air: bool = False) -> list[tuple[float, float]]:
    return [(point.on_air_kbps if on_air else point.kbps, point.psnr) for point in points]


def by_ssim(points: Iterable[Point], on_air: bool = False) -> list[tuple[float, float]]:
    """SSIM in decibels, which makes its curves about as straight as PSNR's."""
    return [
        (point.on_air_kbps if on_air else point.kbps, -10 * math.log10(max(1 - point.ssim, 1e-6)))
        for point in points
    ]


def measure_rival(clip: Clip, rival: Rival, setting: int) -> tuple[Point, list[Planes]]:
    """The point, and the decoded frames behind it."""
    run = rival.run(clip.frames, setting, clip.latency_s > 0)
    return score(clip, setting, run), run.pictures


def measure_wzcam(clip: Clip, qp: int) -> tuple[Point, list[Planes]]:
    """As `measure_rival`, with the C encoder and the real protocol over a perfect link."""
    factory = load_decoder()
    decoders: list[SliceDecoder] = []

    def make_decoder(info: StreamInfo) -> SliceDecoder:
        decoders.append(factory(info))
        return decoders[-1]

    pixels = map(clip.video.pack, clip.frames)
    settings = CameraDescription(qp=qp, latency=clip.latency_s).settings(clip.video)
    host = HostSetup(make_decoder=make_decoder)
    started = time.perf_counter()
    frames = [frame for _, frame in simulate(pixels, settings, host=host, pace=True)]
    seconds = time.perf_counter() - started
    stats = frames[-1].stats
    costs = Costs(
        bits=asdict(stats.bits),
        ideal_bits=sum(getattr(decoder, "ideal_bits", 0.0) for decoder in decoders),
        first_frame_bits=8 * frames[0].size_bytes,
        feedback_kbps=clip.kbps(stats.bytes_sent),
        round_trips_per_frame=stats.round_trips / len(frames),
        frames_per_second=len(frames) / seconds,
        staleness=measure_staleness(clip.frames, frames),
    )
    run = Run.of_conversation(frames)
    return score(clip, qp, run, costs), run.pictures


def score(clip: Clip, setting: int, run: Run, costs: Costs | None = None) -> Point:
    pairs = list(zip(clip.frames, run.pictures, strict=True))
    psnrs = [psnr(*pair) for pair in pairs]
    stride = -(-len(pairs) // SSIM_FRAMES)
    return Point(
        setting,
        clip.kbps(run.on_air_bytes),
        clip.kbps(run.size_bytes),
        psnr=fmean(psnrs),
        psnr_y=fmean(plane_psnr(source[0], picture[0]) for source, picture in pairs),
        worst_psnr=min(psnrs),
        ssim=fmean(ssim(*pair) for pair in pairs[stride // 2 :: stride]),
        costs=costs,
    )
