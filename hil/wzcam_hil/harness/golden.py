"""Short streams from the reference that pin the wire format. tests/golden holds them as text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wzcam.tools.boards.interface import Board, Pixels, SleepingBoard
from wzcam_hil import reference
from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import OrderlyHost, listen, scripted, usual_steering, usual_welcome
from wzcam_hil.harness.lockstep import Lockstep, renew
from wzcam_hil.harness.packets import restart_packet
from wzcam_hil.reference.replies import Pacing, Reply, Sizing
from wzcam_target import Mode, PixelFormat, Settings

DAY_S = 86_400


class _Recorder(Lockstep):
    def __init__(self, settings: Settings) -> None:
        super().__init__(reference.Encoder(settings), settings)
        self.lines = [f"# {settings}"]
        self._clock = 0

    def receive(self, packet: bytes, now_ms: int) -> None:
        self._note(f"host {packet.hex()}", now_ms)
        super().receive(packet, now_ms)

    def poll(self, now_ms: int) -> bytes | None:
        packet = super().poll(now_ms)
        self._note(f"camera {packet.hex() if packet else '-'}", now_ms)
        if not packet:
            self.lines.append(
                f"idle {self.sleep_ms(now_ms)} {self.held_frames} {self.dropped_frames}"
            )
        return packet

    def submit(self, pixels: Pixels, number: int, time_ms: int) -> None:
        self.lines.append(f"frame {number} {time_ms} {bytes(pixels).hex()}")
        super().submit(pixels, number, time_ms)

    def end(self, frames_captured: int) -> None:
        self.lines.append(f"end {frames_captured}")
        super().end(frames_captured)

    def resume(self, state: bytes, now_ms: int) -> bool:
        self._note("resume", now_ms)
        return super().resume(state, now_ms)

    def _note(self, line: str, now_ms: int) -> None:
        if now_ms != self._clock:
            self.lines.append(f"clock {now_ms}")
        self.lines.append(line)
        self._clock = now_ms


def _usual(board: Lockstep, pictures: Sequence[bytes]) -> None:
    if board.settings.mode:
        listen(board, pictures)
    else:
        scripted(board, pictures, board.settings.qp)


def _time_lapse(board: Lockstep, pictures: Sequence[bytes]) -> None:
    """A frame a day with RAM lost between: one is missed, and the last comes until it is still."""
    host = OrderlyHost(board)
    host.welcome(usual_welcome(board.settings.qp))
    for count, pixels in enumerate([*pictures, *[pictures[-1]] * 4]):
        host.submit(pixels, count + (count > 1))
        host.serve()
        state = board.save()
        board.reset(board.settings)
        host.now_ms += 1000 * DAY_S
        board.resume(state, host.now_ms)
    host.drain()
    host.finish(len(pictures) + 5)


def _unsteady(board: Lockstep, pictures: Sequence[bytes]) -> None:
    """The host changes every order, goes away, and comes back to start again."""
    host, qp = OrderlyHost(board, now_ms=2**32 - 500), board.settings.qp
    host.welcome(usual_welcome(qp))
    host.submit(pictures[0], 0)
    sizing, pacing = Sizing(0b100001, 9, (50, 20, 0)), Pacing(2, 100, 150, 20)
    host.reply(1, Reply(0, 0, steering=usual_steering(qp + 2), sizing=sizing, pacing=pacing))
    host.submit(pictures[1], 1)
    for _ in range(8):
        host.wait()
    stream = board.reference.stream
    assert stream
    host.exchange(restart_packet(stream.position, stream.id))
    host.welcome(usual_welcome(qp))
    host.submit(pictures[2], 2)
    host.finish(len(pictures))


@dataclass(frozen=True)
class Case:
    settings: Settings
    scene: frames.Scene
    length: int
    host: Callable[[Lockstep, Sequence[bytes]], None] = _usual


RELEASED = {
    "gray": Settings(24, 16, qp=30, build_id=0xC0FFEE42, name="golden"),
    "i420": Settings(17, 19, PixelFormat.I420, True, 21, stride=19),
    "uyvy": Settings(19, 17, PixelFormat.UYVY, True, 38, rate=(25, 2)),
    "rgb565": Settings(17, 17, PixelFormat.RGB565_BE, True, 27),
    "slices": Settings(32, 16, qp=2, mtu=64, capacity=256),
    "overlap": Settings(24, 16, qp=30, overlap=True, bitrate=270_000),
}
"""Version 1, as ca92dc0 recorded it. `reference.ReleasedEncoder` is held to these."""

RELEASED_ONE_WAY = {
    "one_way": Settings(
        33, 17, PixelFormat.I420, True, 33, 220, mode=Mode.ONE_WAY, refresh=5, name="eye"
    ),
    "two_links": Settings(
        32, 24, qp=33, mode=Mode.ONE_WAY, refresh=3, expect_loss=10, two_links=True
    ),
}
"""Today's format, from the camera of ca92dc0. The reference makes these with a detail gain of 0."""

CASES = {
    "live2_gray": Case(RELEASED["gray"], frames.moving, 6),
    "live2_i420": Case(RELEASED["i420"], frames.moving, 3),
    "live2_narrow": Case(
        Settings(19, 17, PixelFormat.UYVY, True, 38, 33, (25, 2), name="a narrow link"),
        frames.moving,
        3,
    ),
    "live2_slices": Case(Settings(40, 24, qp=2, mtu=51, ring=1024), frames.noise, 2),
    "live2_latency": Case(Settings(24, 16, qp=30, latency_ms=200), frames.moving, 8),
    "live2_time_lapse": Case(
        Settings(24, 16, qp=30, rate=(1, DAY_S)), frames.moving, 3, _time_lapse
    ),
    "live2_restart": Case(
        Settings(17, 17, PixelFormat.RGB565_BE, True, 27, bitrate=270_000, latency_ms=300),
        frames.moving,
        3,
        _unsteady,
    ),
    "one_way_detail": Case(RELEASED_ONE_WAY["one_way"], frames.panning, 7),
}

ROBUST_CASES = {"two_links_detail": Case(RELEASED_ONE_WAY["two_links"], frames.moving, 7)}
"""Apart, as not every back end has the module."""


def record(case: Case) -> str:
    recorder = _Recorder(case.settings)
    case.host(recorder, frames.take(case.scene, case.settings, case.length))
    return "\n".join(recorder.lines) + "\n"


def replay(text: str, board: Board, settings: Settings | None = None) -> None:
    """Give a board a recording's inputs, and require its outputs. To resume takes `settings`."""
    clock = 0
    for number, line in enumerate(text.splitlines(), 1):
        found = line
        match line.split():
            case ["clock", now_ms]:
                clock = int(now_ms)
            case ["host", packet]:
                board.receive(bytes.fromhex(packet), clock)
            case ["frame", frame, time_ms, pixels]:
                board.submit(bytes.fromhex(pixels), int(frame), int(time_ms))
            case ["end", count]:
                board.end(int(count))
            case ["camera", _]:
                found = f"camera {(board.poll(clock) or b'').hex() or '-'}"
            case ["idle", *_]:
                assert isinstance(board, SleepingBoard)
                found = f"idle {board.sleep_ms(clock)} {board.held_frames} {board.dropped_frames}"
            case ["resume"]:
                assert isinstance(board, SleepingBoard) and settings
                state = board.save()
                board = renew(board, settings)
                found = line if board.resume(state, clock) else "no resume"
        if found != line:
            raise AssertionError(f"line {number}: the board gave '{found}', not '{line}'")
