"""Quality against packet loss with no feedback, beside rivals that spend at least as much."""

import random
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from statistics import fmean

from wzcam.camera.description import settings_for
from wzcam.camera.simulation import HostSetup, Links, simulate
from wzcam.media.metrics import psnr
from wzcam.modes.viewing import Viewing
from wzcam.tools.bench.lossy_rivals import LOSSY_RIVALS, LossyRival, Stream
from wzcam.tools.bench.on_air import PACKET_BYTES, conversation_bytes
from wzcam.tools.bench.points import Clip
from wzcam.tools.bench.x264 import grey
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.stats import UDP_HEADER_BYTES
from wzcam.transport.protocol.types import Planes
from wzcam_target import Mode


@dataclass(frozen=True)
class Row:
    codec: str
    on_air_kbps: float
    kbps: float
    psnr: list[float]  # for each loss: the mean over frames and seeds


@dataclass(frozen=True)
class LossTable:
    name: str
    qp: int
    losses: list[float]
    seeds: int
    rows: list[Row]


def measure_losses(
    clip: Clip,
    qp: int,
    losses: list[float],
    seeds: int,
    methods: Sequence[str],
    on_row: Callable[[str], None],
) -> LossTable:
    """wzcam gets a row for each of the concealment `methods`."""
    settings = settings_for(clip.video, qp, PACKET_BYTES, mode=Mode.ONE_WAY)
    rows: list[Row] = []
    sizes: list[int] = []
    on_air_sizes: list[int] = []

    def ours(method: str, loss: float, seed: int) -> list[Planes]:
        pixels = map(clip.video.pack, clip.frames)
        links, host = Links([Faults(loss)], seed=seed), HostSetup(viewing=Viewing(method))
        frames = [frame for _, frame in simulate(pixels, settings, links, host)]
        sizes.extend(frame.stats.bytes_received + frame.stats.bytes_lost for frame in frames[-1:])
        on_air_sizes.extend(conversation_bytes(frame.stats) for frame in frames[-1:])
        return [frame.planes for frame in frames]

    def score(receive: Callable[[float, int], Iterable[Planes]]) -> list[float]:
        return [
            fmean(_mean_psnr(clip, receive(loss, seed)) for seed in range(seeds if loss else 1))
            for loss in losses
        ]

    for method in methods:
        scores = score(partial(ours, method))
        rates = clip.kbps(max(on_air_sizes, default=0)), clip.kbps(max(sizes, default=0))
        rows.append(Row(f"wzcam, {method}", *rates, scores))
        on_row(rows[-1].codec)
    for name, rival in LOSSY_RIVALS.items():
        stream = _at_rate(clip, rival, max(sizes, default=0))
        rates = clip.kbps(_on_air_bytes(stream)), clip.kbps(stream.size_bytes)
        rows.append(Row(name, *rates, score(partial(_through, stream))))
        on_row(name)
    return LossTable(clip.name, qp, losses, seeds, rows)


def _at_rate(clip: Clip, rival: LossyRival, size_bytes: int) -> Stream:
    """Take the lowest setting that spends at least as much, so that any doubt favours the rival."""
    code, settings = partial(rival.code, clip.frames), rival.settings
    at = bisect_left(settings, size_bytes, hi=len(settings) - 1, key=lambda s: code(s).size_bytes)
    return code(settings[at])


def _on_air_bytes(stream: Stream) -> int:
    packets = count(1)  # a stream asks about each of its packets in turn
    deque(stream.receive(lambda: bool(next(packets))), maxlen=0)
    return stream.size_bytes + UDP_HEADER_BYTES * (next(packets) - 1)


def _through(stream: Stream, loss: float, seed: int) -> Iterable[Planes]:
    chance = random.Random(seed).random
    return stream.receive(lambda: chance() >= loss)


def _mean_psnr(clip: Clip, received: Iterable[Planes]) -> float:
    """If the end of a stream is lost, its last picture stays on the screen."""
    pictures = list(received) or [grey(clip.frames[0])]
    pictures += pictures[-1:] * (len(clip.frames) - len(pictures))
    return fmean(map(psnr, clip.frames, pictures))
