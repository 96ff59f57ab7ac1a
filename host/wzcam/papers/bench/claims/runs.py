"""A clip through the classic profile with each switch in turn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import fmean

from wzcam.camera.description import settings_for
from wzcam.camera.simulation import simulate
from wzcam.media.metrics import psnr
from wzcam.papers.classic.encoder import ClassicCamera
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.tools.bench import rivals
from wzcam.tools.bench.key_frames import KeyFrameTable, compare_key_frames
from wzcam.tools.bench.points import Clip, Point, measure_rival, score
from wzcam.transport.protocol.stats import Stats

MATRICES = (1, 4, 6, 8)
PLAIN = ""
VARIANTS = {
    PLAIN: ClassicSettings(),
    "--gop 4": ClassicSettings(gop=4),
    "--gop 8": ClassicSettings(gop=8),
    "--code turbo": ClassicSettings(code="turbo"),
    "--reconstruction clip": ClassicSettings(reconstruction="clip"),
    "--key-codec jpeg2000": ClassicSettings(key_codec="jpeg2000"),
    "--key-codec jpeg": ClassicSettings(key_codec="jpeg"),
    "--refine": ClassicSettings(refine=True),
    "--grouping": ClassicSettings(grouping=True),
    "--perceptual": ClassicSettings(perceptual=True),
}
_KEY_FRAMES_COMPARED = 5


@dataclass(frozen=True)
class Run:
    point: Point  # with every byte from the camera
    payload_kbps: float  # without packet headers and greetings, as the papers count
    wyner_ziv_psnr: float
    stats: Stats

    @property
    def parity_bits(self) -> int:
        """Raw bit planes included, which take the place of syndromes that fail."""
        return self.stats.bits.syndromes + self.stats.bits.plain


@dataclass(frozen=True)
class Results:
    clip: Clip
    runs: dict[str, list[Run]]  # by variant, then by matrix
    x264_intra: list[Point]
    key_frames: KeyFrameTable


def measure(clip: Clip, on_run: Callable[[str], None]) -> Results:
    runs: dict[str, list[Run]] = {name: [] for name in VARIANTS}
    for name, variant in VARIANTS.items():
        for matrix in MATRICES:
            runs[name].append(run(clip, replace(variant, qi=matrix)))
            on_run(name)
    x264 = rivals.RIVALS["x264-intra"]
    intra = [measure_rival(clip, x264, qp)[0] for qp in x264.curve_settings]
    some = clip.frames[:: -(-len(clip.frames) // _KEY_FRAMES_COMPARED)]
    return Results(clip, runs, intra, compare_key_frames(replace(clip, frames=some)))


def run(clip: Clip, classic: ClassicSettings) -> Run:
    settings = settings_for(clip.video)
    camera = ClassicCamera(settings, classic)
    frames = [f for _, f in simulate(map(clip.video.pack, clip.frames), settings, board=camera)]
    stats = frames[-1].stats
    overhead_bytes = (stats.bits.packet_headers + stats.bits.control + stats.bits.wasted) // 8
    pairs = zip(clip.frames, frames, strict=True)
    return Run(
        score(clip, classic.qi, rivals.Run.of_conversation(frames)),
        clip.kbps(stats.bytes_received - overhead_bytes),
        fmean(psnr(source, frame.planes) for source, frame in pairs if not frame.key),
        stats,
    )
