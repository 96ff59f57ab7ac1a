"""A camera and a host in one process and in virtual time, sharing only packets."""

import os
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass

from wzcam.camera.simulation.station import TOO_POOR, Clock, Links, Source, Station
from wzcam.errors import WzcamError
from wzcam.modes.viewing import Viewing
from wzcam.recording.writer import Writer
from wzcam.server.receiver import Loop, load_decoder
from wzcam.server.session import Session
from wzcam.transport.board import Board, native_board
from wzcam.transport.link.seal import leave_room
from wzcam.transport.protocol.types import Controls, DecodedFrame, DecoderFactory
from wzcam_target import Settings

__all__ = ["HostSetup", "Links", "simulate"]


@dataclass(frozen=True, kw_only=True)
class HostSetup:
    """What the simulated host is set up with. Most of it is as for `Session`."""

    record: str | os.PathLike[str] | Writer | None = None  # a recording to append to
    make_decoder: DecoderFactory | None = None
    viewing: Viewing | None = None
    controls: Controls | None = None
    on_public: Callable[[DecodedFrame], None] | None = None


def simulate(
    frames: Iterable[Source],
    settings: Settings,
    links: Links | None = None,
    host: HostSetup | None = None,
    *,
    board: Board | None = None,
    pace: bool = False,
) -> Generator[tuple[Source, DecodedFrame], None, None]:
    """Yield each of `frames` with the host's picture of it.

    `board` is an open encoder with these settings, less the room for any seal; by default, the C
    core. Only the link takes time, so with `pace` frames are dropped only if the link is too slow
    for them. A one-way camera is always paced.
    """
    links, host = links or Links(), host or HostSetup()
    if board is None:
        board = native_board(settings if links.key is None else leave_room(settings))
    decoder = host.make_decoder or load_decoder()
    session = Session(
        decoder, controls=host.controls, viewing=host.viewing, on_public=host.on_public
    )

    def is_over() -> bool:
        if station.is_cut_off and not station.is_over:
            raise WzcamError(TOO_POOR)
        return station.is_over

    with ExitStack() as stack:
        write = None
        if to := host.record:
            write = stack.enter_context(closing(to if isinstance(to, Writer) else Writer(to))).write
        station = Station(frames, board, settings, session, links, Clock(), pace)
        yield from station.with_sources(Loop(session, station, write).run(is_over))
