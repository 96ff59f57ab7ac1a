"""Cameras and viewers. Each is meant to run in a thread of its own."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from http.client import HTTPConnection, HTTPException
from itertools import cycle, islice

from wzcam.camera.player import send
from wzcam.tools.bench.host.process import Host
from wzcam.transport.board import CameraReport
from wzcam_target import Settings

_PATIENCE_S = 15.0


class _PowerCut(Exception):
    pass


@dataclass(frozen=True)
class Clip:
    frames: list[bytes]
    settings: Settings

    @property
    def rate(self) -> float:
        return self.settings.rate[0] / self.settings.rate[1]

    def endless(self, start: int) -> Iterator[bytes]:
        """Forwards and backwards, so that there is no cut."""
        return islice(cycle(self.frames + self.frames[-2:0:-1]), start, None)


@dataclass
class Run:
    """One camera's stream, and when its pictures reached a viewer."""

    name: str
    report: CameraReport = field(default_factory=CameraReport)
    started_at: float = 0.0  # when frame 0 was captured
    seen_at: dict[int, float] = field(default_factory=dict)  # by frame number

    def play(self, host: Host, clip: Clip, seconds: float, start: int, cut: bool = False) -> None:
        """With `cut`, the camera vanishes without ending its stream."""

        def frames() -> Iterator[bytes]:
            yield from islice(clip.endless(start), max(round(seconds * clip.rate), 1))
            if cut:
                raise _PowerCut

        def note(report: CameraReport) -> None:
            self.report, self.started_at = report, self.started_at or time.monotonic()

        with suppress(_PowerCut):
            send(frames(), host.link, replace(clip.settings, name=self.name), on_progress=note)

    def watch(self, host: Host, until: Callable[[], bool]) -> None:
        """Read its MJPEG stream, and open it again after a pause."""
        self._await_start(until)
        while not until():
            self._read_pictures(host, until)
            time.sleep(0.05)

    def _read_pictures(self, host: Host, until: Callable[[], bool]) -> None:
        with closing(HTTPConnection(*host.address, timeout=2)) as connection:
            size = 0
            with suppress(OSError, HTTPException):  # what is missed shows as gaps in `seen_at`
                connection.request("GET", f"/cameras/{self.name}/video.mjpg")
                response = connection.getresponse()
                while not until() and (line := response.readline()):
                    name, _, value = line.partition(b":")
                    if name == b"Content-Length":
                        size = int(value)
                    elif name == b"X-Frame-Number":
                        response.read(2 + size)
                        self.seen_at.setdefault(int(value), time.monotonic())

    def stall(self, host: Host, file: str, until: Callable[[], bool]) -> None:
        """Ask for a stream, and never read it."""
        self._await_start(until)
        with socket.socket() as viewer:
            viewer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            viewer.connect(host.address)
            request = f"GET /cameras/{self.name}/{file} HTTP/1.1\r\nHost: localhost\r\n\r\n"
            viewer.sendall(request.encode())
            while not until():
                time.sleep(0.2)

    def latencies_ms(self, rate: float) -> list[float]:
        return [1000 * (at - self.started_at - n / rate) for n, at in self.seen_at.items()]

    def _await_start(self, until: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while not (self.started_at or until() or time.monotonic() > deadline):
            time.sleep(0.005)
