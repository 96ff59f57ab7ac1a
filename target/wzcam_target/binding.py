"""What the core's wrappers share: the compiled module, and settings as C has them."""

from importlib import import_module
from typing import Any

from wzcam_target.settings import Settings

WORD = 0xFFFFFFFF
_NUMBERS = (
    *("width", "height", "pixel_format", "stride", "qp", "mtu", "capacity"),
    *("mode", "refresh", "expect_loss", "build_id", "bitrate"),
    *("latency_ms", "heartbeat_ms", "ring", "strip_rows"),
)
_FLAGS = ("colour", "full_range", "overlap", "two_links")


def load_core() -> tuple[Any, Any]:
    """Load the compiled module late, so that the package imports without it."""
    try:
        core = import_module("wzcam_target._core")
    except ModuleNotFoundError as error:
        raise ImportError(
            "the encoder core is not compiled; run: python target/wzcam_target/build.py"
        ) from error
    return core.ffi, core.lib


def status_text(status: int) -> str:
    ffi, lib = load_core()
    return str(ffi.string(lib.wzcam_status_text(status)).decode())


def word(value: int) -> int:
    """Keep a setting that C cannot hold out of range, so that the core names it."""
    return value if 0 <= value <= WORD else WORD


def native_settings(ffi: Any, settings: Settings) -> Any:
    """Return a wzcam_settings, which keeps its name alive."""
    native = ffi.new("wzcam_settings *")
    for field in _NUMBERS:
        setattr(native, field, word(getattr(settings, field)))
    for field in _FLAGS:
        setattr(native, field, bool(getattr(settings, field)))
    native.rate_numerator, native.rate_denominator = map(word, settings.rate)
    native.name = name = ffi.new("char[]", settings.name.encode())
    return ffi.gc(native, lambda _: name)
