"""Layers under loss, beside JPEG 2000: python -m research.studies.layer_study CLIP...

After Ouaret, "Selected Topics on Distributed Video Coding", section 6.4.3.
docs/results/layers.md states the assumptions. Each cell is the median PSNR of the trials, with the
mean in brackets.
"""

import argparse
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from research.studies.layer_trials import packets_of, received
from wzcam.media.metrics import psnr
from wzcam.media.stills.jpeg2000 import codestream, decode_codestream
from wzcam.media.video import open_source
from wzcam.modes.layers.settings import LayerSettings
from wzcam.transport.protocol.types import Planes

PACKET_BYTES = 256
LOSSES = (0, 0.05, 0.1, 0.2, 0.3, 0.4)
CODE_LENGTH = 255  # bytes in a Reed-Solomon codeword
DATA_LENGTHS = (179, 153, 113)  # bytes of data in it, for each strength that is tried
Trial = Callable[[float, np.random.Generator], float]


def ours(picture: Planes, packets: list[bytes], loss: float, rng: np.random.Generator) -> float:
    frames = received(packet for packet in packets if rng.random() >= loss)
    return psnr(picture, frames[0].planes if frames else (np.full_like(picture[0], 128),))


def rival(picture: Planes, total_bytes: int) -> Callable[..., float]:
    """Return the trial for JPEG 2000. What the code corrects is counted, and not computed."""
    words = total_bytes // CODE_LENGTH
    # Interleaved: first byte 0 of every word, then byte 1, and so on.
    packet_of = np.arange(CODE_LENGTH * words).reshape(CODE_LENGTH, words).T // PACKET_BYTES

    @cache
    def quality(size: int) -> float:
        stream = codestream(picture[0], quality_layers=[picture[0].size / size], num_resolutions=5)
        return psnr(picture, (decode_codestream(stream),))

    def trial(data: int, erasures: bool, loss: float, rng: np.random.Generator) -> float:
        lost = (rng.random(packet_of.max() + 1) < loss)[packet_of]
        failed = lost.sum(1) * (1 if erasures else 2) > CODE_LENGTH - data
        damage = np.flatnonzero(lost[:, :data] & failed[:, None])
        return quality(max(int(damage[0]), PACKET_BYTES) if damage.size else data * words)

    return trial


def row(label: str, trial: Trial, trials: int) -> str:
    cells = []
    for loss in LOSSES:
        found = [trial(loss, np.random.default_rng(seed)) for seed in range(trials if loss else 1)]
        cells.append(
            f"{np.median(found):.1f} ({np.mean(found):.1f})" if loss else f"{found[0]:.1f}"
        )
    return f"| {label} | {' | '.join(cells)} |"


def nearest(picture: Planes, profile: LayerSettings, total_bytes: int) -> list[bytes]:
    """Return the packets at the finest qp that spends no more."""
    streams = (packets_of([picture], profile, qp, PACKET_BYTES) for qp in range(10, 52))
    return next(packets for packets in streams if sum(map(len, packets)) <= total_bytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+", help="of each, the first frame's luma is the image")
    parser.add_argument("--qp", type=int, default=28)
    parser.add_argument("--trials", type=int, default=51)
    parser.add_argument("--base-parity", type=float, default=0.625)
    args = parser.parse_args()
    profiles = {
        ", ".join(layers): LayerSettings(layers, "jpeg2000", args.base_parity)
        for layers in (("quality",), ("spatial",), ("quality", "spatial"))
    }
    profiles["quality, bare base"] = LayerSettings(("quality",), "jpeg2000")
    for clip in args.clips:
        with open_source(clip, gray=True, frames=1) as source:
            (picture,) = source
        total = sum(map(len, packets_of([picture], profiles["quality"], args.qp, PACKET_BYTES)))
        print(f"\n{clip}: {total} bytes, {8 * total / picture[0].size:.2f} bits a pixel\n")
        print(f"| loss | {' | '.join(f'{loss:.0%}' for loss in LOSSES)} |")
        print("| --- " * (1 + len(LOSSES)) + "|")
        for label, profile in profiles.items():
            packets = nearest(picture, profile, total)
            print(row(label, partial(ours, picture, packets), args.trials), flush=True)
        trial = rival(picture, total)
        for erasures, kind in enumerate(("errors", "erasures")):
            for data in DATA_LENGTHS:
                label = f"RS({CODE_LENGTH},{data}), {kind}"
                print(row(label, partial(trial, data, erasures), args.trials), flush=True)


if __name__ == "__main__":
    main()
