"""A base's packets, with their erasure code."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.planes import RGB565, ceil_div
from wzcam_target import Settings
from wzcam_target.layers import LayerSetup

GROUP = 64


@cache
def _powers() -> list[int]:
    """Return the powers of 2 in GF(256)."""
    powers = [1]
    while len(powers) < 255:
        powers.append(2 * powers[-1] ^ (0x11D if powers[-1] >= 128 else 0))
    return powers


def _divided(data: bytes, divisor: int) -> bytes:
    powers = _powers()
    shift = powers.index(divisor)
    table = bytes(value and powers[powers.index(value) - shift] for value in range(256))
    return data.translate(table)


def base_pieces(settings: Settings, setup: LayerSetup, base: bytes, time: int) -> Iterator[bytes]:
    count = ceil_div(len(base), settings.mtu - 30)
    size = ceil_div(len(base), count)
    pieces = {index: base[index * size :][:size] for index in range(count)}
    groups = 2 ** (ceil_div(count, GROUP) - 1).bit_length()
    for extra in range(groups * ceil_div(ceil_div(count, groups) * setup.base_parity_q4, 16)):
        total = np.zeros(size, np.uint8)
        for column, index in enumerate(range(extra % groups, count, groups)):
            term = _divided(pieces[index], (GROUP + extra // groups) ^ column)
            total[: len(term)] ^= np.frombuffer(term, np.uint8)
        pieces[GROUP * groups + extra] = total.tobytes()
    full_range = settings.full_range or settings.pixel_format in RGB565
    for index, data in pieces.items():
        out = Writer()
        for bits, value in (
            *((11, settings.width), (11, settings.height), (1, settings.colour), (1, full_range)),
            *((6, settings.qp), (3, setup.layers), (20, len(base)), (11, size)),
            *((16, settings.rate[0]), (16, settings.rate[1]), (32, time), (16, index)),
        ):
            out.u(bits, value)
        yield out.packet() + data
