"""A camera and a host in one process and in virtual time, sharing only packets."""

import math
import os
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack
from typing import TypeVar

from wzcam.camera import Board, Pixels, Player, native_board
from wzcam.errors import WzcamError
from wzcam.link.faulty import Faults, FaultyChannel
from wzcam.link.seal import CameraSeal, HostSeal, leave_room
from wzcam.link.sealed_link import SealedEnd
from wzcam.protocol.types import Controls, DecodedFrame, DecoderFactory
from wzcam.receiver import load_decoder
from wzcam.recording.recorder import Recorder
from wzcam.sessions import HostSession
from wzcam.viewing import Viewing
from wzcam_target import Settings

Source = TypeVar("Source", bound=Pixels)

_PATIENCE_S = 120.0  # virtual, and on top of any outages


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
) -> Generator[tuple[Source, DecodedFrame], None, None]:
    """Yield each of `frames` with the host's picture of it. The same seed gives the same run.

    `board` is an open encoder with these settings; by default, the C core. Only the link takes
    time, so with `pace` frames are dropped only if the link is too slow for them. Frames are
    appended to the recording `record`. With `key`, packets are sealed, and a `board` must have the
    settings that `leave_room` gives. A one-way camera is always paced.
    `controls` steer the camera.
    """
    if board is None:
        board = native_board(settings if key is None else leave_room(settings))
    make_decoder = make_decoder or load_decoder()
    with ExitStack() as stack:
        recorder = stack.enter_context(Recorder(record, make_decoder)) if record else None
        make_decoder = recorder.make_decoder if recorder else make_decoder
        session = HostSession(make_decoder, controls=controls, viewing=viewing)
        run = _run(frames, board, settings, pace, session, faults or Faults(), seed, key)
        for source, decoded in run:
            if recorder:
                recorder.write(decoded)
            if source is not None:
                yield source, decoded


def _run(
    frames: Iterable[Source],
    board: Board,
    settings: Settings,
    pace: bool,
    session: HostSession,
    faults: Faults,
    seed: int,
    key: bytes | None,
) -> Iterator[tuple[Source | None, DecodedFrame]]:
    """Yield each of the host's frames, with its source unless that was already given."""
    now = 0.0
    unmatched: deque[tuple[int, Source]] = deque()

    def remember() -> Iterator[Source]:
        for number, source in enumerate(frames):
            unmatched.append((number, source))
            yield source

    one_way = bool(settings.mode)
    player = Player(remember(), board, settings.rate, lambda: now, pace or one_way)
    up, down = FaultyChannel(faults, f"{seed} up"), FaultyChannel(faults, f"{seed} down")
    camera = host = None
    if key is not None:
        camera = SealedEnd(CameraSeal(key), player.report.stats, lambda data, _: up.send(data, now))
        host = SealedEnd(HostSeal(key), session.stats, lambda data, _: down.send(data, now))
    patience_s = _PATIENCE_S + sum(length for _, length in faults.outages)
    while True:
        for packet in player.transmit():
            if camera:
                camera.send(packet)
            else:
                up.send(packet, now)
        for packet in session.transmit(now):
            if host:
                host.send(packet)
            else:
                down.send(packet, now)
        session.stats.bytes_lost = up.bytes_lost
        for decoded in session.frames():
            matched = None
            while unmatched and unmatched[0][0] <= decoded.number:
                number, source = unmatched.popleft()
                if number == decoded.number:
                    matched = source
            yield matched, decoded
        # A one-way camera finishes without waiting for the host.
        over = board.finished and (not one_way or (session.idle and up.next_arrival == math.inf))
        if over or (player.ended and session.idle and not unmatched):
            return
        if now - player.answered_at > patience_s:
            raise WzcamError("the simulated link is too poor: the camera cannot hear the host")

        now = max(now, min(up.next_arrival, down.next_arrival, session.wake_at, player.wake_at))
        if (arrived := down.receive(now)) is not None:
            if camera is None or (arrived := camera.open(arrived)):
                player.receive(arrived)
        elif (arrived := up.receive(now)) is not None:
            if host is None or (arrived := host.open(arrived)):
                session.receive(arrived, now)
        else:
            session.tick(now)
