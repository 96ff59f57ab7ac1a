"""The camera's side of wzcam: the C encoder core, as boards run it."""

from wzcam_target.encoder import Encoder
from wzcam_target.settings import PixelFormat, Settings

__all__ = ["Encoder", "PixelFormat", "Settings"]
