"""The wzcam camera for MicroPython 1.24 or later. docs/api/micropython.md is its manual.

Imports inside the package are relative, so that CPython can load it beside the host's `wzcam`.
"""

from .encoder import Encoder
from .links import ConsoleLink, SerialLink, UdpLink
from .loop import run
from .settings import GRAY, I420, ONE_WAY, RGB565_BE, RGB565_LE, STORED, UYVY, YUYV, YVYU

__all__ = [
    "GRAY",
    "I420",
    "ONE_WAY",
    "RGB565_BE",
    "RGB565_LE",
    "STORED",
    "UYVY",
    "YUYV",
    "YVYU",
    "ConsoleLink",
    "Encoder",
    "SerialLink",
    "UdpLink",
    "run",
]
