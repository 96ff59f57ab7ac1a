"""Rate-distortion curves of one clip, and how the codecs compare: in figures, and on one frame."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from PIL import Image

from wzcam.media.metrics import Curve, bd_rate
from wzcam.media.video import VideoFormat
from wzcam.media.video.convert import to_rgb
from wzcam.media.video.format import video_json
from wzcam.media.video.panels import arrange
from wzcam.tools.bench.points import Clip, Point, by_psnr, by_ssim, measure_rival, measure_wzcam
from wzcam.tools.bench.rivals import RIVALS, Rival
from wzcam.transport.protocol.types import Planes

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

<<<<<<< HEAD
    def bd_rate(self, rival: str, on_air: bool) -> float | None:
        return bd_rate(by_psnr(self.points[rival], on_air), by_psnr(self.points[OURS], on_air))

    def bd_rate_ssim(self, rival: str, on_air: bool) -> float | None:
        return bd_rate(by_ssim(self.points[rival], on_air), by_ssim(self.points[OURS], on_air))
=======
    def bd_rate(self, rival: str, axes: Callable[[list[Point]], Curve] = by_psnr) -> float | None:
        return bd_rate(axes(self.points[rival]), axes(self.points[OURS]))
>>>>>>> main

    def as_json(self) -> dict[str, object]:
        rivals = self.rivals
        return {
            "name": self.name,
            **video_json(self.video),
            "frames": self.frames,
<<<<<<< HEAD
            "latency_s": self.latency_s,
            "bd_rate_on_air": {rival: self.bd_rate(rival, on_air=True) for rival in rivals},
            "bd_rate_ssim_on_air": {r: self.bd_rate_ssim(r, on_air=True) for r in rivals},
            "bd_rate": {rival: self.bd_rate(rival, on_air=False) for rival in rivals},
            "bd_rate_ssim": {rival: self.bd_rate_ssim(rival, on_air=False) for rival in rivals},
=======
            "bd_rate": {rival: self.bd_rate(rival) for rival in self.rivals},
            "bd_rate_ssim": {rival: self.bd_rate(rival, by_ssim) for rival in self.rivals},
>>>>>>> main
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
<<<<<<< HEAD
    return Curves(clip.name, clip.video, len(clip.frames), clip.latency_s, points)
=======
    return Curves(clip.name, clip.video, len(clip.frames), points)


def setting_for_rate(clip: Clip, rival: Rival, kbps: float) -> int:
    """The lowest setting that spends at least `kbps`, so that any doubt favours the rival."""

    def rate(setting: int) -> float:
        return clip.kbps(sum(size for size, _ in rival.code(clip.frames, setting)))

    settings = rival.all_settings
    return settings[bisect_left(settings, kbps, hi=len(settings) - 1, key=rate)]


def save_picture(
    clip: Clip, qp: int, rivals: Sequence[str], path: Path, on_codec: Callable[[str], None]
) -> None:
    """Show the middle frame. Captions give the whole clip's true rate and PSNR."""
    middle = len(clip.frames) // 2
    panels = [("source", clip.frames[middle])]

    def add(codec: str, point: Point, pictures: list[Planes]) -> None:
        panels.append((f"{codec}: {point.kbps:.0f} kbit/s, {point.psnr:.1f} dB", pictures[middle]))
        on_codec(codec)

    ours, pictures = measure_wzcam(clip, qp)
    add(OURS, ours, pictures)
    for name in rivals:
        rival = RIVALS[name]
        add(name, *measure_rival(clip, rival, setting_for_rate(clip, rival, ours.kbps)))
    columns = {3: 3, 4: 2, 5: 3, 6: 3, 9: 3}.get(len(panels), 4)
    shown = [(caption, to_rgb(planes, clip.video.full_range)) for caption, planes in panels]
    Image.fromarray(arrange(shown, columns)).save(path)
>>>>>>> main
