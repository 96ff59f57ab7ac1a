"""Deletes old segments, and nothing else that shares their folder."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from wzcam.errors import WzcamError

_SEGMENT_ENDING = r"-[0-9]{8}T[0-9]{6}Z\.wzr"


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise WzcamError(f"cannot record in {folder}: {cause}") from error
    if not os.access(folder, os.W_OK):
        raise WzcamError(f"cannot record in {folder}: no permission to write there")


def prune(folder: Path, keep_bytes: int | None, keep_s: float | None, now: float) -> list[str]:
    """Delete segments, oldest first, until both limits hold. Return what went wrong."""
    faults: list[str] = []
    segments = sorted(_segments(folder, faults))
    total = sum(size for _, size, _ in segments)
    for written_at, size, path in segments:
        too_old = keep_s is not None and now - written_at > keep_s
        if not too_old and (keep_bytes is None or total <= keep_bytes):
            break
        try:
            if _delete(path):
                total -= size
        except OSError as error:
            faults.append(f"cannot delete {path}: {error.strerror}")
    return faults


def _segments(folder: Path, faults: list[str]) -> Iterator[tuple[float, int, Path]]:
    for camera in _entries(folder, faults):
        if not camera.is_dir(follow_symlinks=False):
            continue
        pattern = re.compile(re.escape(camera.name) + _SEGMENT_ENDING)
        for entry in _entries(camera.path, faults):
            if pattern.fullmatch(entry.name) and entry.is_file(follow_symlinks=False):
                try:
                    status = entry.stat()
                except OSError as error:
                    faults.append(f"cannot look at {entry.path}: {error.strerror}")
                else:
                    yield status.st_mtime, status.st_size, Path(entry.path)


def _entries(folder: Path | str, faults: list[str]) -> list[os.DirEntry[str]]:
    try:
        return list(os.scandir(folder))
    except OSError as error:
        if not isinstance(error, FileNotFoundError):
            faults.append(f"cannot search {folder}: {error.strerror}")
        return []


def _delete(path: Path) -> bool:
    """Delete a recording that is not being written. Return whether it has ceased to count."""
    from wzcam.recording.records import SIGNATURE

    with suppress(FileNotFoundError):
        with path.open("rb") as file:
            # A crash or a full disk may have left less than a signature.
            if not SIGNATURE.startswith(file.read(len(SIGNATURE))):
                return True
            if sys.platform != "win32":  # where an open file cannot be deleted anyway
                import fcntl

                try:
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                except BlockingIOError:
                    return False
        path.unlink()
    return True
