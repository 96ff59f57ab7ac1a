"""A camera and a host in one process and in virtual time, sharing only packets."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from typing import TypeVar

from wzcam.camera import Board, Pixels, Player, native_board
from wzcam.errors import WzcamError
from wzcam.link.faulty import Faults, FaultyChannel
from wzcam.protocol.session import Session
from wzcam.protocol.types import DecodedFrame, DecoderFactory
from wzcam.receiver import load_decoder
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
    make_decoder: DecoderFactory | None = None,
) -> Generator[tuple[Source, DecodedFrame], None, None]:
    """Yield each of `frames` with the host's picture of it. The same seed gives the same run.

    `board` is an open encoder with these settings; by default, the C core. Only the link takes
    time, so with `pace` frames are dropped only if the link is too slow for them.
    """
    faults = faults or Faults()
    now = 0.0
    unmatched: deque[tuple[int, Source]] = deque()

    def remember() -> Iterator[Source]:
        for number, source in enumerate(frames):
            unmatched.append((number, source))
            yield source

    board = native_board(settings) if board is None else board
    player = Player(remember(), board, settings.rate, lambda: now, pace)
    session = Session(make_decoder or load_decoder())
    up, down = FaultyChannel(faults, f"{seed} up"), FaultyChannel(faults, f"{seed} down")
    patience_s = _PATIENCE_S + sum(length for _, length in faults.outages)
    while True:
        for packet in player.transmit():
            up.send(packet, now)
        for packet in session.transmit(now):
            down.send(packet, now)
        session.stats.bytes_lost = up.bytes_lost
        for decoded in session.frames():
            while unmatched and unmatched[0][0] <= decoded.number:
                number, source = unmatched.popleft()
                if number == decoded.number:
                    yield source, decoded
        if board.finished or (player.ended and session.idle and not unmatched):
            return
        if now - player.answered_at > patience_s:
            raise WzcamError("the simulated link is too poor: the camera cannot hear the host")

        now = max(now, min(up.next_arrival, down.next_arrival, session.wake_at, player.wake_at))
        if (arrived := down.receive(now)) is not None:
            player.receive(arrived)
        elif (arrived := up.receive(now)) is not None:
            session.receive(arrived, now)
        else:
            session.tick(now)
