"""What a push says when it cannot do its job. No client starts, so nothing is connected to."""

import sys
import time

import numpy as np

from wzcam.media.outputs.push import Push
from wzcam.media.video import VideoFormat

FRAME = (np.zeros((16, 16), np.uint8),), VideoFormat(16, 16, colour=False)


def test_a_client_that_cannot_start_and_the_frames_that_it_misses_are_reported(
    monkeypatch, tmp_path
):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    said, written, deadline = [], 0, time.monotonic() + 20
    push = Push("rtsp://door:hunter2@127.0.0.1:8554/door", said.append)
    while written < 20 or (not said and time.monotonic() < deadline):
        push.write(*FRAME)
        written += 1
        time.sleep(0.001)
    push.close()
    place, backlog = "rtsp://127.0.0.1:8554/door", 8
    failure = "the client process failed (No such file or directory); trying again"
    assert set(said[:-1]) == {f"cannot push to {place}: {failure}"}
    assert said[-1] == f"{place} missed {written - backlog} frames"
