"""The compiled kernels for this CPU, and the way to call them. kernels.h documents each."""

import importlib
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from wzcam.codec.kernels.threads import Threads

INSTRUCTION_SETS = ("portable", "avx2", "avx512")
_C_TYPES = {
    "float32": "float[]",
    "int16": "int16_t[]",
    "int32": "int32_t[]",
    "uint8": "uint8_t[]",
    "uint32": "uint32_t[]",
}


def load(instruction_set: str) -> Any:
    """Return one build of the kernels."""
    return importlib.import_module(f"{__name__}._{instruction_set}")


def supported_sets() -> tuple[str, ...]:
    """Return the builds that this CPU can run, the fastest last."""
    return INSTRUCTION_SETS[: load("portable").lib.wz_cpu_level() + 1]


_module = load(supported_sets()[-1])
ffi, lib = _module.ffi, _module.lib
TILE: int = lib.WZ_TILE

_pointer_types = {np.dtype(name): ffi.typeof(c_type) for name, c_type in _C_TYPES.items()}
_threads = Threads()
run_all, set_threads = _threads.run_all, _threads.limit


def pointer(value: Any) -> Any:
    """Turn a contiguous array into a typed pointer, which cffi checks; pass anything else on."""
    if isinstance(value, np.ndarray):
        return ffi.from_buffer(_pointer_types[value.dtype], value)
    return value


class Struct:
    """A C struct made of keyword fields. It keeps alive the arrays that it points to."""

    def __init__(self, name: str, **fields: Any) -> None:
        self.fields = fields
        self.pointer = ffi.new(f"{name} *", {key: pointer(value) for key, value in fields.items()})


def call(name: str, *arguments: Any) -> Any:
    """Call a kernel, with arrays in place of pointers."""
    return getattr(lib, name)(*map(pointer, arguments))


def share(name: str, *arguments: Any, count: int, grain: int) -> None:
    """Call a kernel on items 0..count, split among threads that get at least `grain` each."""
    kernel, pointers = getattr(lib, name), [pointer(value) for value in arguments]
    parts = max(min(_threads.count, count // grain), 1)
    cuts = [count * part // parts for part in range(parts + 1)]
    run_all([partial(kernel, *pointers, *span) for span in pairwise(cuts)])
