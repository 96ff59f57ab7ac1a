"""The codecs that could code key frames, beside each other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from wzcam.media import stills
from wzcam.media.metrics import bd_psnr, bd_rate
from wzcam.tools.bench.points import Clip, Point, by_psnr, measure_rival
from wzcam.tools.bench.rivals import RIVALS, Rival, one_way
from wzcam.tools.bench.stills import Coded, has_jpeg_xr
from wzcam.transport.protocol.types import Planes

ANCHOR = "jpeg"
KEY_QPS = (24, 28, 32, 36, 40)  # the range of the classic profile's key frames


@dataclass(frozen=True)
class KeyFrameRow:
    codec: str
    bd_psnr: float | None  # dB above the anchor at equal rate; None if the curves do not meet
    bd_rate: float | None  # percent more rate than the anchor at equal PSNR
    points: list[Point]


@dataclass(frozen=True)
class KeyFrameTable:
    name: str
    frames: int
    rows: list[KeyFrameRow]  # the anchor first


def key_frame_rivals(qps: Sequence[int]) -> dict[str, Rival]:
    def key_codec(name: str) -> Rival:
        return Rival(one_way(partial(_code, name)), qps, stills.QPS[::-1])

    return {
        ANCHOR: key_codec(ANCHOR),
        "jpeg2000": key_codec("jpeg2000"),
        **({"jpeg-xr": RIVALS["jpeg-xr"]} if has_jpeg_xr() else {}),
        "h264": key_codec("h264"),
    }


def compare_key_frames(
    clip: Clip, qps: Sequence[int] = KEY_QPS, on_codec: Callable[[str], None] = lambda _: None
) -> KeyFrameTable:
    """Code every frame alone with each codec. JPEG XR has no qp, and keeps its own settings."""
    rows, curves = [], {}
    for name, rival in key_frame_rivals(qps).items():
        points = [measure_rival(clip, rival, setting)[0] for setting in rival.curve_settings]
        curves[name] = by_psnr(points)
        pair = curves[ANCHOR], curves[name]
        rows.append(KeyFrameRow(name, bd_psnr(*pair), bd_rate(*pair), points))
        on_codec(name)
    return KeyFrameTable(clip.name, len(clip.frames), rows)


def _code(codec: str, frames: Sequence[Planes], qp: int) -> Coded:
    for planes in frames:
        still = stills.encode(codec, planes, qp)
        yield len(still.data), stills.decode(codec, still, [plane.shape for plane in planes])
