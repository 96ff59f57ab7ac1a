"""Opens a recording for one writer alone, and tells whether hubs share a folder."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wzcam.media.video.growing_file import BINARY, GrowingFile
from wzcam.recording import records


def open_to_append(path: Path, *, new: bool = False) -> GrowingFile:
    """With `new`, a file that exists raises `FileExistsError`."""
    flags = os.O_RDWR | os.O_CREAT | os.O_APPEND | BINARY | (os.O_EXCL if new else 0)
    descriptor = os.open(path, flags, 0o666)
    try:
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            raise OSError("it is not a regular file")
        # Nobody else records to a new file, but retention may hold its lock for a moment.
        if not _lock(descriptor, wait=new):
            raise OSError("another program is recording to it")
        head = os.read(descriptor, len(records.SIGNATURE))
        if not records.SIGNATURE.startswith(head):
            raise OSError("it exists, and is not a recording in this version's format")
        if head != records.SIGNATURE:
            os.ftruncate(descriptor, 0)  # it was cut off before it began
        return GrowingFile(descriptor, path)
    except OSError:
        os.close(descriptor)
        raise


@contextmanager
def occupying(folder: Path) -> Iterator[bool]:
    """Mark a folder as in use, and yield whether another program has marked it too."""
    descriptor, shared = None, False
    with suppress(OSError):  # not every system can lock a folder
        descriptor = os.open(folder, os.O_RDONLY)
        shared = not _lock(descriptor)
        _lock(descriptor, shared=True)
    try:
        yield shared
    finally:
        if descriptor is not None:
            os.close(descriptor)


def _lock(descriptor: int, *, shared: bool = False, wait: bool = False) -> bool:
    if sys.platform != "win32":
        import fcntl

        kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        try:
            fcntl.flock(descriptor, kind if wait else kind | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True
