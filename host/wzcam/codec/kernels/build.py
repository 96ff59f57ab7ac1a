"""Compile the kernels, once for each instruction set that this kind of CPU may have."""

import platform
import shutil
import tempfile
from pathlib import Path

from cffi import FFI

HERE = Path(__file__).resolve().parent

# Not -ffast-math: linking with it would change the floating-point mode of the whole process.
FLAGS = [
    "-O3",
    "-g0",
    "-fno-wrapv",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-signed-zeros",
    "-ffinite-math-only",
    "-fassociative-math",
    "-ffp-contract=fast",
    "-fvisibility=hidden",
    "-Wno-psabi",
]
X86_SETS = {
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-mavx512bw", "-mavx512vl", "-mavx512dq", "-mfma", "-mprefer-vector-width=512"],
}


def instruction_sets() -> dict[str, list[str]]:
    """Return each set's name and compiler flags."""
    return {"portable": []} | (
        X86_SETS if platform.machine().lower() in ("x86_64", "amd64") else {}
    )


def builders() -> list[FFI]:
    """Return one builder for each instruction set."""
    found = []
    for name, flags in instruction_sets().items():
        builder = FFI()
        for header in (HERE / "kernels.h", *sorted(HERE.glob("*_api.h"))):
            builder.cdef(header.read_text())
        builder.set_source(
            f"wzcam.codec.kernels._{name}",
            "".join(f'#include "{source.name}"\n' for source in sorted(HERE.glob("*.c"))),
            include_dirs=[str(HERE)],
            depends=[str(source) for source in HERE.glob("*.[ch]")],
            extra_compile_args=FLAGS + flags,
        )
        found.append(builder)
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for each in builders():
            built = Path(each.compile(folder))
            # Renaming leaves a process that has the old library loaded unharmed.
            Path(shutil.copy(built, HERE / "new.so")).replace(HERE / built.name)
