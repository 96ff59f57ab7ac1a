"""The C privacy stage. wzcam_privacy.h is its manual."""

import operator
from collections.abc import Iterable
from enum import IntEnum
from typing import TYPE_CHECKING, TypeAlias

from wzcam_target.binding import WORD, load_core, native_settings, word
from wzcam_target.settings import Settings

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Region: TypeAlias = tuple[int, int, int, int]
"""x, y, width and height, in luma pixels."""

MAX_REGIONS = 16
_QUEUE_BYTES_A_PIXEL = 8  # half of it holds a whole picture of noise at qp 0


class Protection(IntEnum):
    """The values are those of wzcam_privacy.h."""

    ENCRYPT = 0
    INVERT_SIGNS = 1
    PERMUTE = 2


class Stage:
    """`boot_id` must never have been used with `key`. Raises ValueError, naming the cause."""

    def __init__(
        self,
        settings: Settings,
        key: bytes,
        boot_id: bytes,
        protection: Protection = Protection.ENCRYPT,
        queue_bytes: int | None = None,
        history: int = 8,
    ) -> None:
        self._ffi, self._lib = ffi, lib = load_core()
        self._settings = settings
        if (len(key), len(boot_id)) != (32, 12):
            raise ValueError("a key is 32 bytes, and a boot id 12")
        if queue_bytes is None:
            queue_bytes = _QUEUE_BYTES_A_PIXEL * (settings.width + 16) * (settings.height + 16)
        video = native_settings(ffi, settings)
        secrets = ffi.from_buffer("uint8_t[]", key), ffi.from_buffer("uint8_t[]", boot_id)
        choices = map(word, (protection, queue_bytes, history))
        native = ffi.new("wzcam_privacy_settings *", (*secrets, *choices))
        self.memory_size: int = lib.wzcam_privacy_memory_size(video, native)
        self._frame_size: int = lib.wzcam_frame_size(video)
        self._memory = ffi.new("uint8_t[]", self.memory_size)
        handle = ffi.new("wzcam_privacy **")
        if status := lib.wzcam_privacy_setup(handle, video, native, self._memory, self.memory_size):
            raise ValueError(self._explain(status))
        self._stage = handle[0]
        self._packet = ffi.new("const uint8_t **")

    @property
    def ready(self) -> bool:
        return bool(self._lib.wzcam_privacy_ready(self._stage))

    @property
    def drained(self) -> bool:
        return bool(self._lib.wzcam_privacy_drained(self._stage))

    @property
    def held_frames(self) -> int:
        return int(self._lib.wzcam_privacy_held_frames(self._stage))

    def wants_call(self, now_ms: int, hurry: bool = False) -> bool:
        return bool(self._lib.wzcam_privacy_wants_call(self._stage, now_ms & WORD, hurry))

    def sleep_ms(self, now_ms: int) -> int:
        return int(self._lib.wzcam_privacy_sleep_ms(self._stage, now_ms & WORD))

    def resume(self) -> None:
        """Say that the encoder has just resumed from saved state."""
        self._lib.wzcam_privacy_resume(self._stage)

    def hide(self, pixels: "ReadableBuffer", number: int, regions: Iterable[Region]) -> bytes:
        """Code the regions, and return a copy of the frame in which they are black."""
        try:
            given = [tuple(map(operator.index, region)) for region in regions]
            native = [(x, y, w, h) for x, y, w, h in (map(word, region) for region in given)]
        except (TypeError, ValueError):
            raise ValueError("private regions are a list of (x, y, width, height)") from None
        frame = bytearray(memoryview(pixels))
        arguments = self._ffi.from_buffer(frame), len(frame), number & WORD
        status = self._lib.wzcam_privacy_hide(self._stage, *arguments, native, len(native))
        if status == self._lib.WZCAM_PRIVACY_BAD_REGION:
            shown = " ".join(",".join(map(str, region)) for region in given)
            size = f"{self._settings.width}x{self._settings.height}"
            raise ValueError(f"{self._explain(status)}, which is {size}: {shown}")
        if status:
            raise ValueError(self._explain(status))
        return bytes(frame)

    def check(self, regions: Iterable[Region]) -> None:
        """Raise now what `hide` would. The core is the judge, in a stage that is thrown away."""
        trial = Stage(self._settings, b"trial" + bytes(27), b"trial" + bytes(7))
        trial.hide(bytes(self._frame_size), 0, regions)

    def poll(self) -> bytes | None:
        length = self._lib.wzcam_privacy_poll(self._stage, self._packet)
        return bytes(self._ffi.buffer(self._packet[0], length)) if length else None

    def pass_on(self, packet: bytes) -> bytes:
        """Return what to send for one of the encoder's packets."""
        data = self._ffi.from_buffer("uint8_t[]", packet)
        passed = self._lib.wzcam_privacy_pass(self._stage, data, len(data))
        return bytes(self._ffi.buffer(passed, len(data)))

    def receive(self, packet: bytes) -> bool:
        """Return False if the host's packet is for the encoder."""
        data = self._ffi.from_buffer("uint8_t[]", packet)
        return bool(self._lib.wzcam_privacy_receive(self._stage, data, len(data)))

    def _explain(self, status: int) -> str:
        return str(self._ffi.string(self._lib.wzcam_privacy_status_text(status)).decode())
