"""One frame from each codec at equal rate."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from pathlib import Path

from PIL import Image

from wzcam.media.video.convert import to_rgb
from wzcam.media.video.panels import arrange
from wzcam.tools.bench.curves import OURS
from wzcam.tools.bench.points import Clip, Point, measure_rival, measure_wzcam
from wzcam.tools.bench.rivals import RIVALS, Rival
from wzcam.transport.protocol.types import Planes


def setting_for_rate(clip: Clip, rival: Rival, kbps: float) -> int:
    """The lowest setting that puts at least `kbps` on air, so that any doubt favours the rival."""

    def rate(setting: int) -> float:
        return clip.kbps(rival.run(clip.frames, setting, clip.latency_s > 0).on_air_bytes)

    settings = rival.all_settings
    return settings[bisect_left(settings, kbps, hi=len(settings) - 1, key=rate)]


def save_picture(
    clip: Clip, qp: int, rivals: Sequence[str], path: Path, on_codec: Callable[[str], None]
) -> None:
    """Show the middle frame. Captions give the whole clip's true rate and PSNR."""
    middle = len(clip.frames) // 2
    panels = [("source", clip.frames[middle])]

    def add(codec: str, point: Point, pictures: list[Planes]) -> None:
        caption = f"{codec}: {point.on_air_kbps:.0f} kbit/s on air, {point.psnr:.1f} dB"
        panels.append((caption, pictures[middle]))
        on_codec(codec)

    ours, pictures = measure_wzcam(clip, qp)
    add(OURS, ours, pictures)
    for name in rivals:
        rival = RIVALS[name]
        add(name, *measure_rival(clip, rival, setting_for_rate(clip, rival, ours.on_air_kbps)))
    columns = {3: 3, 4: 2, 5: 3, 6: 3, 9: 3}.get(len(panels), 4)
    shown = [(caption, to_rgb(planes, clip.video.full_range)) for caption, planes in panels]
    Image.fromarray(arrange(shown, columns)).save(path)
