"""Rate and PSNR under sensor noise, flicker and exposure steps, with steering for them on and off.

    python -m research.studies.noise_study CLIP...

Each clip is cut to grey, at most 192x144 and 60 frames, and dimmed to 45% for the noise.
"""

import itertools
import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import wzcam
from wzcam.media.metrics import plane_psnr
from wzcam.transport.protocol.stats import UDP_HEADER_BYTES

Clip = NDArray[np.float64]
FRAMES = 60
RATE = 15


def read(name: str) -> Clip:
    with wzcam.open_source(name) as video:
        return np.array(
            [planes[0][:144, :192] for planes in itertools.islice(video, FRAMES)], float
        )


def trials(clip: Clip) -> Iterator[tuple[str, Clip, Clip]]:
    """Yield each trial's name, the scene to measure against, and what the sensor gives."""
    dim, time = 16 + 0.45 * (clip - 16), np.arange(len(clip))[:, None, None]
    for levels in (0, 2, 3, 4, 6, 8, 12, 16):
        yield f"noise {levels}", dim, dim + np.random.default_rng(0).normal(0, levels, dim.shape)
    yield "steady light", clip, clip
    for percent in (2, 5, 10):
        yield f"flicker {percent}%", clip, clip * (1 + percent / 100 * np.sin(1.4 * time))
    rows = np.arange(clip.shape[1])[:, None]
    yield "rolling bands 4%", clip, clip * (1 + 0.04 * np.sin(1.4 * time + rows / 12))
    stepped = clip * np.where(time // RATE % 2, 0.75, 1)
    yield "a 25% step each second", stepped, stepped


def measure(scene: Clip, sensed: Clip, steering: bool) -> list[float]:
    """Return kbit/s on air over the whole and over its second half, and the whole's PSNR."""
    sources = [(frame,) for frame in sensed.round().clip(0, 255).astype(np.uint8)]
    run = wzcam.simulate(sources, rate=RATE, controls=wzcam.Controls(noise_steering=steering))
    totals, psnrs = [], []
    for truth, (_, frame) in zip(scene.round().astype(np.uint8), run, strict=True):
        stats = frame.stats
        packets = stats.packets_received + stats.packets_sent
        totals.append(stats.bytes_received + stats.bytes_sent + UDP_HEADER_BYTES * packets)
        psnrs.append(plane_psnr(truth, frame.planes[0]))
    half, scale = len(totals) // 2, 8 * RATE / 1000
    late = (totals[-1] - totals[-1 - half]) / half
    return [scale * totals[-1] / len(totals), scale * late, float(np.mean(psnrs))]


def main(names: list[str]) -> None:
    print("| | on: kbit/s | second half | dB | off: kbit/s | second half | dB |")
    print("| --- " * 7 + "|")
    for row in zip(*(trials(read(name)) for name in names), strict=True):
        found = [measure(a, b, True) + measure(a, b, False) for _, a, b in row]
        print("|", row[0][0], *(f"| {mean:.1f}" for mean in np.mean(found, 0)), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
