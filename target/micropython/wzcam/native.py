"""Setting up the fast back end: the C core, from a native module."""

from array import array

from .compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from .settings import Settings


def set_up(module: "Any", settings: "Settings") -> bytearray:
    """Return the memory of a new encoder, for the module's functions to work on."""
    numbers = array("I", (settings.width, settings.height, settings.pixel_format, settings.stride))
    numbers += array("I", (settings.qp, settings.mtu, settings.rate[0], settings.rate[1]))
    numbers += array("I", (settings.capacity, settings.build_id))
    numbers += array("I", (settings.colour, settings.full_range, settings.overlap))
    numbers += array("I", (settings.mode, settings.refresh, settings.bitrate))
    numbers += array("I", (settings.expect_loss, settings.two_links))
    live = (settings.latency_ms, settings.heartbeat_ms, settings.ring)
    numbers += array("I", (0, 0, 0) if settings.mode else live)
    numbers.append(settings.strip_rows)
    name = settings.name + b"\0"
    memory = bytearray(module.setup(bytearray(), numbers, name))
    module.setup(memory, numbers, name)
    return memory
