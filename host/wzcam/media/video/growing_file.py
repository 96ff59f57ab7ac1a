"""A file that grows by whole frames, so that it is sound wherever it stops."""

import os
import stat
from contextlib import suppress
from pathlib import Path

BINARY = getattr(os, "O_BINARY", 0)


class GrowingFile:
    """Owns `descriptor`. What is written stays in memory until `commit`.

    A muxer that writes here thus never sees a failed write, after which FFmpeg's can crash.
    """

    def __init__(self, descriptor: int, path: Path | None = None) -> None:
        """Without `path`, as for standard output, it is treated as a pipe."""
        self.descriptor, self.path = descriptor, path
        status = os.fstat(descriptor)
        self._is_regular = path is not None and stat.S_ISREG(status.st_mode)
        self.size = self._position = status.st_size if self._is_regular else 0
        self._tail = bytearray()  # to follow `size`
        self._patches: list[tuple[int, bytes]] = []  # over what is committed, by offset
        self.failed = False

    @property
    def is_displaced(self) -> bool:
        """Whether another program has removed, moved, replaced or emptied it."""
        if not self._is_regular:
            return False
        return not self._has_its_name() or os.fstat(self.descriptor).st_size < self.size

    def seekable(self) -> bool:
        return self._is_regular

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size + len(self._tail))[whence]
        return self._position

    def write(self, data: bytes) -> int:
        over = min(max(self.size - self._position, 0), len(data))
        if over:
            self._patches.append((self._position, bytes(data[:over])))
        if rest := data[over:]:
            start = self._position + over - self.size
            self._tail += bytes(max(start - len(self._tail), 0))
            self._tail[start : start + len(rest)] = rest
        self._position += len(data)
        return len(data)

    def commit(self) -> None:
        """Write all of it or none. After an `OSError`, the file takes nothing more."""
        tail, patches, self._tail, self._patches = self._tail, self._patches, bytearray(), []
        if self.failed or not (tail or patches):
            return
        if self._is_regular and os.fstat(self.descriptor).st_size < self.size:
            self.failed = True  # it was emptied, and the rest makes no sense alone
            return
        try:
            # The tail goes first, for it alone needs room, and the patches may point to it.
            for offset, data in [(self.size, bytes(tail)), *patches]:
                self._write_at(offset, data)
        except OSError:
            self.failed = True
            if self._is_regular:
                with suppress(OSError):
                    os.ftruncate(self.descriptor, self.size)
            raise
        self.size += len(tail)

    def close(self) -> None:
        """A file that failed before it held anything is removed."""
        stub = self.failed and not self.size and self._is_regular and self._has_its_name()
        os.close(self.descriptor)
        if stub and self.path and not self.path.is_symlink():
            with suppress(OSError):
                self.path.unlink()

    def _write_at(self, offset: int, data: bytes) -> None:
        if self._is_regular:
            os.lseek(self.descriptor, offset, os.SEEK_SET)
        while data:
            data = data[os.write(self.descriptor, data) :]

    def _has_its_name(self) -> bool:
        assert self.path is not None
        try:
            return os.path.samestat(os.stat(self.path), os.fstat(self.descriptor))
        except PermissionError:
            return True  # as far as can be told, and it can still be written
        except OSError:
            return False
