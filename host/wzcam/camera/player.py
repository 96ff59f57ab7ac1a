"""Plays pictures through an encoder, as a board's main loop would."""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import closing

import numpy as np

from wzcam.errors import WzcamError
from wzcam.media.video.readers.damage import LISTED_LOSSES, warn
from wzcam.modes import link_of
from wzcam.transport.board import Board, CameraReport, Pixels, Sleeper, native_board
from wzcam.transport.link.opening import open_link, open_parting
from wzcam.transport.link.seal import leave_room
from wzcam.transport.live import packets as live
from wzcam.transport.protocol.control import END, HELLO
from wzcam_target import Settings, SkippedFrameError

PATIENCE_S = 10.0
_POLL_S = 0.05  # often enough to keep a camera's time-outs, while its radio is on
_LONGEST_SLEEP_S = 60.0
_LINGER_S = 4.0  # for a host that missed END to ask again, when no BYE comes


def longest_silence_s(settings: Settings) -> float:
    """Return for how long a camera that is well may leave its host alone."""
    if settings.mode:
        return 0.0
    usual_s = max(30 * settings.latency_ms / 1000, 30 * settings.rate[1] / settings.rate[0], 2)
    return max(settings.heartbeat_ms / 1000 or min(usual_s, 86400), settings.latency_ms / 1000)


class Player:
    """Gives a board the right picture at the right time. It does no I/O of its own."""

    def __init__(
        self,
        frames: Iterable[Pixels],
        board: Board,
        rate: tuple[int, int],
        clock: Callable[[], float],
        pace: bool,
    ) -> None:
        self.report = CameraReport()
        self.ended = False  # the frames have run out
        self._frames = iter(frames)
        self._board = board
        self._sleeper = board if isinstance(board, Sleeper) else None
        self._said_end = False
        self._skipped_because = ""
        self._rate = rate
        self._clock = clock
        self._pace = pace
        # Read now, so that a bad source is reported without waiting for a host.
        self._first = next(self._frames, None)
        self._origin = clock()
        self._started_at = -math.inf  # the clip starts when a host first asks for it
        self._slip_s = 0.0  # how far a slow source has fallen behind its nominal rate
        self.answered_at = self._origin  # when there was last a sign of a host
        self._leads = False  # the board speaks version 2
        self._called_at = math.inf  # the first of its calls that are unanswered

    @property
    def unanswered_s(self) -> float:
        """How long the host has kept us waiting. If the camera leads, only a call starts a wait."""
        return max(self._clock() - (self._called_at if self._leads else self.answered_at), 0.0)

    @property
    def is_delivered(self) -> bool:
        """Whether the host has every frame, so that only the end is left to confirm."""
        return self._said_end or bool(
            self.ended and self._sleeper and not self._sleeper.held_frames
        )

    @property
    def wake_at(self) -> float:
        """When to call `transmit` if no packet comes first."""
        now, board = self._clock(), self._board
        wait_s = _POLL_S
        if self._sleeper and (sleep_ms := self._sleeper.sleep_ms(self._now_ms())):
            # One that wants no frame may be resting, and only a poll ends that.
            is_resting = not (self.ended or board.wants_frame)
            wait_s = min(sleep_ms / 1000, _POLL_S if is_resting else _LONGEST_SLEEP_S)
        if self.ended or not board.wants_frame:
            return now + wait_s
        return min(now + wait_s, self._due(self.report.frames_captured)) if self._pace else now

    def receive(self, packet: bytes) -> None:
        self.report.stats.packets_received += 1
        self.report.stats.bytes_received += len(packet)
        self._board.receive(packet, self._now_ms())
        if live.is_from_host(packet):
            self.answered_at, self._called_at = self._clock(), math.inf

    def transmit(self, room: float = math.inf) -> list[bytes]:
        """Feed the board if it is time to, and return what it has to send.

        A camera that leads is not polled past `room` bytes, as when its radio's buffer is full.
        """
        room = room if self._sleeper else math.inf
        packets = self._poll(room)  # which also sets its clock, for the frame's wait to count from
        if not self.ended and self._board.wants_frame:
            self._feed()
            packets += self._poll(room - sum(map(len, packets)))
        return packets

    def _poll(self, room: float) -> list[bytes]:
        packets = []
        while room > 0 and (packet := self._board.poll(self._now_ms())) is not None:
            room -= len(packet)
            packets.append(packet)
            self.report.stats.packets_sent += 1
            self.report.stats.bytes_sent += len(packet)
            self._said_end |= packet[0] == END
            if live.is_call(packet):
                self._leads, self._called_at = True, min(self._called_at, self._clock())
            elif packet[0] != HELLO and not live.is_live(packet):
                self.answered_at = self._clock()
        return packets

    def _now_ms(self) -> int:
        return round(1000 * (self._clock() - self._origin)) & 0xFFFFFFFF

    def _due(self, number: int) -> float:
        return self._started_at + self._slip_s + number * self._rate[1] / self._rate[0]

    def _feed(self) -> None:
        report, now = self.report, self._clock()
        if not report.frames_captured:
            self._started_at = now
        if self._pace and now < self._due(report.frames_captured):
            return
        pixels = self._capture()
        if pixels is None:
            if report.frames_skipped and not report.frames_coded:
                raise WzcamError(f"no frame can be coded: {self._skipped_because}")
            self.ended = True
            self.answered_at = self._clock()
            self._board.end(report.frames_captured)
            return
        while self._pace and self._due(report.frames_captured) <= now:
            newer = self._capture()
            if newer is None:
                break
            pixels = newer
        number = report.frames_captured - 1
        time_ms = 1000 * number * self._rate[1] // self._rate[0] + int(1000 * self._slip_s)
        buffer = pixels.ravel().data if isinstance(pixels, np.ndarray) else pixels
        try:
            self._board.submit(buffer, number, time_ms & 0xFFFFFFFF)
        except SkippedFrameError as error:
            self._note_skipped(number, str(error))
        except ValueError as error:
            raise WzcamError(f"cannot code frame {number}: {error}") from error
        else:
            report.frames_coded += 1

    def _note_skipped(self, number: int, cause: str) -> None:
        self.report.frames_skipped += 1
        self._skipped_because = cause
        if (count := self.report.frames_skipped) <= LISTED_LOSSES:
            warn(f"frame {number} is skipped: {cause}")
        elif count.bit_count() == 1:
            warn(f"{count} frames have been skipped so far, the last because {cause}")

    def _capture(self) -> Pixels | None:
        began = self._clock()
        pixels, self._first = self._first, None
        if pixels is None:
            pixels = next(self._frames, None)
        if pixels is None:
            return None
        now = self._clock()
        if self._pace and now - began > self._rate[1] / self._rate[0] / 2:
            # A source that makes us wait is live or slow: dropping frames would never catch up.
            self._slip_s += max(now - self._due(self.report.frames_captured), 0.0)
        self.report.frames_captured += 1
        return pixels


