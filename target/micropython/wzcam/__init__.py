"""The wzcam camera for MicroPython 1.24 or later. docs/api/micropython.md is its manual.

Imports inside the package are relative, so that CPython can load it beside the host's `wzcam`.
"""

# A packet's Ctrl-C byte that came just before `kbd_intr(-1)` is still pending. MicroPython raises
# it at the program's first jump, so make one here, where it does no harm.
try:
    for _ in (0,):
        pass
except KeyboardInterrupt:
    pass

from .encoder import FOREVER, Encoder
from .links import ConsoleLink, SerialLink, UdpLink
from .loop import Clock, run
from .settings import GRAY, I420, JPEG, ONE_WAY, RGB565_BE, RGB565_LE, STORED, UYVY, YUYV, YVYU

__all__ = [
    "FOREVER",
    "GRAY",
    "I420",
    "JPEG",
    "ONE_WAY",
    "RGB565_BE",
    "RGB565_LE",
    "STORED",
    "UYVY",
    "YUYV",
    "YVYU",
    "Clock",
    "ConsoleLink",
    "Encoder",
    "SerialLink",
    "UdpLink",
    "run",
]
