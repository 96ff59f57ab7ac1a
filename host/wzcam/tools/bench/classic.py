"""The classic profile as a rival: the real protocol over a perfect link, every byte counted."""

from collections.abc import Sequence

from wzcam.camera.description import settings_for
from wzcam.camera.simulation import simulate
from wzcam.media.video import VideoFormat
from wzcam.papers.classic.encoder import ClassicCamera
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.tools.bench.stills import Coded
from wzcam.transport.protocol.types import Planes


def code(frames: Sequence[Planes], matrix: int) -> Coded:
    rows, columns = frames[0][0].shape
    video = VideoFormat(columns, rows, colour=len(frames[0]) > 1)
    settings = settings_for(video)
    camera = ClassicCamera(settings, ClassicSettings(qi=matrix, gop=2))
    decoded = [frame for _, frame in simulate(map(video.pack, frames), settings, board=camera)]
    sizes = [frame.size_bytes for frame in decoded]
    sizes[0] += decoded[-1].stats.bytes_received - sum(sizes)  # greetings belong to no frame
    return zip(sizes, (frame.planes for frame in decoded), strict=True)
