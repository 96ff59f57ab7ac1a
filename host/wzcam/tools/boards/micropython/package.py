"""The board package: its files, and a way to import it under CPython."""

import importlib.util
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

from wzcam_target import sources

_ALIAS = "wzcam_micropython"


def folder() -> Path:
    return sources.path("micropython") / "wzcam"


def files() -> dict[str, Path]:
    """Return the package's files, by their paths under a board's `lib` folder."""
    found = sorted(folder().rglob("*.py"))
    return {path.relative_to(folder().parent).as_posix(): path for path in found}


@cache
def load() -> ModuleType:
    """Import the package as `wzcam_micropython`, since the host's has the name `wzcam` here."""
    spec = importlib.util.spec_from_file_location(_ALIAS, folder() / "__init__.py")
    assert spec is not None and spec.loader is not None
    sys.modules[_ALIAS] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
