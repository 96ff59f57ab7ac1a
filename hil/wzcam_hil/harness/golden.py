"""Short streams from the reference that pin the wire format. tests/golden holds them as text."""

from dataclasses import dataclass

from wzcam.tools.boards.interface import Board, Pixels
from wzcam_hil import reference
from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import listen, scripted
from wzcam_target import Mode, PixelFormat, Settings


@dataclass(frozen=True)
class Case:
    settings: Settings
    scene: frames.Scene
    length: int


CASES = {
    "gray": Case(Settings(24, 16, qp=30, build_id=0xC0FFEE42, name="golden"), frames.moving, 6),
    "i420": Case(Settings(17, 19, PixelFormat.I420, True, 21, stride=19), frames.moving, 3),
    "uyvy": Case(Settings(19, 17, PixelFormat.UYVY, True, 38, rate=(25, 2)), frames.moving, 2),
    "rgb565": Case(Settings(17, 17, PixelFormat.RGB565_BE, True, 27), frames.moving, 2),
    "slices": Case(Settings(32, 16, qp=2, mtu=64, capacity=256), frames.basis, 2),
    "overlap": Case(Settings(24, 16, qp=30, overlap=True, bitrate=270_000), frames.moving, 3),
    "one_way": Case(
        Settings(33, 17, PixelFormat.I420, True, 33, 220, mode=Mode.ONE_WAY, refresh=5, name="eye"),
        frames.panning,
        7,
    ),
}

ROBUST_CASES = {
    "two_links": Case(
        Settings(32, 24, qp=33, mode=Mode.ONE_WAY, refresh=3, expect_loss=10, two_links=True),
        frames.moving,
        7,
    ),
}
"""Apart, as not every back end has the module."""


class _Recorder(reference.Encoder):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.lines = [f"# {settings}".replace(", expect_loss=0, two_links=False", "")]

    def receive(self, packet: bytes, now_ms: int) -> None:
        self.lines.append(f"host {packet.hex()}")
        super().receive(packet, now_ms)

    def poll(self, now_ms: int) -> bytes | None:
        packet = super().poll(now_ms)
        self.lines.append(f"camera {packet.hex() if packet else '-'}")
        return packet

    def submit(self, pixels: Pixels, number: int, time_ms: int) -> None:
        self.lines.append(f"frame {number} {time_ms} {bytes(pixels).hex()}")
        super().submit(pixels, number, time_ms)

    def end(self, frames_captured: int) -> None:
        self.lines.append(f"end {frames_captured}")
        super().end(frames_captured)


def record(case: Case) -> str:
    recorder = _Recorder(case.settings)
    pictures = frames.take(case.scene, case.settings, case.length)
    if case.settings.mode:
        listen(recorder, pictures)
    else:
        scripted(recorder, pictures, case.settings.qp)
    return "\n".join(recorder.lines) + "\n"


def replay(text: str, board: Board) -> None:
    """Give a board a recording's inputs, and require its outputs."""
    for number, line in enumerate(text.splitlines(), 1):
        match line.split():
            case ["host", packet]:
                board.receive(bytes.fromhex(packet), 0)
            case ["frame", frame, time_ms, pixels]:
                board.submit(bytes.fromhex(pixels), int(frame), int(time_ms))
            case ["end", count]:
                board.end(int(count))
            case ["camera", expected]:
                sent = (board.poll(0) or b"").hex() or "-"
                if sent != expected:
                    raise AssertionError(f"line {number}: the board sent {sent}, not {expected}")
