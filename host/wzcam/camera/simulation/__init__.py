"""A camera and a host in one process and in virtual time, sharing only packets."""

import os
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack

from wzcam.camera.simulation.station import TOO_POOR, Links, Source, Station
from wzcam.errors import WzcamError
from wzcam.modes.viewing import Viewing
from wzcam.recording.recorder import Recorder
from wzcam.server.receiver import load_decoder
from wzcam.server.sessions import HostSession
from wzcam.transport.board import Board, native_board
from wzcam.transport.link.faulty import Faults
from wzcam.transport.link.seal import leave_room
from wzcam.transport.protocol.types import Controls, DecodedFrame, DecoderFactory
from wzcam_target import Settings


def simulate(
    frames: Iterable[Source],
    settings: Settings,
    faults: Faults | None = None,
    seed: int = 0,
    board: Board | None = None,
    *,
    pace: bool = False,
    record: str | os.PathLike[str] | None = None,
    key: bytes | None = None,
    make_decoder: DecoderFactory | None = None,
    viewing: Viewing | None = None,
    controls: Controls | None = None,
    second_path: Faults | None = None,
    on_public: Callable[[DecodedFrame], None] | None = None,
) -> Generator[tuple[Source, DecodedFrame], None, None]:
    """Yield each of `frames` with the host's picture of it. The same seed gives the same run.

    `board` is an open encoder with these settings; by default, the C core. Only the link takes
    time, so with `pace` frames are dropped only if the link is too slow for them. Frames are
    appended to the recording `record`. With `key`, packets are sealed, and a `board` must have the
    settings that `leave_room` gives. A one-way camera is always paced.
    `controls` steer the camera. `second_path` gives a one-way camera a second link, with these
    faults: each of two descriptions takes one link, and any other packet goes on both. `on_public`
    is as for `HostSession`.
    """
    if second_path is not None and not settings.mode:
        raise WzcamError("a second path is only for a camera with no feedback")
    paths = [faults or Faults(), *([] if second_path is None else [second_path])]
    if board is None:
        board = native_board(settings if key is None else leave_room(settings))
    make_decoder = make_decoder or load_decoder()
    with ExitStack() as stack:
        recorder = stack.enter_context(Recorder(record, make_decoder)) if record else None
        make_decoder = recorder.make_decoder if recorder else make_decoder
        session = HostSession(make_decoder, controls=controls, viewing=viewing, on_public=on_public)
        now = 0.0
        station = Station(
            frames, board, settings, session, Links(paths, seed, key), lambda: now, pace
        )
        while True:
            station.transmit(now)
            for source, decoded in station.frames():
                if recorder:
                    recorder.write(decoded)
                if source is not None:
                    yield source, decoded
            if station.is_over:
                return
            if station.is_cut_off(now):
                raise WzcamError(TOO_POOR)
            now = max(now, station.wake_at)
            station.step(now)
