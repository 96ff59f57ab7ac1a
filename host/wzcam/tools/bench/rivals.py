"""The codecs that wzcam is measured against."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

from wzcam.camera.description import settings_for
from wzcam.camera.simulation import simulate
from wzcam.errors import WzcamError
<<<<<<< HEAD
from wzcam.tools.bench import jpeg_xr, on_air, stills, x264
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
=======
from wzcam.media.video import VideoFormat
from wzcam.tools.bench import stills, x264
from wzcam.transport.protocol.types import Planes
>>>>>>> main


@dataclass(frozen=True)
class Rival:
    run: Coder
    curve_settings: Sequence[int]  # spread over the useful range
    all_settings: Sequence[int]  # from the fewest bits to the most


X264_CURVE = range(47, 18, -4)  # the qps that a curve is drawn through
X264_ALL = range(51, 0, -1)  # every qp, from the coarsest


<<<<<<< HEAD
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
    "jpeg-xr": Rival(one_way(jpeg_xr.code), (1, 10, 25, 40, 60, 80), range(1, 100)),
    "x264-intra": Rival(one_way(x264.code_intra), X264_CURVE, X264_ALL),
    "x264-no-motion": Rival(one_way(x264.code_no_motion), X264_CURVE, X264_ALL),
    "x264-ultrafast": Rival(one_way(x264.code_ultrafast), X264_CURVE, X264_ALL),
    "x264-medium": Rival(one_way(x264.code_medium), X264_CURVE, X264_ALL),
    "classic": Rival(_run_classic, (1, 4, 6, 8), range(1, 9)),
=======
def _code_classic(frames: Sequence[Planes], matrix: int) -> stills.Coded:
    """The real protocol over a perfect link, with every byte counted."""
    # The papers' codec is loaded only if it is asked for.
    from wzcam.papers.classic.encoder import ClassicCamera
    from wzcam.papers.classic.settings import ClassicSettings

    rows, columns = frames[0][0].shape
    video = VideoFormat(columns, rows, colour=len(frames[0]) > 1)
    settings = settings_for(video)
    camera = ClassicCamera(settings, ClassicSettings(qi=matrix, gop=2))
    decoded = [frame for _, frame in simulate(map(video.pack, frames), settings, board=camera)]
    sizes = [frame.size_bytes for frame in decoded]
    sizes[0] += decoded[-1].stats.bytes_received - sum(sizes)  # greetings belong to no frame
    return zip(sizes, (frame.planes for frame in decoded), strict=True)


RIVALS = {
    "jpeg": Rival(stills.code_jpeg, (6, 12, 25, 50, 75, 90), range(1, 101)),
    "jpeg2000": Rival(stills.code_jpeg2000, (60, 120, 250, 500, 1000, 2000), range(2, 4000, 2)),
    "jpeg-xr": Rival(stills.code_jpeg_xr, (1, 10, 25, 40, 60, 80), range(1, 100)),
    "x264-intra": Rival(x264.code_intra, X264_CURVE, X264_ALL),
    "x264-no-motion": Rival(x264.code_no_motion, X264_CURVE, X264_ALL),
    "x264-ultrafast": Rival(x264.code_ultrafast, X264_CURVE, X264_ALL),
    "x264-medium": Rival(x264.code_medium, X264_CURVE, X264_ALL),
    "classic": Rival(_code_classic, (1, 4, 6, 8), range(1, 9)),
>>>>>>> main
}


def default_rivals() -> list[str]:
    """The classic profile is far slower than the rest, so it runs only when asked for."""
    left_out = {"classic"} if stills.has_jpeg_xr() else {"classic", "jpeg-xr"}
    return [name for name in RIVALS if name not in left_out]


def check_installed(names: Sequence[str]) -> None:
    if "jpeg-xr" in names and not stills.has_jpeg_xr():
        raise WzcamError("jpeg-xr needs imagecodecs: pip install 'wzcam[jpeg-xr]'")
