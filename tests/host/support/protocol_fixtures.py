"""Clips, small decoders and a hand-cranked loop for the protocol's and the links' tests."""

import random
from collections.abc import Callable, Iterable

import numpy as np
import pytest
from numpy.typing import NDArray

from wzcam.camera.player import Player
from wzcam.server.session import Session
from wzcam.transport.board import Board
from wzcam.transport.protocol.codewords import slice_check
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import (
    Conditions,
    DecodedFrame,
    Exchange,
    PlainAnswer,
    PlainAsk,
    Plan,
    Planes,
    Sizing,
    Slice,
    Steering,
    StreamInfo,
    SyndromeAsk,
)
from wzcam_hil.reference import ReleasedEncoder
from wzcam_target import Encoder, Settings

SMALL = Settings(64, 48, qp=22)

each_version = pytest.mark.parametrize("encoder", [Encoder, ReleasedEncoder], ids=["v2", "v1"])
"""Runs a test with today's camera, and with a board that speaks version 1 of the protocol."""


def clip(count: int, settings: Settings = SMALL, seed: int = 0) -> list[NDArray[np.uint8]]:
    """Return flat buffers of a noisy still picture, on which one patch changes each frame."""
    rng = np.random.default_rng(seed)
    width, height = settings.width, settings.height
    chroma = 2 * ((width + 1) // 2) * ((height + 1) // 2) if settings.colour else 0
    picture = rng.integers(100, 156, width * height + chroma, np.uint8)
    frames = []
    for _ in range(count):
        y, x = rng.integers(height - 12), rng.integers(width - 12)
        luma = picture[: width * height].reshape(height, width)
        luma[y : y + 12, x : x + 12] = rng.integers(0, 56, (12, 12)) + rng.integers(200)
        if chroma:
            at = width * height + rng.integers(chroma)
            picture[at : at + 20] = rng.integers(256)
        frames.append(picture.copy())
    return frames


def shows(frame: DecodedFrame, source: NDArray[np.uint8]) -> bool:
    """Say whether a `PlainDecoder`'s picture has the 8x8 means of a source of whole blocks."""
    height, width = frame.planes[0].shape
    means = source[: width * height].reshape(height // 8, 8, width // 8, 8).mean(axis=(1, 3))
    return bool(np.abs(frame.planes[0][::8, ::8] - means).max() < 4)


class PlainDecoder:
    """Fetches every index in the plain code, verifies them all, and paints the blocks' means."""

    waits = False

    def __init__(self, info: StreamInfo) -> None:
        self.info = info
        self.layout = BlockLayout(info.width, info.height, info.colour)
        self.means = np.zeros(self.layout.count)

    def plan(self, conditions: Conditions) -> Plan:
        """Order such long syndromes that the camera sends the plain code in their place."""
        steering = self.steer(False, conditions)
        return Plan(steering, steering.qp_settled, Sizing(((0, 6),), (1023,), 63), 0.0)

    def review(self, header: Slice, rounds: int) -> Iterable[SyndromeAsk]:
        return ()

    def steer(self, key: bool, conditions: Conditions) -> Steering:
        return Steering(key, self.info.qp, max(self.info.qp - 2, 0), 4, 8, 3, 5)

    def decode(self, header: Slice) -> Exchange:
        (answer,) = yield [PlainAsk(0, 6, 0, header.blocks.size)]
        assert isinstance(answer, PlainAnswer)
        if slice_check(header, answer.indices) != header.check:
            return None
        qp = np.where(header.settled, header.steering.qp_settled, header.steering.qp_changed)
        self.means[header.blocks] = 128 + answer.indices[:, 0] * 2 ** ((qp - 4) / 6) / 8
        return answer.indices

    def finish_frame(self) -> Planes:
        means = self.means.round().clip(0, 255).astype(np.uint8)
        return tuple(
            means[grid].repeat(8, 0).repeat(8, 1)[:height, :width]
            for grid, (height, width) in zip(self.layout.grids, self.layout.shapes, strict=True)
        )


class Bench:
    """A session and a camera in virtual time, either of which a test may replace or disturb."""

    def __init__(
        self,
        frames: Iterable[NDArray[np.uint8]],
        settings: Settings = SMALL,
        session: Session | None = None,
        pace: bool = False,
        encoder: Callable[[Settings], Board] = Encoder,
    ) -> None:
        self.now, self._encoder = 0.0, encoder
        self.session = session or Session(PlainDecoder)
        self.output: list[DecodedFrame] = []
        self.sent_up: list[bytes] = []
        self.sent_down: list[bytes] = []
        self._waiting: list[bytes] = []
        self.up: Callable[[bytes], list[bytes]] = lambda packet: [packet]
        self.down: Callable[[bytes], list[bytes]] = lambda packet: [packet]
        self.start_camera(frames, settings, pace=pace)

    def start_camera(
        self,
        frames: Iterable[NDArray[np.uint8]],
        settings: Settings = SMALL,
        address: int = 1,
        pace: bool = False,
    ) -> None:
        self.board, self.address = self._encoder(settings), address
        self.player = Player(frames, self.board, settings.rate, lambda: self.now, pace)

    def step(self) -> None:
        up = self.player.transmit()
        self.sent_up += up
        self.now += 0.001
        arrivals = [arrived for packet in up for arrived in self.up(packet)]
        for packet in arrivals:
            self.session.receive(packet, self.now, self.address)
        if not arrivals:
            self.session.tick(self.now)
        down = self.session.transmit(self.now)
        self.sent_down += down
        self.output += self.session.frames()
        self._waiting += [arrived for packet in down for arrived in self.down(packet)]
        if self.session.peer != self.address:
            self._waiting.clear()
        if self._waiting:
            self.player.receive(self._waiting.pop(0))
        elif not up:
            self.now = max(self.now, min(self.session.wake_at, self.player.wake_at))

    def run(self, until: Callable[[], object] | None = None) -> None:
        """Step until a condition holds; by default, until the camera has finished."""
        limit = self.now + 600
        while not (until() if until else self.board.finished):
            assert self.now < limit, "the loop made no progress"
            self.step()


def mutate(packet: bytes, rng: random.Random) -> bytes:
    """Return `packet` with its tail cut or replaced, or with a few bytes changed."""
    at = rng.randrange(len(packet) + 1)
    kind = rng.randrange(4)
    if kind == 0:
        return packet[:at]
    if kind == 1:
        return packet[:at] + rng.choice([rng.randbytes(40), bytes(40), b"\xff" * 40])
    changed = bytearray(packet)
    for _ in range(rng.randint(1, 3)):
        changed[rng.randrange(len(changed))] ^= 1 << rng.randrange(8)
    return bytes(changed)
