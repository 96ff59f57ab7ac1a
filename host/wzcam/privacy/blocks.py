"""Where a frame's private blocks lie, and the code of a side packet's body."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wzcam.privacy.packets import Flag, Geometry, Part
from wzcam.protocol.bits import BitReader, MalformedPacket
from wzcam.protocol.kernels import plain_states, read_plain_block
from wzcam.protocol.layout import BANDS, BlockLayout
from wzcam.recording import range_code
from wzcam.recording.range_code import Rows

layout_of = lru_cache(maxsize=2)(BlockLayout)


@lru_cache(maxsize=4)
def private_blocks(geometry: Geometry) -> NDArray[np.int32]:
    """Return the block numbers, by place."""
    found = []
    for plane, grid in enumerate(layout_of(geometry.width, geometry.height, geometry.colour).grids):
        inside, scale = np.zeros(grid.shape, bool), 2 if geometry.colour and not plane else 1
        for left, top, right, bottom in geometry.boxes:
            inside[scale * top : scale * bottom, scale * left : scale * right] = True
        found.append(grid[inside])
    return np.concatenate(found)


def read_body(part: Part, body: bytes) -> tuple[list[int], Rows]:
    """Return the places of the coded blocks, and a row for each as in a recording's picture."""
    data, reader, states = np.frombuffer(body, np.uint8), BitReader(body), plain_states()
    # Only zeros follow the last block, and every block has a 1.
    end = 8 * len(body.rstrip(b"\0"))
    if end:
        end -= (data[end // 8 - 1].item() & -data[end // 8 - 1].item()).bit_length() - 1
    places, rows = [], []
    place, dc, total = part.first, 0, len(private_blocks(part.geometry))
    while reader.position < end:
        place += reader.eg(0)
        settled = Flag.KEY in part.flags or bool(reader.u(1))
        row = np.zeros(range_code.ROW, np.int16)
        reader.position = read_plain_block(data, reader.position, 0, 64, states, dc, row)
        if place >= total or not 0 <= reader.position <= 8 * len(body):
            raise MalformedPacket("a private block does not decode")
        row[range_code.QP] = part.settled_qp if settled else part.qp
        row[range_code.SETTLED], row[range_code.BANDS], row[range_code.CODED] = settled, BANDS, 1
        places.append(place)
        rows.append(row)
        place, dc = place + 1, int(row[0])
    return places, np.array(rows, np.int16).reshape(-1, range_code.ROW)
