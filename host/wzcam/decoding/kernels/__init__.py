"""The compiled kernels for this CPU, and the way to call them. kernels.h documents each."""

import importlib
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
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


def _thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 4)


_module = load(supported_sets()[-1])
ffi, lib = _module.ffi, _module.lib
TILE: int = lib.WZ_TILE

_pointer_types = {np.dtype(name): ffi.typeof(c_type) for name, c_type in _C_TYPES.items()}
_threads = _thread_count()
_helpers = ThreadPoolExecutor(max(_threads - 1, 1), "wzcam-kernel")


def set_threads(count: int) -> None:
    """Use at most this many threads, as a process should that shares its cores with others."""
    global _threads
    _threads = min(max(count, 1), _thread_count())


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


def run_all(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    """Run jobs that release the interpreter lock side by side, and return their results."""
    if _threads == 1 or len(jobs) < 2:
        return [job() for job in jobs]
    futures = [_helpers.submit(job) for job in jobs[1:]]
    results = {0: jobs[0]()}
    # Take back whatever no helper has started, so a busy machine is no slower than one thread.
    for index in range(len(jobs) - 1, 0, -1):
        if futures[index - 1].cancel():
            results[index] = jobs[index]()
    return [results[i] if i in results else futures[i - 1].result() for i in range(len(jobs))]


def share(name: str, *arguments: Any, count: int, grain: int) -> None:
    """Call a kernel on items 0..count, split among threads that get at least `grain` each."""
    kernel, pointers = getattr(lib, name), [pointer(value) for value in arguments]
    parts = min(_threads, count // grain)
    if parts < 2:
        kernel(*pointers, 0, count)
        return
    cuts = [count * part // parts for part in range(parts + 1)]
    run_all([partial(kernel, *pointers, *span) for span in pairwise(cuts)])
