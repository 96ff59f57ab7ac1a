"""The camera's side of wzcam: the C encoder core, as boards run it."""

from wzcam_target.encoder import Encoder
from wzcam_target.settings import Mode, PixelFormat, Settings, SkippedFrameError

__all__ = ["Encoder", "Mode", "PixelFormat", "Settings", "SkippedFrameError"]
