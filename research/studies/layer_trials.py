"""A clip through the real layered camera and session, for the layer studies."""

from collections.abc import Iterable, Sequence

from wzcam.camera.description import settings_for
from wzcam.codec.decoder import Decoder
from wzcam.media.video import VideoFormat
from wzcam.modes.layers.encoder import LayeredCamera
from wzcam.modes.layers.settings import LayerSettings
from wzcam.modes.viewing import Viewing
from wzcam.server.session import Session
from wzcam.transport.protocol.types import DecodedFrame, Planes
from wzcam_target import Mode


def packets_of(
    frames: Sequence[Planes], profile: LayerSettings, qp: int, mtu: int = 1200
) -> list[bytes]:
    height, width = frames[0][0].shape
    video = VideoFormat(width, height, len(frames[0]) > 1)
    camera = LayeredCamera(settings_for(video, qp, mtu, mode=Mode.ONE_WAY), profile)
    for number, planes in enumerate(frames):
        camera.submit(video.pack(planes), number, 1000 * number // 15)
    camera.end(len(frames))
    return list(iter(lambda: camera.poll(0), None))


def received(packets: Iterable[bytes], take: tuple[str, ...] | None = None) -> list[DecodedFrame]:
    session = Session(Decoder, silence_s=1.0, viewing=Viewing(layers=take))
    frames: list[DecodedFrame] = []
    for packet in packets:
        session.receive(packet, 0.0)
        frames += session.frames()
    session.tick(2.0)
    return [*frames, *session.frames()]
