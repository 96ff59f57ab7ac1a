"""Small one-way streams, and a host to feed them to by hand."""

import random
import zlib
from itertools import islice

from wzcam.media.metrics import plane_psnr
from wzcam.modes.viewing import Viewing
from wzcam.server.receiver import load_decoder
from wzcam.server.session import Session
from wzcam.transport.protocol.types import DecodedFrame
from wzcam_hil.harness import frames
from wzcam_target import Encoder, Mode, Settings

LIVE = Settings(96, 64, qp=30, mtu=400, mode=Mode.ONE_WAY, refresh=6)
FRAME_S = 1 / 15


def film(count: int, scene: frames.Scene = frames.panning, settings: Settings = LIVE) -> list:
    return [picture[0] for picture in islice(scene(settings.width, settings.height), count)]


def packets_by_frame(
    pictures: list, settings: Settings = LIVE, start_ms: int = 0, encoder=None
) -> list[list]:
    """The last list holds the END packets."""
    encoder, sent = encoder or Encoder(settings), []
    for number, picture in enumerate(pictures):
        encoder.submit(picture.tobytes(), number, start_ms + 200 * number // 3)
        sent.append(list(iter(lambda: encoder.poll(0), None)))
    encoder.end(len(pictures))
    return [*sent, list(iter(lambda: encoder.poll(0), None))]


class Host:
    def __init__(self, concealment: str = "hybrid") -> None:
        self.session = Session(load_decoder(), viewing=Viewing(concealment))
        self.output: list[DecodedFrame] = []
        self.now = 0.0

    def play(self, sent: list[list[bytes]], sender: object = None) -> list[DecodedFrame]:
        for packets in sent:
            for packet in packets:
                self.session.receive(packet, self.now, sender)
                self.output += self.session.frames()
            self.wait(FRAME_S)
        return self.output

    def wait(self, seconds: float) -> None:
        self.now += seconds
        self.session.tick(self.now)
        self.output += self.session.frames()
        assert not self.session.transmit(self.now)


def psnrs(pictures: list, output: list) -> list[float]:
    return [plane_psnr(pictures[frame.number], frame.planes[0]) for frame in output]


def mutate(data: bytes, rng: random.Random) -> bytes:
    at, kind = rng.randrange(len(data)), rng.randrange(5)
    if kind == 0:
        return data[:at]
    if kind == 1:
        return data[:at] + rng.randbytes(rng.randint(1, 40)) + data[at + rng.randrange(40) :]
    return data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :]


def with_crc(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(4, "big")
