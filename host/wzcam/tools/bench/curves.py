"""Rate-distortion curves of one clip, and how the codecs compare: in figures, and on one frame."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

from wzcam.media.metrics import bd_rate
from wzcam.media.video import VideoFormat
from wzcam.media.video.format import video_json
from wzcam.tools.bench.points import Clip, Point, by_psnr, by_ssim, measure_rival, measure_wzcam
from wzcam.tools.bench.rivals import RIVALS

OURS = "wzcam"


@dataclass(frozen=True)
class Curves:
    name: str
    video: VideoFormat
    frames: int
    latency_s: float
    points: dict[str, list[Point]]  # by codec, wzcam first

    @property
    def rivals(self) -> list[str]:
        return [codec for codec in self.points if codec != OURS]

    def bd_rate(self, rival: str, on_air: bool) -> float | None:
        return bd_rate(by_psnr(self.points[rival], on_air), by_psnr(self.points[OURS], on_air))

    def bd_rate_ssim(self, rival: str, on_air: bool) -> float | None:
        return bd_rate(by_ssim(self.points[rival], on_air), by_ssim(self.points[OURS], on_air))

    def as_json(self) -> dict[str, object]:
        rivals = self.rivals
        return {
            "name": self.name,
            **video_json(self.video),
            "frames": self.frames,
            "latency_s": self.latency_s,
            "bd_rate_on_air": {rival: self.bd_rate(rival, on_air=True) for rival in rivals},
            "bd_rate_ssim_on_air": {r: self.bd_rate_ssim(r, on_air=True) for r in rivals},
            "bd_rate": {rival: self.bd_rate(rival, on_air=False) for rival in rivals},
            "bd_rate_ssim": {rival: self.bd_rate_ssim(rival, on_air=False) for rival in rivals},
            "curves": {codec: list(map(asdict, points)) for codec, points in self.points.items()},
        }


def measure_curves(
    clip: Clip, qps: Sequence[int], rivals: Sequence[str], on_point: Callable[[str], None]
) -> Curves:
    points: dict[str, list[Point]] = {codec: [] for codec in (OURS, *rivals)}
    for qp in qps:
        points[OURS].append(measure_wzcam(clip, qp)[0])
        on_point(OURS)
    for name in rivals:
        for setting in RIVALS[name].curve_settings:
            points[name].append(measure_rival(clip, RIVALS[name], setting)[0])
            on_point(name)
    return Curves(clip.name, clip.video, len(clip.frames), clip.latency_s, points)
