"""The process behind `Push`: pickled frames on standard input, complaints on standard output."""

import pickle
import sys
import time
from contextlib import suppress

import av

from wzcam.media.outputs.live_h264 import LiveH264
from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes

_OPTIONS = {"rtsp_transport": "tcp", "timeout": "5000000"}  # microseconds
_RETRY_S = 2.0


class _Connection:
    def __init__(self, url: str, video: VideoFormat) -> None:
        self.video = video
        self._container = av.open(url, "w", "rtsp", _OPTIONS)
        self._encoder = LiveH264(self._container, video)

    def write(self, planes: Planes, now: float) -> None:
        self._container.mux(self._encoder.encode(planes, now))

    def close(self) -> None:
        with suppress(av.FFmpegError, OSError):  # a broken connection cannot say goodbye
            self._container.close()


def main() -> None:
    url = pickle.load(sys.stdin.buffer)
    connection: _Connection | None = None
    retry_at, said = 0.0, ""
    with suppress(EOFError, pickle.UnpicklingError):  # the parent has closed the pipe
        while True:
            planes, video, now = pickle.load(sys.stdin.buffer)
            if connection and connection.video != video:
                connection.close()
                connection = None
            if time.monotonic() < retry_at:
                continue
            try:
                connection = connection or _Connection(url, video)
                connection.write(planes, now)
                said = ""
            except (av.FFmpegError, OSError) as error:
                if connection:
                    connection.close()
                connection, retry_at = None, time.monotonic() + _RETRY_S
                if (cause := f"{error.strerror}; trying again") != said:
                    print(said := cause, flush=True)
    if connection:
        connection.close()


if __name__ == "__main__":
    main()
