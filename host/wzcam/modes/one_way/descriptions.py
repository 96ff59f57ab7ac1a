"""What decoding two descriptions adds to decoding one stream."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wzcam.codec import kernels, transform
from wzcam.codec.arrays import Indices, Numbers
from wzcam.codec.indices import range_code
from wzcam.codec.scene import Scene
from wzcam.modes.one_way.kernels import OUTLINE
from wzcam.modes.one_way.packets import Blocks
from wzcam.transport.protocol.layout import BANDS, positions


def joined(packets: Sequence[Blocks]) -> list[Blocks]:
    """Return two descriptions' packets by place, less the outlines of blocks that came in full."""
    full = np.concatenate([packet.coded[packet.classes != OUTLINE] for packet in packets])
    joined = []
    for packet in sorted(packets, key=lambda packet: (packet.first, packet.link)):
        kept = (packet.classes != OUTLINE) | ~np.isin(packet.coded, full)
        coded, classes, indices = packet.coded[kept], packet.classes[kept], packet.indices[kept]
        joined.append(replace(packet, coded=coded, classes=classes, indices=indices))
    return joined


def keep_guesses(scene: Scene, blocks: Numbers, qp: int, rows: Indices) -> None:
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
