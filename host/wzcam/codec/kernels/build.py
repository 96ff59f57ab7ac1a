"""Compile the kernels, once for each instruction set that this kind of CPU may have.

Name some sets on the command line to build only those.
"""

import platform
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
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


def _headers() -> str:
    paths = HERE / "kernels.h", *sorted(HERE.glob("*_api.h"))
    return re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in paths), flags=re.S)


def _shared_kernels() -> Iterator[tuple[str, str]]:
    """Yield the prototype and the code of NAME_shared, for each kernel that takes a span of items.

    It has the kernel's other parameters, and then the last three of `share_items` in threads.h.
    """
    spanned = r"void (wz_\w+)\(([^;]*),\s*int begin,\s*int end\);"
    for kernel, text in re.findall(spanned, _headers()):
        parameters = text.split(",")
        names = [re.findall(r"\w+", each)[-1] for each in parameters]
        prototype = f"void {kernel}_shared({text}, int items_, int grain_, int threads_)"
        code = f"""
typedef struct {{ {";".join(parameters)}; }} {kernel}_arguments;

static void {kernel}_job(const void *arguments, int begin, int end)
{{
    const {kernel}_arguments *given = arguments;
    {kernel}({", ".join(f"given->{name}" for name in names)}, begin, end);
}}

{prototype}
{{
    const {kernel}_arguments given_ = {{{", ".join(names)}}};
    share_items({kernel}_job, &given_, items_, grain_, threads_);
}}
"""
        yield prototype, code


def declarations() -> str:
    return _headers() + "".join(f"{prototype};\n" for prototype, _ in _shared_kernels())


def source() -> str:
    """Return all of the kernels as one unit of C."""
    files = ["threads.h", *sorted(path.name for path in HERE.glob("*.c"))]
    includes = "".join(f'#include "{name}"\n' for name in files)
    return includes + "".join(code for _, code in _shared_kernels())


def builders() -> list[FFI]:
    """Return one builder for each instruction set."""
    return [_builder(name) for name in instruction_sets()]


def _builder(name: str) -> FFI:
    builder = FFI()
    builder.cdef(declarations())
    builder.set_source(
        f"wzcam.codec.kernels._{name}",
        source(),
        include_dirs=[str(HERE)],
        depends=[str(path) for path in HERE.glob("*.[ch]")],
        extra_compile_args=[*FLAGS, *instruction_sets()[name], "-pthread"],
        extra_link_args=["-pthread"],
    )
    return builder


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for each in sys.argv[1:] or instruction_sets():
            built = Path(_builder(each).compile(folder))
            # Renaming leaves a process that has the old library loaded unharmed.
            Path(shutil.copy(built, HERE / "new.so")).replace(HERE / built.name)
