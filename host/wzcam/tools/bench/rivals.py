"""The codecs that wzcam is measured against."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

from wzcam.errors import WzcamError
from wzcam.tools.bench import on_air, stills, x264
from wzcam.transport.protocol.types import DecodedFrame, Planes


@dataclass(frozen=True)
class Run:
    """A clip, coded."""

    size_bytes: int  # from the camera
    on_air_bytes: int
    pictures: list[Planes]

    @classmethod
    def of_conversation(cls, frames: Sequence[DecodedFrame]) -> Self:
        stats = frames[-1].stats
        pictures = [frame.planes for frame in frames]
        return cls(stats.bytes_received, on_air.conversation_bytes(stats), pictures)


Coder: TypeAlias = Callable[[Sequence[Planes], int, bool], Run]
"""Takes the frames, a setting, and whether frames may be gathered into full packets."""


@dataclass(frozen=True)
class Rival:
    run: Coder
    curve_settings: Sequence[int]  # spread over the useful range
    all_settings: Sequence[int]  # from the fewest bits to the most


X264_CURVE = range(47, 18, -4)  # the qps that a curve is drawn through
X264_ALL = range(51, 0, -1)  # every qp, from the coarsest


def one_way(code: Callable[[Sequence[Planes], int], stills.Coded]) -> Coder:
    """A codec that needs no replies."""

    def run(frames: Sequence[Planes], setting: int, gathers: bool) -> Run:
        sizes, pictures = zip(*code(frames, setting), strict=True)
        return Run(sum(sizes), on_air.rival_bytes(sizes, gathers), list(pictures))

    return run


def _run_classic(frames: Sequence[Planes], matrix: int, gathers: bool) -> Run:
    """Its protocol cannot gather frames."""
    from wzcam.tools.bench import classic  # the papers' codec is loaded only if it is asked for

    return Run.of_conversation(classic.converse(frames, matrix))


RIVALS = {
    "jpeg": Rival(one_way(stills.code_jpeg), (6, 12, 25, 50, 75, 90), range(1, 101)),
    "jpeg2000": Rival(
        one_way(stills.code_jpeg2000), (60, 120, 250, 500, 1000, 2000), range(2, 4000, 2)
    ),
    "jpeg-xr": Rival(one_way(stills.code_jpeg_xr), (1, 10, 25, 40, 60, 80), range(1, 100)),
    "x264-intra": Rival(one_way(x264.code_intra), X264_CURVE, X264_ALL),
    "x264-no-motion": Rival(one_way(x264.code_no_motion), X264_CURVE, X264_ALL),
    "x264-ultrafast": Rival(one_way(x264.code_ultrafast), X264_CURVE, X264_ALL),
    "x264-medium": Rival(one_way(x264.code_medium), X264_CURVE, X264_ALL),
    "classic": Rival(_run_classic, (1, 4, 6, 8), range(1, 9)),
}


def default_rivals() -> list[str]:
    """The classic profile is far slower than the rest, so it runs only when asked for."""
    left_out = {"classic"} if stills.has_jpeg_xr() else {"classic", "jpeg-xr"}
    return [name for name in RIVALS if name not in left_out]


def check_installed(names: Sequence[str]) -> None:
    if "jpeg-xr" in names and not stills.has_jpeg_xr():
        raise WzcamError("jpeg-xr needs imagecodecs: pip install 'wzcam[jpeg-xr]'")
