"""Fits the table by which a camera with no feedback sizes its syndromes.

    python -m research.training.one_way_rates CLIP_FOLDER

The result belongs in docs/formats/one-way-1.md and in each encoder.
"""

import argparse
from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from research.training import corpus
from wzcam.codec.effort import Effort
from wzcam.codec.model import Mixture
from wzcam.codec.networks import networks_for
from wzcam.codec.predictor import SlicePredictor, compose_frame
from wzcam.codec.scene import Scene
from wzcam.codec.syndrome import list_decode
from wzcam.modes.one_way.decoder import label_ratios, merge
from wzcam.modes.one_way.packets import STAGES, Blocks, read_packet
from wzcam.transport.protocol.codewords import slot_count, syndrome_order
from wzcam.transport.protocol.layout import BlockLayout, positions
from wzcam.transport.protocol.types import Planes
from wzcam_hil.reference.policy import INTRA_LEVEL
from wzcam_hil.reference.signature import DETAIL_GAIN, signatures
from wzcam_hil.reference.slices import planes_of
from wzcam_hil.reference.syndrome import label_bits, syndrome
from wzcam_hil.reference.transform import BANDS
from wzcam_target import Encoder, Mode, Settings

Table = NDArray[np.float64]

LOST_FRAMES = 0.08  # the share dropped, so that some syndromes work from an older picture
WILD_LEVEL = 8  # the level of change from which a block counts as unpredictable
WILD_SHARE = 1 / 4  # a frame with a larger share of such blocks has no syndromes
LAYOUT = BlockLayout(corpus.WIDTH, corpus.HEIGHT, colour=False)


def stored_packets(frames: list[Planes], qp: int) -> Iterator[list[Blocks]]:
    """A stored stream codes the same blocks as a live one, and hides none of their indices."""
    encoder = Encoder(Settings(corpus.WIDTH, corpus.HEIGHT, qp=qp, mode=Mode.STORED, refresh=12))
    for number, planes in enumerate(frames):
        encoder.submit(planes[0].tobytes(), number, 0)
        packets = map(read_packet, iter(lambda: encoder.poll(0), None))
        yield [packet for packet in packets if isinstance(packet, Blocks)]


def codewords(frames: list[Planes], qp: int, rng: np.random.Generator) -> Iterator[Table]:
    """Yield for each its stage, the four terms that the camera sums, and the bits it needs."""
    scene, kept = Scene(LAYOUT), np.zeros((LAYOUT.count, 4))
    for planes, packets in zip(frames, stored_packets(frames, qp), strict=True):
        header, indices = merge(packets)
        pixels = planes[0].reshape(-1, 8, corpus.WIDTH // 8, 8).swapaxes(1, 2).reshape(-1, 8, 8)
        now = signatures(pixels.astype(float), DETAIL_GAIN)[header.blocks]
        distance = ((now - kept[header.blocks]) ** 2).sum(1) / 2 ** ((qp - 4) / 3)
        level = np.floor(np.log2(32 * distance + 1e-9)).clip(0)
        kept[header.blocks] = now
        if not len(indices) or (scene.frames and rng.random() < LOST_FRAMES):
            continue

        ranks = np.flatnonzero(~header.settled & (level < INTRA_LEVEL))
        sent = ranks[np.argsort(LAYOUT.row[header.blocks[ranks]] % 2, kind="stable")]
        wild = np.count_nonzero(level >= WILD_LEVEL) > WILD_SHARE * LAYOUT.count
        moving = len(sent) > LAYOUT.count / 4 and not wild
        parts = np.array_split(sent, rng.choice([2, 3, 8])) if moving else []
        predictor = SlicePredictor(header, scene, networks_for(Effort.DEFAULT))
        predictor.absorb(predictor.predict(positions(0, 0)), indices[:, :1])
        for stage, bands in enumerate(STAGES):
            wanted = positions(*bands)
            mixture, q = predictor.predict(wanted), indices[:, wanted]
            size = (2 * (q != 0) + np.ceil(np.log2(np.abs(q) + 1))).sum(1)
            terms = np.stack([np.ones(len(q)), level, size, size * level], axis=1)
            for part in parts[:2]:
                if needed := shortest_syndrome(mixture, part, indices[part].astype(np.int64)):
                    yield np.array([stage, *terms[part].sum(0), needed])
            predictor.absorb(mixture, q)
        compose_frame(scene, [predictor.finish()])


def shortest_syndrome(mixture: Mixture, ranks: np.ndarray, indices: np.ndarray) -> int | None:
    """Return the fewest bits from which the real decoder finds the blocks, if any are enough."""
    by_band = [planes_of(indices[:, band]) for band in BANDS]
    covered = range(64)[mixture.wanted]
    sent = np.array(syndrome(indices, covered, by_band) or [], np.uint8)
    if not sent.size:
        return None
    planes = np.repeat(np.array(by_band, np.int32), [len(band) for band in BANDS])
    ratios = label_ratios(mixture, ranks, planes)
    errors = (label_bits(indices, covered, by_band) ^ (ratios.ravel() < 0)).astype(np.uint32)

    def decodes(count: int) -> bool:
        flips, found = list_decode(ratios, sent[:count], syndrome_order(slot_count(ratios.size)))
        wrong = int(np.bitwise_or.reduce(flips ^ -errors))
        return bool(~wrong & found)

    counts = range(8, sent.size, 8)
    at = bisect_left(counts, True, key=decodes)
    return counts[at] if at < len(counts) else None


def fit(terms: Table, needed: Table, share: float) -> Table:
    """Return weights, none negative, that give enough bits for this share of the codewords."""
    relative = terms / needed[:, None]
    found: Table = np.zeros(terms.shape[1])
    # Quantile regression of the relative error, by reweighted least squares.
    for _ in range(300):
        error = 1 - relative @ found
        root = np.sqrt(np.where(error > 0, share, 1 - share) / np.maximum(np.abs(error), 1e-3))
        found = np.linalg.lstsq(relative * root[:, None], root)[0].astype(np.float64)
    if found.min() >= 0:
        return found
    worst = int(found.argmin())
    return np.insert(fit(np.delete(terms, worst, axis=1), needed, share), worst, 0)


def gather(folder: Path, snippets: int) -> Table:
    rng = np.random.default_rng(0)
    chosen = islice(corpus.snippets(corpus.load_clips(folder), rng), snippets)
    return np.array(
        [row for frames in chosen for row in codewords(frames[:12], int(rng.integers(24, 41)), rng)]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--snippets", type=int, default=120)
    parser.add_argument("--share", type=float, default=0.98, help="of codewords that are to decode")
    args = parser.parse_args()
    measured = gather(args.folder, args.snippets)
    for stage in range(len(STAGES)):
        rows = measured[measured[:, 0] == stage, 1:]
        found = fit(rows[:, :4], rows[:, 4], args.share)
        spent = (rows[:, :4] @ found).sum() / rows[:, 4].sum()
        table = np.rint(found * 256).astype(int).tolist()
        print(f"stage {stage}: {table}, {spent:.2f} times the need of {len(rows)} codewords")


if __name__ == "__main__":
    main()
