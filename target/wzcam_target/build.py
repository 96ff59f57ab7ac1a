"""Builds wzcam_target._core. In a checkout: python target/wzcam_target/build.py"""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from cffi import FFI

_PACKAGE = Path(__file__).resolve().parent
_CORE = _PACKAGE.parent / "core"


def _declarations() -> str:
    """Return wzcam.h without the preprocessor lines, which cffi cannot read."""
    header = (_CORE / "wzcam.h").read_text()
    header = re.sub(r"#ifdef __cplusplus.*?#endif", "", header, flags=re.DOTALL)
    return re.sub(r"^#.*$", "", header, flags=re.MULTILINE)


def _builder(core: str) -> FFI:
    builder = FFI()
    builder.cdef(_declarations())
    builder.set_source(
        "wzcam_target._core",
        '#include "wzcam.h"',
        sources=[os.path.join(core, source.name) for source in sorted(_CORE.glob("*.c"))],
        depends=[os.path.join(core, header.name) for header in sorted(_CORE.glob("*.h"))],
        include_dirs=[core],
        extra_compile_args=[] if sys.platform == "win32" else ["-O2", "-g0"],
    )
    return builder


# setuptools runs from the top of the checkout, and refuses absolute paths to sources.
ffibuilder = _builder(os.path.relpath(_CORE))


def build_in_place() -> Path:
    """Compile the module into this package, and return its path."""
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(_builder(str(_CORE)).compile(tmpdir=scratch))
        # Renamed into place: overwriting would crash a process that has the old one loaded.
        staged = _PACKAGE / f"{os.getpid()}.{built.name}"
        shutil.copy(built, staged)
        return staged.replace(_PACKAGE / built.name)


if __name__ == "__main__":
    print(build_in_place())
