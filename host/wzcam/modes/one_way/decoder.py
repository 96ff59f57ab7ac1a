"""Makes a picture of whichever of a frame's packets arrived."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wzcam.codec import concealment, kernels, transform
from wzcam.codec.arrays import Indices, Numbers
from wzcam.codec.effort import Effort
from wzcam.codec.indices import range_code
from wzcam.codec.indices.pictures import Picture
from wzcam.codec.loop_filter import Unfiltered
from wzcam.codec.model import Mixture
from wzcam.codec.motion_search import MOST_BLOCKS
from wzcam.codec.networks import networks_for
from wzcam.codec.predictor import SlicePredictor, compose_frame
from wzcam.codec.scene import Scene
from wzcam.codec.syndrome import Attempt, decode_attempts
from wzcam.modes.one_way.kernels import INTRA, OUTLINE, OUTLINE_POSITIONS, SETTLED, SYNDROME
from wzcam.modes.one_way.long_term import LongTerm
from wzcam.modes.one_way.packets import CHECK_BITS, STAGES, Blocks, Codeword, Coverage
from wzcam.transport.protocol.layout import BANDS, BlockLayout, positions
from wzcam.transport.protocol.types import Planes, Slice, Steering, StreamInfo


@dataclass(frozen=True)
class Decoded:
    planes: Planes
    concealed_share: float  # of the blocks: those that do not rest on verified indices
    verified: Picture


class OneWayDecoder:
    """One stream's decoder. A stage that does not decode is left to the model's prediction."""

    effort = Effort.DEFAULT
    """It may be changed between any two frames."""

    def __init__(
        self, info: StreamInfo, method: str = concealment.DEFAULT, long_term: bool = True
    ) -> None:
        self._scene = Scene(BlockLayout(info.width, info.height, info.colour))
        self._conceal = concealment.METHODS[method]
        self._coverage = Coverage(info)
        self._long_term = LongTerm(self._scene) if long_term else None

    def decode(self, packets: Sequence[Blocks]) -> Decoded:
        """Take one frame's packets, which overlap only if they are of two descriptions."""
        scene, lost = self._scene, self._coverage.start_frame(packets)
        if packets[0].link is not None:
            packets = _join_descriptions(packets)
        rows = np.zeros((scene.outside, range_code.ROW), np.int16)
        if self._long_term:
            self._long_term.offer_for_prediction()
        seen = _without(scene, lost) if len(lost) else scene
        slices = [self._decode_group(group, seen, rows) for group in _groups(packets)]
        is_coded = rows[:, range_code.CODED] > 0
        planes = compose_frame(scene, slices, partial(self._fill, lost, is_coded))
        coded = np.flatnonzero(is_coded).astype(np.int32)
        verified = rows[coded, range_code.BANDS] == BANDS
        self._coverage.renew(coded, verified)
        if self._long_term:
            self._long_term.learn(coded, verified, rows[coded, range_code.SETTLED] > 0)
        if packets[0].link is not None:
            _keep_guesses(scene, np.union1d(lost, coded[~verified]), packets[0].qps[0], rows)
        return Decoded(planes, self._coverage.concealed_share, Picture(rows))

    def _fill(self, lost: Numbers, is_coded: np.ndarray) -> None:
        if len(lost):
            self._conceal(self._scene, lost)
        if self._long_term:
            stale = self._long_term.left_behind(lost, is_coded, self._coverage.after_gap)
            if len(stale):
                self._long_term.conceal(stale)

    def _decode_group(self, packets: list[Blocks], scene: Scene, rows: Indices) -> Unfiltered:
        """Predict the packets' blocks together, and put what is verified of them in `rows`."""
        header, indices = merge(packets)
        numbers, settled = header.blocks, header.settled
        ranks = [np.searchsorted(numbers, p.coded[p.classes == SYNDROME]) for p in packets]
        whole = np.isin(numbers, np.concatenate([p.coded[_is_whole(p.classes)] for p in packets]))
        outline = np.isin(numbers, np.concatenate([p.coded[p.classes == OUTLINE] for p in packets]))
        predictor = SlicePredictor(header, scene, networks_for(self.effort))
        predictor.calibrates = False  # some of its indices are missing, and are then guessed
        predictor.absorb(predictor.predict(positions(0, 0)), indices[:, :1])

        bands = np.full(len(numbers), BANDS, np.int16)
        for stage, (first, last) in enumerate(STAGES):
            wanted = positions(first, last)
            mixture = predictor.predict(wanted)
            sent = [(p, r) for p, r in zip(packets, ranks, strict=True) if p.codewords[stage]]
            attempts = [_attempt(p.codewords[stage], mixture, r, p) for p, r in sent]
            missing = ~(whole | outline & (wanted.stop <= OUTLINE_POSITIONS))
            for packet, chosen in zip(packets, ranks, strict=True):
                missing[chosen] &= packet.codewords[stage] is not None
            for (_, chosen), found in zip(
                sent, decode_attempts(attempts, self.effort), strict=True
            ):
                if found is not None:
                    indices[chosen, wanted], missing[chosen] = found, False
            bands[missing] = np.minimum(bands[missing], first)
            predictor.absorb(mixture, indices[:, wanted])
            if missing.any():
                predictor.guess(mixture, np.flatnonzero(missing))

        kept = np.arange(64) < np.array([positions(0, band).stop for band in range(BANDS)])[:, None]
        rows[numbers, :64] = indices * kept[bands - 1]
        rows[numbers, range_code.QP] = np.take(packets[0].qps, settled)
        rows[numbers, range_code.SETTLED], rows[numbers, range_code.CODED] = settled, 1
        rows[numbers, range_code.BANDS] = bands
        return predictor.finish()


