"""The fast back end: the C core, from wzcam_native.mpy."""

from array import array

import wzcam_native

from .compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from .compat import Buffer
    from .settings import Settings

_WANTS_FRAME = const(1)
_HOLDS_FRAME = const(2)
_FINISHED = const(4)


class Core:
    def __init__(self, settings: "Settings", packet: bytearray) -> None:
        numbers = array("I", (settings.width, settings.height, settings.pixel_format))
        for number in (
            settings.stride,
            settings.qp,
            settings.mtu,
            settings.rate[0],
            settings.rate[1],
            settings.capacity,
            settings.build_id,
            settings.colour,
            settings.full_range,
        ):
            numbers.append(number)
        name = settings.name + b"\0"
        self._memory = bytearray(wzcam_native.setup(bytearray(), numbers, name))
        wzcam_native.setup(self._memory, numbers, name)
        self._packet = packet
        self._state = 0

    def wants_frame(self) -> bool:
        return self._state & _WANTS_FRAME != 0

    def holds_frame(self) -> bool:
        return self._state & _HOLDS_FRAME != 0

    def finished(self) -> bool:
        return self._state & _FINISHED != 0

    def bad_packets(self) -> int:
        return wzcam_native.bad_packets(self._memory)

    def receive(self, packet: "Buffer", length: int, now_ms: int) -> None:
        self._state = wzcam_native.receive(self._memory, packet, length, now_ms)

    def poll(self, now_ms: int) -> int:
        return wzcam_native.poll(self._memory, self._packet, now_ms)

    def submit(self, pixels: "Buffer", number: int, time_ms: int) -> None:
        self._state = wzcam_native.submit(self._memory, pixels, number, time_ms)

    def end(self, frames_captured: int) -> None:
        self._state = wzcam_native.end(self._memory, frames_captured)
