"""Seals a camera's link with its key, under a boot id from the board's random source."""

import os
import sys
from binascii import unhexlify

from wzcam.seal import DATA_OVERHEAD, OVERHEAD, SealedLink

__all__ = ["DATA_OVERHEAD", "OVERHEAD", "sealed"]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wzcam import SerialLink, UdpLink

# Ports whose `os.urandom` reads hardware. Some others give the same bytes after every reset.
_TRUE_RANDOM = ("pyboard", "esp32", "rp2", "mimxrt", "alif", "linux", "darwin")


def boot_id() -> bytes:
    """On another board, return its serial number and a count that has been raised and stored."""
    known = sys.platform in _TRUE_RANDOM or sys.platform.startswith("OpenMV")
    if not (known and hasattr(os, "urandom")):
        raise OSError("a key needs a boot id, and this board has no random source to make one")
    if sys.platform != "esp32":
        return os.urandom(12)
    import network

    # Its generator is truly random only while the radio is on.
    radio = network.WLAN(network.STA_IF)
    was_on = radio.active()
    radio.active(True)
    drawn = os.urandom(12)
    radio.active(was_on)
    return drawn


def sealed(link: "SerialLink | UdpLink", key: str) -> SealedLink:
    try:
        return SealedLink(link, unhexlify(key), boot_id())
    except Exception:
        link.close()  # gives Ctrl-C back to the REPL
        raise
