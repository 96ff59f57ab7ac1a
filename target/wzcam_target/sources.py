"""Finds the sources that get built for boards, in a checkout or an installed wheel."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent
_IN_CHECKOUT = {
    "core": _PACKAGE.parent / "core",
    "micropython": _PACKAGE.parent / "micropython",
    "firmware_stubs": _PACKAGE.parent.parent / "firmware_stubs",
}
OPTIONAL_MODULES = ("layers", "privacy", "seal")  # folders of the core that no other one calls


def path(name: Literal["core", "micropython", "firmware_stubs"]) -> Path:
    """Return the folder that holds the named tree."""
    if name not in _IN_CHECKOUT:
        raise ValueError(f"no source tree is called {name!r}; there are {', '.join(_IN_CHECKOUT)}")
    for folder in (_PACKAGE / "_sources" / name, _IN_CHECKOUT[name]):
        if folder.is_dir():
            return folder
    raise FileNotFoundError(f"this installation lacks the {name} sources; reinstall wzcam")


def encoder_files(pattern: str = "*.c", core: Path | None = None) -> list[Path]:
    """Return the core's files that match, by name, without those of the optional modules."""
    found = (core or path("core")).rglob(pattern)
    needed = (file for file in found if file.parent.name not in OPTIONAL_MODULES)
    return sorted(needed, key=lambda file: file.name)
