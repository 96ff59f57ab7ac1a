"""The core's layers module. wzcam_layers.h documents each call."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from wzcam_target.binding import WORD, load_core, native_settings
from wzcam_target.encoder import Encoder
from wzcam_target.settings import Settings

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

QUALITY, SPATIAL, TEMPORAL = 1, 2, 4


@dataclass(frozen=True)
class LayerSetup:
    layers: int = QUALITY
    base_parity_q4: int = 0
    strength_q4: int = 16


class LayerEncoder:
    """Each call returns its packets. Raises ValueError, with the reason, for what C refuses."""

    def __init__(self, settings: Settings, setup: LayerSetup) -> None:
        self._ffi, self._lib = ffi, lib = load_core()
        self.frame_size = Encoder(settings).frame_size  # which also names a bad setting
        native = native_settings(ffi, settings)
        wanted = ffi.new("wzcam_layer_setup *", asdict(setup))
        self.memory_size: int = lib.wzcam_layers_memory_size(native, wanted)
        self._memory, handle = ffi.new("uint8_t[]", self.memory_size), ffi.new("wzcam_layers **")
        status = lib.wzcam_layers_setup(handle, native, wanted, self._memory, self.memory_size)
        if status == lib.WZCAM_BAD_SIZE:
            raise ValueError("layers take up to 1920x1088, and a spatial one at least 32x32 pixels")
        if status:
            raise ValueError(f"layers need a one-way mode, and values in range: {setup}")
        self._layers = handle[0]

    def wants_base(self, number: int) -> bool:
        return bool(self._lib.wzcam_layers_wants_base(self._layers, number & WORD))

    def code(
        self, pixels: "ReadableBuffer", base: bytes | None, number: int, time_ms: int
    ) -> list[bytes]:
        lib, base = self._lib, base or b""
        data = self._ffi.from_buffer("uint8_t[]", pixels)
        status = lib.wzcam_layers_submit(
            self._layers, data, len(data), base, len(base), number & WORD, time_ms & WORD
        )
        if status == lib.WZCAM_BAD_SIZE:
            raise ValueError(f"its base has {len(base)} bytes, over {lib.WZCAM_MAX_BASE_BYTES}")
        if status == lib.WZCAM_SHORT_FRAME:
            short = len(data) < self.frame_size
            raise ValueError(f"it needs {self.frame_size} bytes" if short else "it lacks its base")
        if status:
            raise ValueError("the stream has ended")
        return self._drain()

    def end(self, frames_captured: int) -> list[bytes]:
        self._lib.wzcam_layers_end(self._layers, frames_captured & WORD)
        return self._drain()

    def _drain(self) -> list[bytes]:
        packet, packets = self._ffi.new("const uint8_t **"), []
        while length := self._lib.wzcam_layers_poll(self._layers, packet):
            packets.append(self._ffi.buffer(packet[0], length)[:])
        return packets
