"""`wzcam receive` in a process of its own, and what the system says that it uses."""

import json
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from typing import Any
from urllib.parse import urlsplit

import psutil

from wzcam.errors import WzcamError
from wzcam.server import LISTENING, PAGE_AT

_CLOSE_S = 40.0


@dataclass(frozen=True)
class Memory:
    hub_mb: float  # resident
    total_mb: float  # with its workers; on Linux, shared pages count once
    processes: float
    hub_files: float  # open


@dataclass(frozen=True)
class Host:
    link: str
    page: str
    process: psutil.Process

    @property
    def address(self) -> tuple[str, int]:
        return "127.0.0.1", urlsplit(self.page).port or 0

    def cameras(self) -> list[dict[str, Any]]:
        connection = HTTPConnection(*self.address)
        try:
            connection.request("GET", "/api/cameras")
            return list(json.load(connection.getresponse())["cameras"])
        finally:
            connection.close()

    def hub_cpu_s(self) -> float:
        times = self.process.cpu_times()
        return times.user + times.system

    def memory(self) -> Memory:
        total, family = 0, [self.process, *self.process.children(recursive=True)]
        for process in family:
            with suppress(psutil.Error):  # it has just ended
                sizes = process.memory_full_info()
                total += getattr(sizes, "pss", sizes.rss)
        if sys.platform == "win32":
            files = self.process.num_handles()
        else:
            files = self.process.num_fds()
        return Memory(self.process.memory_info().rss / 1e6, total / 1e6, len(family), files)


@contextmanager
def running_host(*arguments: str, quiet: bool = True) -> Iterator[Host]:
    """Start a hub on a free loopback port. `arguments` must include `--http`."""
    command = [sys.executable, "-P", "-m", "wzcam", "receive", "udp://127.0.0.1:0", *arguments]
    errors = subprocess.DEVNULL if quiet else None
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors, text=True
    ) as process:
        assert process.stdout
        try:
            link, page = (process.stdout.readline().strip() for _ in range(2))
            if not page.startswith(PAGE_AT):
                raise WzcamError("the host did not start")
            link, page = link.removeprefix(LISTENING), page.removeprefix(PAGE_AT)
            yield Host(link, page, psutil.Process(process.pid))
        finally:
            process.send_signal(signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=_CLOSE_S)
            process.kill()
