"""Wyner-Ziv video for low-power cameras. docs/api/python.md shows how to use these names."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "CameraReport",
    "ClassicSettings",
    "Controls",
    "DecodedFrame",
    "Faults",
    "LayerSettings",
    "Planes",
    "RecordedFrame",
    "Source",
    "VideoFormat",
    "VideoOutput",
    "WzcamError",
    "open_source",
    "play",
    "psnr",
    "read_key",
    "receive",
    "send",
    "simulate",
    "simulate_together",
    "ssim",
    "to_rgb",
]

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
    from wzcam.api import send, simulate, simulate_together
    from wzcam.errors import WzcamError
    from wzcam.media.metrics import psnr, ssim
    from wzcam.media.video import Source, VideoFormat, VideoOutput, open_source
    from wzcam.media.video.convert import to_rgb
    from wzcam.modes.layers.settings import LayerSettings
    from wzcam.papers.classic.settings import ClassicSettings
    from wzcam.recording.play import play
    from wzcam.recording.playback import RecordedFrame
    from wzcam.server.receiver import receive
    from wzcam.transport.board import CameraReport
    from wzcam.transport.link.faulty import Faults
    from wzcam.transport.link.keys import read_key
    from wzcam.transport.protocol.types import Controls, DecodedFrame, Planes
else:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"wzcam.{home}"), name)
        raise AttributeError(f"module 'wzcam' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
