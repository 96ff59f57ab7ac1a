"""Writes a stored stream, as a board does to its card."""

import os
from collections.abc import Callable, Iterable

from wzcam.errors import WzcamError
from wzcam.transport.board import Board, CameraReport, Pixels, native_board
from wzcam.transport.link.framing import frame
from wzcam_target import Mode, Settings


def store(
    frames: Iterable[Pixels],
    name: str | os.PathLike[str],
    settings: Settings,
    on_progress: Callable[[CameraReport], None] | None = None,
    board: Board | None = None,
) -> CameraReport:
    """Each frame is written as soon as it is coded, so a crash costs at most that one.

    `board` is an open encoder with these settings; by default, the C core.
    """
    if settings.mode != Mode.STORED:
        raise WzcamError("a file needs the stored mode")
    encoder, report = board or native_board(settings), CameraReport()

    def take() -> bytes:
        data = b"".join(map(frame, iter(lambda: encoder.poll(0), None)))
        report.stats.bytes_sent += len(data)
        return data

    try:
        with open(name, "wb") as file:
            for number, pixels in enumerate(frames):
                time_ms = 1000 * number * settings.rate[1] // settings.rate[0]
                encoder.submit(bytes(pixels), number, time_ms)
                file.write(take())
                file.flush()
                report.frames_captured = report.frames_coded = number + 1
                if on_progress:
                    on_progress(report)
            encoder.end(report.frames_captured)
            file.write(take())
    except OSError as error:
        count = report.frames_coded
        kept = f"; the {count} frames before that are in it" if count else ""
        raise WzcamError(f"cannot write {os.fspath(name)}: {error.strerror}{kept}") from error
    return report
