"""A camera and a host in one process and in virtual time, sharing only packets."""

import os
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing

from wzcam.camera.simulation.station import TOO_POOR, Clock, Links, Source, Station
from wzcam.errors import WzcamError
from wzcam.modes.viewing import Viewing
from wzcam.recording.writer import Writer
from wzcam.server.receiver import Loop, load_decoder
from wzcam.server.session import Session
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
    is as for `Session`.
    """
    if second_path is not None and not settings.mode:
        raise WzcamError("a second path is only for a camera with no feedback")
    paths = [faults or Faults(), *([] if second_path is None else [second_path])]
    if board is None:
        board = native_board(settings if key is None else leave_room(settings))
    make_decoder = make_decoder or load_decoder()
    session = Session(make_decoder, controls=controls, viewing=viewing, on_public=on_public)

    def is_over() -> bool:
        if station.is_cut_off and not station.is_over:
            raise WzcamError(TOO_POOR)
        return station.is_over

    with ExitStack() as stack:
        write = stack.enter_context(closing(Writer(record))).write if record else None
        station = Station(frames, board, settings, session, Links(paths, seed, key), Clock(), pace)
        yield from station.with_sources(Loop(session, station, write).run(is_over))
