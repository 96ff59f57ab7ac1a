"""Pushes video to an RTSP server.

PyAV holds the interpreter's lock while it connects, so a server that does not answer would stop a
decoder in the same process. The connection therefore lives in `wzcam.media.outputs.rtsp_client`.
"""

import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import urlsplit

from wzcam.errors import WzcamError
from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes

_BACKLOG = 8  # frames
_RETRY_S = 2.0  # the pause before a client that has ended is started again
_CLOSE_S = 2.0  # how long the backlog may take to drain at the end


def check_url(url: str) -> None:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("rtsp", "rtsps") and parts.hostname and parts.port != 0:
            return
    # The text is not repeated, as it may hold a password.
    raise WzcamError("the place to push to must be written rtsp://HOST:PORT/PATH")


def _without_secrets(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


class Push:
    """`write` never waits: frames that the server is too slow for are counted and dropped."""

    def __init__(self, url: str, say: Callable[[str], None]) -> None:
        self._url = url
        self._say = say
        self._dropped_frames = 0
        self._frames: queue.Queue[tuple[Planes, VideoFormat, float] | None] = queue.Queue(_BACKLOG)
        self._complaints: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._client: subprocess.Popen[bytes] | None = None
        self._thread = threading.Thread(target=self._keep_feeding, daemon=True)
        self._thread.start()

    def write(self, planes: Planes, video: VideoFormat) -> None:
        try:
            self._frames.put_nowait((planes, video, time.monotonic()))
        except queue.Full:
            self._dropped_frames += 1
        while not self._complaints.empty():  # said here, so that `say` need not be thread-safe
            self._say(f"cannot push to {_without_secrets(self._url)}: {self._complaints.get()}")

    def close(self) -> None:
        self._closing.set()
        with suppress(queue.Full):  # None only wakes a feeder that has nothing to send
            self._frames.put_nowait(None)
        self._thread.join(_CLOSE_S)
        if self._client:
            self._client.kill()
        if self._dropped_frames:
            self._say(f"{_without_secrets(self._url)} missed {self._dropped_frames} frames")

    def _keep_feeding(self) -> None:
        while not self._closing.is_set():
            command = [sys.executable, "-P", "-m", "wzcam.media.outputs.rtsp_client"]
            try:
                with subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
                ) as client:
                    self._client = client
                    listener = threading.Thread(target=self._listen, args=(client,), daemon=True)
                    listener.start()
                    self._feed(client)
                    listener.join()
            except OSError as error:
                self._complaints.put(f"the client process failed ({error.strerror}); trying again")
            self._closing.wait(_RETRY_S)

    def _feed(self, client: "subprocess.Popen[bytes]") -> None:
        assert client.stdin
        with client.stdin:
            # Not as an argument, where any user of the machine could read a password.
            pickle.dump(self._url, client.stdin)
            while not (self._closing.is_set() and self._frames.empty()):
                if frame := self._frames.get():
                    pickle.dump(frame, client.stdin)
                    client.stdin.flush()

    def _listen(self, client: "subprocess.Popen[bytes]") -> None:
        assert client.stdout
        with suppress(ValueError):  # the pipe was closed
            for line in client.stdout:
                self._complaints.put(line.decode(errors="replace").strip())
