"""A frame's verified indices, between the decoder's slices and a record's body."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.indices import range_code
from wzcam.codec.indices.range_code import BANDS, CODED, QP, ROW, SETTLED, Rows
from wzcam.errors import BadRecord
from wzcam.transport.protocol import layout
from wzcam.transport.protocol.types import Slice, Steering, StreamInfo

Verified = tuple[Slice, NDArray[np.int16]]

_LONGEST_SLICE = 8192


@dataclass(frozen=True)
class Picture:
    rows: Rows  # one for each block of the frame, laid out as `range_code` says
    cuts: tuple[int, ...] = ()  # the first block of each slice after the first

    @classmethod
    def of_slices(cls, slices: Sequence[Verified], blocks: int) -> "Picture":
        rows = np.zeros((blocks, ROW), np.int16)
        for header, indices in slices:
            coded, steering = header.blocks, header.steering
            rows[coded, :64] = indices
            rows[coded, QP] = np.where(header.settled, steering.qp_settled, steering.qp_changed)
            rows[coded, SETTLED] = header.settled
            rows[coded, BANDS], rows[coded, CODED] = layout.BANDS, 1
        return cls(rows, tuple(header.first_block for header, _ in slices[1:]))

    def is_whole(self, key: bool) -> bool:
        """Say whether all that the camera coded was verified."""
        bands = self.rows[:, BANDS]
        return bool(np.all((bands if key else bands[self.rows[:, CODED] > 0]) == layout.BANDS))

    def slices(self, key: bool, number: int, time_ms: int) -> Iterator[Verified]:
        """Yield what `Decoder.replay` takes: the camera's own slices, where there were such."""
        for start, stop in zip((0, *self.cuts), (*self.cuts, len(self.rows)), strict=True):
            for blocks in self._groups(start + np.flatnonzero(self.rows[start:stop, CODED])):
                rows = self.rows[blocks]
                settled = rows[:, SETTLED] > 0
                qps = int(rows[settled.argmin(), QP]), int(rows[settled.argmax(), QP])
                indices = np.ascontiguousarray(rows[:, :64])
                header = Slice(
                    steering=Steering(key, *qps, 0, 0, 0, 0),
                    number=number,
                    time_ms=time_ms,
                    first_block=start,
                    block_count=stop - start,
                    ends_frame=stop == len(self.rows),
                    blocks=blocks.astype(np.int32),
                    settled=settled,
                    planes=_planes(indices),
                    check=0,
                    map_bits=0,
                    header_bits=0,
                )
                yield header, indices

    def _groups(self, blocks: NDArray[np.intp]) -> Iterator[NDArray[np.intp]]:
        # A slice has one qp for its settled blocks and one for the others.
        qps, settled = self.rows[blocks, QP], self.rows[blocks, SETTLED] > 0
        fits = all(len(np.unique(qps[chosen])) <= 1 for chosen in (settled, ~settled))
        for group in [blocks] if fits else [blocks[qps == qp] for qp in np.unique(qps)]:
            for start in range(0, len(group), _LONGEST_SLICE):
                yield group[start : start + _LONGEST_SLICE]


def _planes(indices: NDArray[np.int16]) -> tuple[int, ...]:
    bands = (indices[:, layout.positions(band, band)] for band in range(layout.BANDS))
    return tuple(
        max(int(band.max()), ~int(band.min())).bit_length() + 1 if band.any() else 0
        for band in bands
    )


class PictureCoder:
    """Writes or reads the pictures from one key frame or refresh up to the next."""

    def __init__(self, info: StreamInfo) -> None:
        blocks = layout.BlockLayout(info.width, info.height, info.colour).count
        self._latest = np.zeros((blocks, ROW), np.int16)
        self._cut = np.dtype(">u4" if layout.is_large(info.width, info.height) else ">u2")
        self._contexts = range_code.new_contexts()

    def refresh(self) -> Picture:
        """Return every block's latest indices."""
        rows = self._latest.copy()
        rows[:, CODED] = rows[:, SETTLED] = rows[:, BANDS] > 0
        return Picture(rows)

    def write(self, picture: Picture) -> bytes:
        data = np.empty(range_code.MOST_BYTES_PER_BLOCK * len(picture.rows), np.uint8)
        size = range_code.code_picture(data, True, self._contexts, picture.rows, self._latest)
        assert size > 0, "verified indices are always in range"
        cuts = np.array([len(picture.cuts), *picture.cuts], self._cut)
        return cuts.tobytes() + data[:size].tobytes()

    def read(self, body: bytes) -> Picture:
        """After a `BadRecord`, this coder is of no more use."""
        size = self._cut.itemsize
        start = size + size * int.from_bytes(body[:size], "big")
        if len(body) <= start:
            raise BadRecord("a picture is too short")
        cuts = tuple(np.frombuffer(body[size:start], self._cut).tolist())
        if np.diff([0, *cuts, len(self._latest)]).min() <= 0:
            raise BadRecord("a slice does not fit the frame")
        data, rows = np.frombuffer(body, np.uint8)[start:].copy(), np.zeros_like(self._latest)
        if range_code.code_picture(data, False, self._contexts, rows, self._latest) != len(data):
            raise BadRecord("a picture's code is invalid")
        return Picture(rows, cuts)


def warm_up() -> None:
    """Compile now what the first frame would otherwise wait for."""
    coder = PictureCoder(StreamInfo(16, 16, colour=False, qp=0))
    coder.write(coder.refresh())
