"""The camera's side of wzcam: the C encoder core, as boards run it."""

from wzcam_target.settings import PixelFormat, Settings

__all__ = ["PixelFormat", "Settings"]
