"""Wyner-Ziv video for low-power cameras. docs/api/python.md shows how to use these names."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each name is imported on first use, so that a camera never loads the decoder and the command
# line can limit NumPy's threads before NumPy loads.
_HOMES = {
    "api": ("send", "simulate", "simulate_together"),
    "transport.board": ("CameraReport",),
    "papers.classic.settings": ("ClassicSettings",),
    "errors": ("WzcamError",),
    "modes.layers.settings": ("LayerSettings",),
    "transport.link.faulty": ("Faults",),
    "transport.link.keys": ("read_key",),
    "media.metrics": ("psnr", "ssim"),
    "transport.protocol.types": ("Controls", "DecodedFrame", "Planes"),
    "server.receiver": ("receive",),
    "recording.play": ("play",),
    "recording.playback": ("RecordedFrame",),
    "media.video": ("Source", "VideoFormat", "VideoOutput", "open_source"),
    "media.video.convert": ("to_rgb",),
}

if TYPE_CHECKING:
    from wzcam.api import send as send
    from wzcam.api import simulate as simulate
    from wzcam.api import simulate_together as simulate_together
    from wzcam.errors import WzcamError as WzcamError
    from wzcam.media.metrics import psnr as psnr
    from wzcam.media.metrics import ssim as ssim
    from wzcam.media.video import Source as Source
    from wzcam.media.video import VideoFormat as VideoFormat
    from wzcam.media.video import VideoOutput as VideoOutput
    from wzcam.media.video import open_source as open_source
    from wzcam.media.video.convert import to_rgb as to_rgb
    from wzcam.modes.layers.settings import LayerSettings as LayerSettings
    from wzcam.papers.classic.settings import ClassicSettings as ClassicSettings
    from wzcam.recording.play import play as play
    from wzcam.recording.playback import RecordedFrame as RecordedFrame
    from wzcam.server.receiver import receive as receive
    from wzcam.transport.board import CameraReport as CameraReport
    from wzcam.transport.link.faulty import Faults as Faults
    from wzcam.transport.link.keys import read_key as read_key
    from wzcam.transport.protocol.types import Controls as Controls
    from wzcam.transport.protocol.types import DecodedFrame as DecodedFrame
    from wzcam.transport.protocol.types import Planes as Planes
else:
    __all__ = sorted(name for names in _HOMES.values() for name in names)

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"wzcam.{home}"), name)
        raise AttributeError(f"module 'wzcam' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
