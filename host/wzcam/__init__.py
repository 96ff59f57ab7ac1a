"""Wyner-Ziv video for low-power cameras. docs/python-api.md shows how to use these names."""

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
    "board": ("CameraReport",),
    "classic.settings": ("ClassicSettings",),
    "errors": ("WzcamError",),
    "layers.settings": ("LayerSettings",),
    "link.faulty": ("Faults",),
    "link.keys": ("read_key",),
    "metrics": ("psnr", "ssim"),
    "protocol.types": ("Controls", "DecodedFrame", "Planes"),
    "receiver": ("receive",),
    "recording.play": ("play",),
    "recording.playback": ("RecordedFrame",),
    "video": ("Source", "VideoFormat", "VideoOutput", "open_source"),
    "video.convert": ("to_rgb",),
}

if TYPE_CHECKING:
    from wzcam.api import send, simulate, simulate_together
    from wzcam.board import CameraReport
    from wzcam.classic.settings import ClassicSettings
    from wzcam.errors import WzcamError
    from wzcam.layers.settings import LayerSettings
    from wzcam.link.faulty import Faults
    from wzcam.link.keys import read_key
    from wzcam.metrics import psnr, ssim
    from wzcam.protocol.types import Controls, DecodedFrame, Planes
    from wzcam.receiver import receive
    from wzcam.recording.play import play
    from wzcam.recording.playback import RecordedFrame
    from wzcam.video import Source, VideoFormat, VideoOutput, open_source
    from wzcam.video.convert import to_rgb
else:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"wzcam.{home}"), name)
        raise AttributeError(f"module 'wzcam' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
