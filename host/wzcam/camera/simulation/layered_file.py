"""Codes a video into a layered file: a recording of a camera that sends no syndromes."""

import os
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from wzcam.camera.simulation import HostSetup, simulate
from wzcam.errors import WzcamError
from wzcam.modes.layers.encoder import LayeredCamera
from wzcam.modes.layers.settings import LayerSettings
from wzcam.modes.privacy.encoder import Privacy, PrivateBoard
from wzcam.transport.board import Board, CameraReport, Pixels
from wzcam_target import Mode, Settings


def store(
    frames: Iterable[Pixels],
    name: str | os.PathLike[str],
    settings: Settings,
    profile: LayerSettings,
    on_progress: Callable[[CameraReport], None] | None = None,
    privacy: Privacy | None = None,
) -> CameraReport:
    """Replaces the file. Each frame is written as soon as it is whole."""
    settings, report, path = replace(settings, mode=Mode.STORED), CameraReport(), Path(name)
    board: Board = LayeredCamera(settings, profile)
    if privacy:  # a recorder takes side packets in their live form
        board = PrivateBoard(board, replace(settings, mode=Mode.ONE_WAY), privacy)
    try:
        path.write_bytes(b"")  # a recording would otherwise be added to
    except OSError as error:
        raise WzcamError(f"cannot write {path}: {error.strerror}") from error
    with closing(simulate(frames, settings, host=HostSetup(record=path), board=board)) as run:
        for _, frame in run:
            report.frames_captured = report.frames_coded = frame.number + 1
            report.stats.bytes_sent = path.stat().st_size
            if on_progress:
                on_progress(report)
    report.stats.bytes_sent = path.stat().st_size
    return report
