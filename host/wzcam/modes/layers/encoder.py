"""Plays a layered camera: a still codec stands in for the sensor's, beside the C module."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

from wzcam.errors import WzcamError
from wzcam.media.stills.files import encode_file
from wzcam.media.video.format import VideoFormat
from wzcam.modes.layers.filters import halved
from wzcam.modes.layers.settings import Layers, LayerSettings, base_qp
from wzcam_target import Mode, Settings
from wzcam_target.layers import LayerEncoder, LayerSetup

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class Module(Protocol):
    """The layers module of some back end."""

    def wants_base(self, number: int) -> bool: ...

    def code(self, pixels: bytes, base: bytes | None, number: int, time_ms: int) -> list[bytes]: ...

    def end(self, frames_captured: int) -> list[bytes]: ...


class LayeredCamera:
    """A `Board` that is given `VideoFormat.pack`'s frames. It only sends."""

    bad_packets = 0

    def __init__(
        self,
        settings: Settings,
        profile: LayerSettings,
        module: Callable[[Settings, LayerSetup], Module] = LayerEncoder,
    ) -> None:
        self._settings = replace(settings, mode=settings.mode or Mode.ONE_WAY, overlap=False)
        self._codec, self._layers = profile.base, Layers.named(profile.layers)
        self._video = VideoFormat(settings.width, settings.height, settings.colour)
        parity_q4, strength_q4 = math.ceil(16 * profile.base_parity), round(16 * profile.strength)
        try:
            self._module = module(self._settings, LayerSetup(self._layers, parity_q4, strength_q4))
        except ValueError as error:
            raise WzcamError(str(error)) from error
        self._packets: deque[bytes] = deque()
        self._baseless: tuple[bytes, int, int] | None = None  # the last frame, if it had no base
        self._ended = False

    @property
    def wants_frame(self) -> bool:
        return not (self._packets or self._ended)

    @property
    def finished(self) -> bool:
        return self._ended and not self._packets

    def receive(self, packet: bytes, now_ms: int) -> None:
        pass

    def poll(self, now_ms: int) -> bytes | None:
        return self._packets.popleft() if self._packets else None

    def submit(self, pixels: "ReadableBuffer", number: int, time_ms: int) -> None:
        data = bytes(pixels)
        base = self._base(data) if self._module.wants_base(number) else None
        self._packets += self._module.code(data, base, number, time_ms)
        self._baseless = None if base else (data, number, time_ms)

    def end(self, frames_captured: int) -> None:
        if self._baseless:  # no later frame will come to interpolate it from
            data, number, time_ms = self._baseless
            self._packets += self._module.code(data, self._base(data), number, time_ms)
        self._packets += self._module.end(frames_captured)
        self._ended, self._baseless = True, None

    def _base(self, pixels: bytes) -> bytes:
        planes = self._video.split(pixels)
        if Layers.SPATIAL in self._layers:
            planes = tuple(map(halved, planes))
        qp = base_qp(self._codec, self._layers, self._settings.qp)
        return encode_file(self._codec, planes, qp, self._settings.full_range)