def send(
    frames: Iterable[Pixels],
    link: str,
    settings: Settings,
    *,
    pace: bool = True,
    key: bytes | None = None,
    board: Board | None = None,
    second_link: str | None = None,
    patience_s: float = PATIENCE_S,
    on_progress: Callable[[CameraReport], None] | None = None,
) -> CameraReport:
    """Send `frames` to the host on `link`, then end the stream.

    With `pace`, frames fall due at the settings' rate, and those that a slow host misses are
    dropped. Without it none are. A host has `patience_s` to appear, and three times that to come
    back. `board` is an open encoder with these settings; by default, the C core. With `key`,
    packets are sealed, and a `board` must have the settings that `leave_room` gives. With
    `second_link`, each of two descriptions takes one link, and any other packet goes on both.
    """
    if board is None:
        board = native_board(settings if key is None else leave_room(settings))
    player = Player(frames, board, settings.rate, time.monotonic, pace)
    report = player.report
    if second_link is None:
        port = open_link(link, listen=False, stats=report.stats, key=key)
    else:
        port = open_parting((link, second_link), link_of, stats=report.stats, key=key)
    with closing(port):
        reported = 0
        while not board.finished:
            for packet in player.transmit():
                port.send(packet)
            if on_progress and reported != report.frames_coded:
                reported = report.frames_coded
                on_progress(report)
            if board.finished:
                break  # it would otherwise be given its longest sleep
            if arrival := port.receive(player.wake_at - time.monotonic()):
                player.receive(arrival[0])
            silent_s = time.monotonic() - player.answered_at
            if player.is_delivered:
                if silent_s > _LINGER_S:
                    break
            elif not report.frames_coded:
                if silent_s > patience_s and not board.wants_frame:
                    raise WzcamError(
                        f"no host answered on {port.name} in {patience_s:g} s: "
                        f"is 'wzcam receive' running there{', with the same key' if key else ''}?"
                    )
            elif player.unanswered_s > 3 * patience_s and not board.wants_frame:
                raise WzcamError(
                    f"the host on {port.name} stopped answering after {report.frames_coded} frames"
                )
    report.stats.garbage += board.bad_packets
    return report
