"""A camera and a host in one process and in virtual time, sharing only packets."""

import math
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from typing import TypeVar

from wzcam.camera import Board, Pixels, Player, native_board
from wzcam.errors import WzcamError
from wzcam.link.faulty import Faults, FaultyChannel
from wzcam.link.seal import CameraSeal, HostSeal, Seal, leave_room
from wzcam.link.sealed_link import SealedEnd
from wzcam.one_way.header import link_of
from wzcam.protocol.stats import Stats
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
        run = _run(frames, board, settings, pace, session, paths, seed, key)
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
    faults: list[Faults],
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
    paths = [
        _Path(own, f"{seed}{label}", key, player.report.stats, session.stats)
        for own, label in zip(faults, ("", " second"), strict=False)
    ]
    patience_s = _PATIENCE_S + sum(length for own in faults for _, length in own.outages)
    while True:
        for packet in player.transmit():
            link = link_of(packet) if len(paths) == 2 else None
            for path in paths if link is None else [paths[link]]:
                path.camera.send(packet, now)
        for packet in session.transmit(now):
            paths[0].host.send(packet, now)
        session.stats.bytes_lost = sum(path.camera.out.bytes_lost for path in paths)
        for decoded in session.frames():
            matched = None
            while unmatched and unmatched[0][0] <= decoded.number:
                number, source = unmatched.popleft()
                if number == decoded.number:
                    matched = source
            yield matched, decoded
        soonest = min(paths, key=lambda path: path.camera.out.next_arrival)
        up = soonest.camera.out
        # A one-way camera finishes without waiting for the host.
        over = board.finished and (not one_way or (session.idle and up.next_arrival == math.inf))
        if over or (player.ended and session.idle and not unmatched):
            return
        if now - player.answered_at > patience_s:
            raise WzcamError("the simulated link is too poor: the camera cannot hear the host")

        down = paths[0].host.out
        now = max(now, min(up.next_arrival, down.next_arrival, session.wake_at, player.wake_at))
        if (arrived := down.receive(now)) is not None:
            if (arrived := paths[0].camera.open(arrived, now)) is not None:
                player.receive(arrived)
        elif (arrived := up.receive(now)) is not None:
            if (arrived := soonest.host.open(arrived, now)) is not None:
                session.receive(arrived, now)
        else:
            session.tick(now)


class _End:
    """One end of a path, sealed or not. `out` carries what it sends."""

    def __init__(self, out: FaultyChannel, seal: Seal | None, stats: Stats) -> None:
        self.out, self._now = out, 0.0
        self._sealed = seal and SealedEnd(seal, stats, lambda data, _: out.send(data, self._now))

    def send(self, packet: bytes, now: float) -> None:
        self._now = now
        if self._sealed:
            self._sealed.send(packet)
        else:
            self.out.send(packet, now)

    def open(self, packet: bytes, now: float) -> bytes | None:
        """Return what the packet holds for the codec, if anything."""
        self._now = now
        return (self._sealed.open(packet) or None) if self._sealed else packet


class _Path:
    def __init__(
        self, faults: Faults, seed: str, key: bytes | None, at_camera: Stats, at_host: Stats
    ) -> None:
        seals = (None, None) if key is None else (CameraSeal(key), HostSeal(key))
        self.camera = _End(FaultyChannel(faults, f"{seed} up"), seals[0], at_camera)
        self.host = _End(FaultyChannel(faults, f"{seed} down"), seals[1], at_host)
