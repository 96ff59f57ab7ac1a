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
_HEADERS = [_CORE / "wzcam.h", *sorted(_CORE.glob("*/wzcam_*.h"))]  # then the optional modules'


def _declarations() -> str:
    """Return the public headers without those preprocessor lines that cffi cannot read."""
    header = "\n".join(path.read_text() for path in _HEADERS)
    header = re.sub(r"#ifdef __cplusplus.*?#endif", "", header, flags=re.DOTALL)
    return re.sub(r"^#(?!define \w+ (0x)?[0-9A-F]+\b( /\*.*)?$).*$", "", header, flags=re.MULTILINE)


def _builder(core: str) -> FFI:
    builder = FFI()
    builder.cdef(_declarations())
    builder.set_source(
        "wzcam_target._core",
        "".join(f'#include "{header.relative_to(_CORE).as_posix()}"\n' for header in _HEADERS),
        sources=[
            os.path.join(core, path.relative_to(_CORE)) for path in sorted(_CORE.rglob("*.c"))
        ],
        depends=[
            os.path.join(core, path.relative_to(_CORE)) for path in sorted(_CORE.rglob("*.h"))
        ],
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
