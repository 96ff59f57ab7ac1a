"""Stand-ins for what only MicroPython has, so that the package also runs under CPython.

MicroPython's compiler acts on `micropython.viper`, `const` and the pointer casts by name, and never
calls the stand-ins. Viper's integers have 32 or 64 bits and CPython's have no limit, so kernels
store only values from 0 to 2^30, pass only values that fit 31 bits, and mask after a wrapping step.
"""

import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any, TypeVar

    Buffer = bytes | bytearray | memoryview
    Pointer = array[int]
    Function = TypeVar("Function")


def ptr16(buffer: "Any") -> "Pointer":
    return buffer  # type: ignore[no-any-return]


ptr8 = ptr32 = ptr16

if TYPE_CHECKING or sys.implementation.name != "micropython":

    class micropython:
        @staticmethod
        def viper(function: "Function") -> "Function":
            return function

        @staticmethod
        def kbd_intr(character: int) -> None:
            """CPython leaves Ctrl-C to the terminal."""

    def const(value: int) -> int:
        return value

    def unsigned_bytes(buffer: "Buffer") -> "Buffer":
        return memoryview(buffer).cast("B")

    def ticks_ms() -> int:
        return time.monotonic_ns() // 1000000

    def ticks_diff(later: int, earlier: int) -> int:
        return later - earlier

    def sleep_ms(duration: int) -> None:
        time.sleep(duration / 1000)

else:
    import micropython

    const = micropython.const
    ticks_ms, ticks_diff, sleep_ms = time.ticks_ms, time.ticks_diff, time.sleep_ms

    def unsigned_bytes(buffer):
        # ptr8 and the C core read any buffer as unsigned.
        return buffer
