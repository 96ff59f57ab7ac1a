"""`python -m research.studies.robust_study references|descriptions CLIP...`

Packets go straight from the C encoder to the decoder, so that one coding serves many runs. Whether
a packet is lost depends on its frame, link and place there, so rivals meet the same losses.
"""

import argparse
import random
from collections import Counter
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from wzcam.camera.description import settings_for
from wzcam.codec import kernels
from wzcam.media.metrics import Curve, bd_rate, psnr
from wzcam.media.video import open_source
from wzcam.modes import link_of
from wzcam.modes.one_way.decoder import OneWayDecoder
from wzcam.modes.one_way.packets import Blocks, read_packet
from wzcam.tools.bench.points import Clip
from wzcam_target import Encoder, Mode, Settings

LOSSES = (5, 10, 20)  # percent
QP = 32
AROUND_QP = (29, 32, 35)
CURVE_QPS = (26, 30, 34, 38)


@dataclass(frozen=True)
class Coded:
    clip: Clip
    frames: list[list[tuple[int, Blocks]]]  # packets, each with its link
    kbps: float  # on all links together

    def quality(self, loss: int, seeds: int, dead: int = -1, long_term: bool = True) -> float:
        runs = range(seeds if loss else 1)
        return fmean(self._run(loss / 100, seed, dead, long_term) for seed in runs)

    def _run(self, loss: float, seed: int, dead: int, long_term: bool) -> float:
        decoder = OneWayDecoder(self.frames[0][0][1].identity.info, long_term=long_term)
        shown, scores = None, []
        for number, sent in enumerate(self.frames):
            counts: Counter[int] = Counter()
            arrived = {}  # so that of a packet sent twice, one copy is decoded
            for link, packet in sent:
                counts[link] += 1
                chance = random.Random(f"{seed} {number} {link} {counts[link]}").random()
                if chance >= loss and link != dead:
                    arrived[id(packet)] = packet
            if arrived:
                shown = decoder.decode(sorted(arrived.values(), key=lambda p: p.first)).planes
            scores.append(shown)
        # As in a stream, frames that are lost before the first picture repeat it.
        first = next(planes for planes in scores if planes)
        return fmean(map(psnr, self.clip.frames, (planes or first for planes in scores)))


def code(clip: Clip, settings: Settings, links: int = 1) -> Coded:
    encoder, size = Encoder(settings), 0
    frames: list[list[tuple[int, Blocks]]] = []
    for number, planes in enumerate(clip.frames):
        encoder.submit(clip.video.pack(planes), number, round(1000 * number / clip.video.rate))
        if number == len(clip.frames) - 1:
            encoder.end(number + 1)
        frames.append([])
        while data := encoder.poll(0):
            own, packet = link_of(data), read_packet(data)
            for link in range(links) if own is None else [own]:
                size += len(data)
                if isinstance(packet, Blocks):
                    frames[-1].append((link, packet))
    return Coded(clip, frames, clip.kbps(size))


def at_rate(curve: Curve, kbps: float) -> float:
    """Interpolate in log rate, and go on straight past the ends."""
    points = sorted(curve)
    start = min(max(sum(rate < kbps for rate, _ in points) - 1, 0), len(points) - 2)
    rates, qualities = zip(*points[start : start + 2], strict=True)
    return float(np.polyval(np.polyfit(np.log(rates), qualities, 1), np.log(kbps)))


def references(clip: Clip, base: Settings, seeds: int) -> None:
    """Each way's dB at the rate of the camera that expects the loss."""
    own = base.refresh
    turns = {n: [code(clip, replace(base, qp=q, refresh=n)) for q in AROUND_QP] for n in (12, own)}
    for loss in LOSSES:
        chosen = code(clip, replace(base, expect_loss=loss))
        row = {}
        for refresh, long_term in ((12, False), (own, False), (own, True)):
            pair = sorted(turns[refresh], key=lambda each: abs(np.log(each.kbps / chosen.kbps)))[:2]
            curve = [(each.kbps, each.quality(loss, seeds, long_term=long_term)) for each in pair]
            row[f"refresh {refresh}" + ", long-term" * long_term] = at_rate(curve, chosen.kbps)
        row["expected"] = chosen.quality(loss, seeds, long_term=False)
        row["expected, long-term"] = chosen.quality(loss, seeds)
        cells = "; ".join(f"{name} {value:.2f}" for name, value in row.items())
        print(f"{clip.name}, {loss}% loss, {chosen.kbps:.1f} kbit/s: {cells}", flush=True)


def descriptions(clip: Clip, base: Settings, seeds: int) -> None:
    """Against sending twice: with turns alone, and expecting the loss of both copies."""
    for loss in LOSSES:

        def curve(settings: Settings, loss: int = loss) -> Curve:
            runs = (code(clip, replace(settings, qp=qp), links=2) for qp in CURVE_QPS)
            return [(each.kbps, each.quality(loss, seeds)) for each in runs]

        two = replace(base, expect_loss=loss, two_links=True)
        ours, coded = curve(two), code(clip, two, links=2)
        alone = fmean(coded.quality(0, 1, dead) for dead in range(2))
        print(
            f"{clip.name}, {loss}% loss, {coded.kbps:.1f} kbit/s: {at_rate(ours, coded.kbps):.2f}; "
            f"no loss {coded.quality(0, 1):.2f}; one link {alone:.2f}"
        )
        rivals = [(base.refresh, 0), (base.refresh, max(loss**2 // 100, 1))]
        if loss == LOSSES[0]:  # a host on one of two descriptions waits this long for a refresh
            rivals.append((2 * base.refresh, 0))
        for refresh, expected in rivals:
            twice = curve(replace(base, refresh=refresh, expect_loss=expected))
            print(
                f"  twice, refresh {refresh}, expecting {expected}%: "
                f"{at_rate(twice, coded.kbps):.2f}; "
                f"BD-rate {bd_rate(twice, ours) or float('nan'):.1f}%",
                flush=True,
            )


def main() -> None:
    studies = {"references": references, "descriptions": descriptions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("clips", nargs="+")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--refresh", type=int, default=24)
    args = parser.parse_args()
    kernels.set_threads(1)
    for name in args.clips:
        with open_source(name, gray=True) as source:
            clip = Clip(source.name, source.format, list(source))
        settings = settings_for(clip.video, QP, mode=Mode.ONE_WAY, refresh=args.refresh)
        studies[args.study](clip, settings, args.seeds)


if __name__ == "__main__":
    main()