def _is_whole(classes: np.ndarray) -> np.ndarray:
    return np.asarray((classes == INTRA) | (classes == SETTLED))


def _groups(packets: Sequence[Blocks]) -> Iterator[list[Blocks]]:
    group: list[Blocks] = []
    blocks = 0
    for packet in packets:
        if group and blocks + len(packet.coded) > MOST_BLOCKS:
            yield group
            group, blocks = [], 0
        if len(packet.coded):
            group.append(packet)
            blocks += len(packet.coded)
    if group:
        yield group


def _without(scene: Scene, lost: Numbers) -> Scene:
    """Return a view in which lost blocks lie outside the picture, so they do not pass for still."""
    view = copy.copy(scene)
    gone = np.isin(scene.around, lost)
    view.around = np.where(gone, scene.outside, scene.around)
    view.around_or_self = np.where(gone, scene.around[:, :1], scene.around_or_self)
    view.on_edge = scene.on_edge | gone[:, 1:5].any(1)
    return view


def merge(packets: list[Blocks]) -> tuple[Slice, Indices]:
    """Return packets of one frame as the slice that the predictor takes, with the plain indices."""
    coded = np.concatenate([packet.coded for packet in packets])
    classes = np.concatenate([packet.classes for packet in packets])
    # Of a block that is in both descriptions, the copy with the most plain indices is taken.
    order, first = np.lexsort((~_is_whole(classes), coded)), packets[0]
    order = order[np.diff(coded[order], prepend=-1) > 0]
    counts = [sum(p.count for p in packets if p.link == link) for link in (None, 0, 1)]
    header = Slice(
        steering=Steering(False, *first.qps, 0, 0, 0, 0),
        number=first.number,
        time_ms=first.time_ms,
        first_block=0,
        block_count=max(*counts, len(order)),
        ends_frame=True,
        blocks=coded[order],
        settled=classes[order] == SETTLED,
        planes=(),
        check=0,
        map_bits=0,
        header_bits=0,
    )
    return header, np.concatenate([packet.indices for packet in packets])[order]


def label_ratios(mixture: Mixture, ranks: np.ndarray, planes: Numbers) -> Indices:
    """Return the label ratios of one packet's syndrome blocks, which have planes of their own."""
    columns = np.resize(ranks, -(-len(ranks) // kernels.TILE) * kernels.TILE)
    own = Mixture(mixture.wanted, mixture.parameters.take(columns, axis=-1))
    return own.label_ratios(planes[mixture.wanted])[0][: len(ranks)]


def _attempt(
    codeword: Codeword | None, mixture: Mixture, ranks: np.ndarray, packet: Blocks
) -> Attempt:
    assert codeword is not None
    ratios, wanted = label_ratios(mixture, ranks, packet.planes), mixture.wanted
    planes = packet.planes[wanted]
    return Attempt(ratios, codeword.bits, planes, wanted.start, codeword.check, CHECK_BITS)


def _join_descriptions(packets: Sequence[Blocks]) -> list[Blocks]:
    """Return two descriptions' packets by place, less the outlines of blocks that came in full."""
    full = np.concatenate([packet.coded[packet.classes != OUTLINE] for packet in packets])
    joined = []
    for packet in sorted(packets, key=lambda packet: (packet.first, packet.link)):
        kept = (packet.classes != OUTLINE) | ~np.isin(packet.coded, full)
        coded, classes, indices = packet.coded[kept], packet.classes[kept], packet.indices[kept]
        joined.append(replace(packet, coded=coded, classes=classes, indices=indices))
    return joined


def _keep_guesses(scene: Scene, blocks: Numbers, qp: int, rows: Indices) -> None:
    """Put guessed blocks in `rows` as they are shown, one band short so that none passes for sound.

    A recording's player conceals nothing, and with one link of two, much of a frame is a guess.
    """
    picture, stop = scene.picture, positions(0, BANDS - 2).stop
    columns = (len(blocks) // kernels.TILE + 1) * kernels.TILE
    found = picture.coefficients(picture.origins[blocks], columns)[:stop, : len(blocks)].T
    rounded = np.floor(np.abs(found) / transform.steps(qp)[:stop] + transform.ROUNDING[:stop])
    rows[blocks] = 0
    rows[blocks, :stop] = np.copysign(rounded, found)
    rows[blocks, range_code.QP], rows[blocks, range_code.CODED] = qp, 1
    rows[blocks, range_code.BANDS] = BANDS - 1
