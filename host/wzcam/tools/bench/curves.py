"""Rate-distortion curves of one clip, and how they compare."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

from wzcam.media.metrics import bd_rate
from wzcam.media.video import VideoFormat
from wzcam.tools.bench.points import Clip, Point, by_psnr, by_ssim, measure_rival, measure_wzcam
from wzcam.tools.bench.rivals import RIVALS

OURS = "wzcam"


@dataclass(frozen=True)
class Curves:
    name: str
    video: VideoFormat
    frames: int
    points: dict[str, list[Point]]  # by codec, wzcam first

    @property
    def rivals(self) -> list[str]:
        return [codec for codec in self.points if codec != OURS]

    def by_psnr(self, codec: str) -> list[tuple[float, float]]:
        return by_psnr(self.points[codec])

    def by_ssim(self, codec: str) -> list[tuple[float, float]]:
        return by_ssim(self.points[codec])

    def bd_rate(self, rival: str) -> float | None:
        return bd_rate(self.by_psnr(rival), self.by_psnr(OURS))

    def bd_rate_ssim(self, rival: str) -> float | None:
        return bd_rate(self.by_ssim(rival), self.by_ssim(OURS))

    def as_json(self) -> dict[str, object]:
        return {
            "name": self.name,
            "width": self.video.width,
            "height": self.video.height,
            "colour": self.video.colour,
            "rate": float(self.video.rate),
            "frames": self.frames,
            "bd_rate": {rival: self.bd_rate(rival) for rival in self.rivals},
            "bd_rate_ssim": {rival: self.bd_rate_ssim(rival) for rival in self.rivals},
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
    return Curves(clip.name, clip.video, len(clip.frames), points)
