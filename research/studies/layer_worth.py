"""What each layer is worth: python -m research.studies.layer_worth CLIP...

The rivals use the base's codec and the same packets. A better base is one plain stream of the
full video. Simulcast is that, beside the base of the layered stream. Negative is fewer bits.
"""

import argparse
from collections.abc import Sequence

import numpy as np

from research.studies.layer_trials import packets_of, received
from wzcam.media import stills
from wzcam.media.metrics import psnr
from wzcam.media.video import open_source
from wzcam.modes.layers.packets import part_in
from wzcam.modes.layers.settings import LayerSettings
from wzcam.transport.protocol.types import Planes

QPS = (26, 32, 38)
PLAIN_QPS = (20, 26, 32, 38, 44)
CHOICES = (("quality",), ("spatial",), ("temporal",), ("quality", "spatial", "temporal"))


def point(frames: Sequence[Planes], profile: LayerSettings, qp: int) -> tuple[float, ...]:
    """Return all bytes, the base's, the PSNR, and the share of blocks that did not decode."""
    packets = packets_of(frames, profile, qp)
    shown = received(packets)
    return (
        sum(map(len, packets)),
        sum(len(packet) for packet in packets if part_in(packet) is None),
        float(np.mean([psnr(a, b.planes) for a, b in zip(frames, shown, strict=True)])),
        float(np.mean([frame.concealed_share for frame in shown])),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+")
    parser.add_argument("--frames", type=int, default=15)
    parser.add_argument("--strength", type=float, default=1.0)
    parser.add_argument("--colour", action="store_true")
    args = parser.parse_args()
    for clip in args.clips:
        with open_source(clip, gray=not args.colour, frames=args.frames) as source:
            frames = list(source)
        print(f"\n{clip}: bits at equal PSNR against simulcast / a better base; blocks that fail\n")
        print(f"| base | {' | '.join(map(', '.join, CHOICES))} |\n" + "| --- " * 5 + "|")
        for codec in stills.NAMES:
            plain = np.array([point(frames, LayerSettings((), codec), qp) for qp in PLAIN_QPS])
            cells = []
            for layers in CHOICES:
                profile = LayerSettings(layers, codec, strength=args.strength)
                size, base, quality, failed = np.array([point(frames, profile, q) for q in QPS]).T
                better = np.exp(np.interp(quality, plain[::-1, 2], np.log(plain[::-1, 0])))
                gains = [
                    np.exp(np.log(size / rival).mean()) - 1 for rival in (better + base, better)
                ]
                cells.append(f"{gains[0]:+.0%} / {gains[1]:+.0%}; {failed.mean():.0%}")
            print(f"| {codec} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
