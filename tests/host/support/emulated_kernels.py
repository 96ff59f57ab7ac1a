"""The kernels built for aarch64 and run under qemu-user, in the guise of a cffi module.

Each call copies its arrays and structs into a file that both processes map, and copies the arrays
back. Both ends are 64-bit and little-endian, so only the pointers have to change.
"""

import atexit
import gc
import mmap
import shutil
import subprocess
import tempfile
import threading
import weakref
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

from wzcam.codec import kernels
from wzcam.codec.kernels import build

COMPILER, EMULATOR = "aarch64-linux-gnu-gcc", "qemu-aarch64"
ARENA_BYTES = 1 << 28
SLOTS_BYTES = 512  # the arena starts with 8 bytes for the result, and 8 for each argument
ALIGNMENT = 64

_native = kernels.load("portable")
ffi = _native.ffi
FUNCTIONS = {
    name: ffi.typeof(value)
    for name in dir(_native.lib)
    if callable(value := getattr(_native.lib, name))
}

RUNNER = """
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

int main(int count, char **arguments)
{{
    const int file = open(arguments[1], O_RDWR);
    char *arena = mmap(0, {size}, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    unsigned char function;
    while (write(1, &arena, 8) == 8 && read(0, &function, 1) == 1) {{
        switch (function) {{
        {cases}
        }}
    }}
    return 0;
}}
"""


def _runner_source():
    def slot(number, kind):
        name = "void *" if kind.kind == "pointer" else ffi.getctype(kind)
        return f"*({name} *)(arena + {8 * number})"

    cases = []
    for number, (name, kind) in enumerate(FUNCTIONS.items()):
        arguments = ", ".join(slot(place, each) for place, each in enumerate(kind.args, 1))
        result = "" if kind.result.kind == "void" else f"{slot(0, kind.result)} = "
        cases.append(f"case {number}: {result}{name}({arguments}); break;")
    return build.source() + RUNNER.format(size=ARENA_BYTES, cases="\n".join(cases))


def _address(value):
    if isinstance(value, np.ndarray):
        return value.__array_interface__["data"][0]
    return int(ffi.cast("uintptr_t", value))


class _Arrays:
    """Stands in for `ffi`, to learn which array an address belongs to."""

    def __init__(self):
        self._known = weakref.WeakValueDictionary()

    def __getattr__(self, name):
        return getattr(ffi, name)

    def from_buffer(self, kind, array):
        self._note(array)
        return ffi.from_buffer(kind, array)

    def holding(self, address):
        for _ in range(2):
            if (array := self._known.get(address)) is not None:
                return array
            # A struct may have been made before this build was chosen.
            for struct in (each for each in gc.get_objects() if type(each) is kernels.Struct):
                for value in struct.fields.values():
                    self._note(value)
        raise LookupError("a kernel was given memory that is not an array's")

    def _note(self, array):
        if isinstance(array, np.ndarray):
            # A kernel may read round a view, as in a padded picture.
            whole = array.base
            is_view = isinstance(whole, np.ndarray) and whole.flags.c_contiguous
            self._known[_address(array)] = whole if is_view else array


class _Call:
    """The memory of one call."""

    def __init__(self, arena, base, arrays):
        self._arena, self._base, self._arrays = arena, base, arrays
        self._end = SLOTS_BYTES
        self._copies = {}

    def encode(self, kind, value):
        """Return the bytes of a value as the runner is to see it."""
        if kind.kind == "pointer":
            return self._moved(kind.item, value).to_bytes(8, "little")
        if kind.kind == "array":
            return b"".join(self.encode(kind.item, each) for each in value)
        if kind.kind == "struct":
            data = bytearray(ffi.sizeof(kind))
            for name, field in kind.fields:
                own = self.encode(field.type, getattr(value, name))
                data[field.offset : field.offset + len(own)] = own
            return bytes(data)
        return bytes(ffi.buffer(ffi.new(ffi.getctype(kind, "*"), value)))

    def copy_back(self):
        for array, at in self._copies.values():
            if array.flags.writeable:
                array.reshape(-1).view(np.uint8)[:] = self._arena[at : at + array.nbytes]

    def _moved(self, item, pointer):
        if not (address := _address(pointer)):
            return 0
        if item.kind == "struct":
            structs = pointer if ffi.typeof(pointer).kind == "array" else [pointer[0]]
            return self._base + self._put(b"".join(self.encode(item, s) for s in structs), 0)
        array = self._arrays.holding(address)
        if id(array) not in self._copies:
            self._copies[id(array)] = array, self._put(array.tobytes(), _address(array))
        return self._base + self._copies[id(array)][1] + address - _address(array)

    def _put(self, data, aligned_as):
        at = self._end + (aligned_as - self._end) % ALIGNMENT
        self._end = at + len(data)
        self._arena[at : self._end] = np.frombuffer(data, np.uint8)
        return at


class EmulatedKernels:
    def __init__(self, folder):
        source, runner, arena = folder / "runner.c", folder / "runner", folder / "arena"
        source.write_text(_runner_source())
        flags = [*build.FLAGS, "-static", "-pthread", f"-I{build.HERE}"]
        subprocess.run([COMPILER, *flags, source, "-o", runner, "-lm"], check=True)
        with arena.open("w+b") as file:
            file.truncate(ARENA_BYTES)
            self._arena = np.frombuffer(mmap.mmap(file.fileno(), 0), np.uint8)
        # The core of a Raspberry Pi 4, so that no later instruction gets by.
        self._command = [EMULATOR, "-cpu", "cortex-a72", runner, arena]
        self.ffi, self.lib = _Arrays(), self
        self._lock = threading.Lock()
        self._start()

    @staticmethod
    @cache
    def get():
        if not (shutil.which(COMPILER) and shutil.which(EMULATOR)):
            pytest.skip(f"needs {COMPILER} and {EMULATOR}")
        folder = Path(tempfile.mkdtemp(prefix="wzcam-neon-"))
        atexit.register(shutil.rmtree, folder)
        return EmulatedKernels(folder)

    def __getattr__(self, name):
        return partial(self._call, name) if name in FUNCTIONS else getattr(_native.lib, name)

    def _start(self):
        """The runner ends when its input does."""
        pipe = subprocess.PIPE
        self._runner = subprocess.Popen(self._command, stdin=pipe, stdout=pipe, bufsize=0)
        self._base = int.from_bytes(self._runner.stdout.read(8), "little")

    def _call(self, name, *arguments):
        kind = FUNCTIONS[name]
        with self._lock:
            call = _Call(self._arena, self._base, self.ffi)
            for place, (own, value) in enumerate(zip(kind.args, arguments, strict=True), 1):
                self._arena[8 * place : 8 * place + 8] = list(call.encode(own, value).ljust(8))
            self._runner.stdin.write(bytes([list(FUNCTIONS).index(name)]))
            if not self._runner.stdout.read(8):
                status = self._runner.wait()
                self._start()
                raise RuntimeError(f"{name} ended the emulator, with status {status}")
            call.copy_back()
            if kind.result.kind == "void":
                return None
            return ffi.cast(ffi.getctype(kind.result, "*"), _address(self._arena))[0]
