"""Outside programs, and a cache of what they build."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from wzcam.errors import WzcamError


class MissingToolError(WzcamError):
    """Something that has to be installed is not."""


def find(program: str, how_to_get: str) -> str:
    """Return a program's path. This Python's own scripts count, even if they are not on PATH."""
    found = shutil.which(program, path=Path(sys.executable).parent) or shutil.which(program)
    if found is None:
        raise MissingToolError(f"{program} is not installed: {how_to_get}")
    return found


def run(purpose: str, command: Iterable[str | Path], folder: Path | None = None) -> str:
    """Return a command's output, or raise an error that ends with its last words."""
    done = subprocess.run(list(command), cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        lines = (done.stdout + done.stderr).strip().splitlines()
        telling = [line for line in lines if "error" in line.lower()] or lines[-3:]
        raise WzcamError(f"cannot {purpose}: {'; '.join(telling[:3])}")
    return done.stdout


def digest(files: Iterable[Path], *words: str) -> str:
    """Return a short name that changes when any of the inputs does."""
    contents = [(path.name, path.read_bytes()) for path in sorted(files)]
    return hashlib.sha256(repr((contents, words)).encode()).hexdigest()[:12]


def cached(name: str, make: Callable[[Path], None]) -> Path:
    """Return the cache's folder of this name, which `make` fills if it is not there yet."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wzcam"
    folder = Path(os.environ.get("WZCAM_CACHE") or usual).absolute() / "micropython" / name
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        # Renamed when whole, so that neither a failure nor a second process sees half of it.
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            product = Path(scratch, "product")
            product.mkdir()
            make(product)
            try:
                product.rename(folder)
            except OSError:
                if not folder.is_dir():
                    raise
    return folder
