"""The classic profile as a rival: the real protocol over a perfect link, every byte counted."""

from collections.abc import Sequence

from wzcam.camera.description import settings_for
from wzcam.camera.simulation import simulate
from wzcam.media.video import VideoFormat
from wzcam.papers.classic.encoder import ClassicCamera
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.transport.protocol.types import DecodedFrame, Planes


def converse(frames: Sequence[Planes], matrix: int) -> list[DecodedFrame]:
    rows, columns = frames[0][0].shape
    video = VideoFormat(columns, rows, colour=len(frames[0]) > 1)
    settings = settings_for(video)
    camera = ClassicCamera(settings, ClassicSettings(qi=matrix, gop=2))
    return [frame for _, frame in simulate(map(video.pack, frames), settings, board=camera)]
