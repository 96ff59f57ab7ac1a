"""From a part's packets to verified indices. Each packet is one codeword, and stands alone."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Indices, Numbers
from wzcam.codec.model import Mixture
from wzcam.codec.syndrome import Attempt, decode_attempts
from wzcam.modes.layers.grid import Grid
from wzcam.modes.layers.packets import Enhancement
from wzcam.transport.protocol.bits import BitReader, MalformedPacket
from wzcam.transport.protocol.codewords import MAX_LABEL_BITS, slot_count, syndrome_order
from wzcam.transport.protocol.kernels import plain_states, read_plain_block
from wzcam.transport.protocol.layout import BAND_STARTS, BANDS

LOST, SKIPPED, CODED = range(3)
CHECK_BITS = 32
"""With 32 candidates in each of three attempts, passes one failed codeword in 4 x 10^7."""

_MOST_PLANES = 13
_MOST_BLOCKS = 512


@dataclass(frozen=True)
class Verified:
    """What is certain of one part of a frame."""

    states: NDArray[np.uint8]  # by block
    indices: Indices  # (block, position); zero unless the block is CODED


def verify(packets: Iterable[Enhancement], grid: Grid, mixture: Mixture) -> Verified:
    verified = Verified(np.full(grid.count, LOST, np.uint8), np.zeros((grid.count, 64), np.int16))
    for packet in packets:
        with suppress(MalformedPacket):  # its blocks stay lost, and count as concealed
            blocks = grid.order[packet.first_place :][: packet.places]
            if len(blocks) < packet.places:
                continue
            reader = BitReader(packet.body)
            coded = blocks[_coded(reader, len(blocks))] if packet.part.is_between else blocks
            if len(coded) > _MOST_BLOCKS:
                continue
            if reader.u(1):
                indices = _read_plain(packet.body, reader.position, len(coded))
            else:
                indices = _decode(packet.body, reader, coded, mixture)
            verified.states[blocks] = SKIPPED
            verified.states[coded] = LOST if indices is None else CODED
            verified.indices[coded] = 0 if indices is None else indices
    return verified


def label_ratios(mixture: Mixture, blocks: NDArray[np.intp], planes: Numbers) -> Iterator[Indices]:
    """Yield the model's ratios, and then those of two variants to retry a failed codeword with."""
    whole_tiles = np.resize(blocks, -(-len(blocks) // kernels.TILE) * kernels.TILE)
    for variant in (np.asarray, _narrower, _sparser):
        parameters = variant(mixture.parameters.take(whole_tiles, 3))
        yield Mixture(mixture.wanted, parameters).label_ratios(planes)[0][: len(blocks)]


def _narrower(parameters: Floats) -> Floats:
    parameters[2] *= 0.75
    return parameters


def _sparser(parameters: Floats) -> Floats:
    """Expect the last band to be mostly zero, as in a source that has been JPEG."""
    weights, means, scales = parameters[:, :, BAND_STARTS[-2] :]
    mean = (weights * means).sum(0)
    scale = (weights * (scales + np.abs(means - mean) / 2)).sum(0)
    weights[0], weights[1], weights[2] = 0.8, 0.14, 0.06
    means[0], means[1:] = 0, mean
    scales[0], scales[1], scales[2] = 0.08, scale, 2.5 * scale
    return parameters


def _coded(reader: BitReader, places: int) -> list[int]:
    coded, place = [], reader.eg(0)
    while place < places:
        coded.append(place)
        place += 1 + reader.eg(0)
    return coded


def _read_plain(body: bytes, at: int, blocks: int) -> Indices | None:
    data, states, dc = np.frombuffer(body, np.uint8), plain_states(), 0
    indices = np.zeros((blocks, 64), np.int16)
    for row in indices:
        at = read_plain_block(data, at, 0, 64, states, dc, row)
        if not 0 <= at <= 8 * len(body):
            raise MalformedPacket("a block's plain code is malformed")
        dc = int(row[0])
    return indices


def _decode(
    body: bytes, reader: BitReader, blocks: NDArray[np.intp], mixture: Mixture
) -> Indices | None:
    planes = np.repeat([reader.u(4) for _ in range(BANDS)], np.diff(BAND_STARTS)).astype(np.int32)
    label_bits = int(planes.sum()) * len(blocks)
    if planes.max() > _MOST_PLANES or label_bits > MAX_LABEL_BITS:
        raise MalformedPacket("a codeword is too long")
    if not label_bits:
        return np.zeros((len(blocks), 64), np.int16)
    check, length = reader.u(CHECK_BITS), syndrome_order(slot_count(label_bits)).size
    syndrome = np.unpackbits(np.frombuffer(body, np.uint8))[reader.position :][:length]
    for ratios in label_ratios(mixture, blocks, planes):
        (indices,) = decode_attempts([Attempt(ratios, syndrome, planes, 0, check, CHECK_BITS)])
        if indices is not None:
            return indices
    return None
