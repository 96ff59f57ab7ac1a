"""The compiled kernels for this CPU, and the way to call them. kernels.h documents each."""

import importlib
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from time import perf_counter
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


MOST_THREADS = 4
SOLO_ROUNDS = 600  # rounds of jobs that run on one thread, before more threads get another try


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


class Threads:
    """Runs jobs side by side, unless waking a thread takes longer than its share of the work."""

    def __init__(self) -> None:
        self._limit = _cores()
        self._helpers = ThreadPoolExecutor(max(self._limit - 1, 1), "wzcam-kernel")
        self._saved_s = 0.0
        self._solo_rounds = 0

    @property
    def count(self) -> int:
        """How many jobs are worth making of one piece of work now."""
        return 1 if self._solo_rounds else self._limit

    def limit(self, count: int) -> None:
        """Use at most this many threads, as a process should that shares its cores with others."""
        self._limit = min(max(count, 1), _cores())

    def run_all(self, jobs: Sequence[Callable[[], Any]]) -> list[Any]:
        """Return the results of jobs of about equal size that release the interpreter lock."""
        if self.count == 1 or len(jobs) < 2:
            self._solo_rounds = max(self._solo_rounds - 1, 0)
            return [job() for job in jobs]
        started = perf_counter()
        futures = [self._helpers.submit(job) for job in jobs[1:]]
        submitted = perf_counter()
        results = {0: jobs[0]()}
        alone_s = len(jobs) * (perf_counter() - submitted)
        for index in range(len(jobs) - 1, 0, -1):
            if futures[index - 1].cancel():  # no helper has started it
                results[index] = jobs[index]()
        found = [results[i] if i in results else futures[i - 1].result() for i in range(len(jobs))]
        self._note(alone_s - (perf_counter() - started))
        return found

    def _note(self, saved_s: float) -> None:
        # The bounds keep one hiccup from ending a good run, and a good run from hiding a bad one.
        self._saved_s = min(self._saved_s + max(saved_s, -0.003), 0.01)
        if self._saved_s < -0.006:
            self._saved_s, self._solo_rounds = 0.0, SOLO_ROUNDS


_threads = Threads()
run_all, set_threads = _threads.run_all, _threads.limit
