"""The compiled kernels for this CPU, and the way to call them. kernels.h documents each."""

import importlib
import os
from typing import Any

import numpy as np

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


def pointer(value: Any) -> Any:
    """Turn a contiguous array into a typed pointer, which cffi checks; pass anything else on."""
    if isinstance(value, np.ndarray):
        return ffi.from_buffer(_pointer_types[value.dtype], value)
    return value


def _pointers(values: tuple[Any, ...]) -> list[Any]:
    """`pointer` of each, without a call apiece: a frame passes several hundred."""
    convert, types, array = ffi.from_buffer, _pointer_types, np.ndarray
    return [convert(types[each.dtype], each) if type(each) is array else each for each in values]


class Struct:
    """A C struct made of keyword fields. It keeps alive the arrays that it points to."""

    def __init__(self, name: str, **fields: Any) -> None:
        self.fields = fields
        self.pointer = ffi.new(f"{name} *", {key: pointer(value) for key, value in fields.items()})


def call(name: str, *arguments: Any) -> Any:
    """Call a kernel, with arrays in place of pointers."""
    return getattr(lib, name)(*_pointers(arguments))


def share(name: str, *arguments: Any, count: int, grain: int) -> None:
    """Call a kernel on items 0..count, split among threads that take at least `grain` at a time."""
    getattr(lib, f"{name}_shared")(*_pointers(arguments), count, max(grain, 1), _threads)


MOST_THREADS = 4


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


_threads = _cores()


def set_threads(count: int) -> None:
    """Use this many threads at most, as a process should that shares its cores with others.

    Threads that have already been started stay, unless the count is 1.
    """
    global _threads
    _threads = min(max(count, 1), _cores())
