"""One frame through the classic profile's camera and decoder, with a given side information."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers.classic.coded_frame import CodedFrame
from wzcam.papers.classic.codewords import lay_out
from wzcam.papers.classic.estimate import rebuilt
from wzcam.papers.classic.frame_decoding import Fetcher, decode_frame
from wzcam.papers.classic.noise import NoiseModel
from wzcam.papers.classic.queries import Bits, Dialogue, Item, Result
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.stored import Verified
from wzcam.papers.schedules.axes import Fused
from wzcam.transport.protocol.stats import Effort
from wzcam.transport.protocol.types import Planes


@dataclass(frozen=True)
class Decoded:
    picture: Planes  # padded
    parity_bits: int  # with the raw planes that stand in for parity, but without the checks
    verified: Verified


def converse(dialogue: Dialogue[Result], read: Callable[[Item], Bits]) -> tuple[Result, int]:
    """Answer a host's queries, and count the bits that are not checks."""
    bits = 0
    try:
        queries = next(dialogue)
        while True:
            bits += sum(query.count for query in queries if query.account != "checks")
            queries = dialogue.send([read(q.item)[q.offset : q.offset + q.count] for q in queries])
    except StopIteration as end:
        return end.value, bits


class Decoder:
    """Its noise model adapts from frame to frame, as a stream's does."""

    def __init__(self, settings: ClassicSettings) -> None:
        self._settings = settings
        self._noise = NoiseModel(settings.qp)

    def decode(self, frame: CodedFrame, side: Interpolation) -> Decoded:
        fetcher = Fetcher(0, self._settings, Effort())
        dialogue = decode_frame(fetcher, frame.header, Fused(side), self._settings, self._noise)
        (picture, verified), bits = converse(dialogue, lambda item: frame.read(item[0], item[2]))
        return Decoded(picture, bits, verified)

    def again(self, frame: CodedFrame, first: Decoded, side: Interpolation) -> Planes:
        """Reconstruct the same bins from other side information, which costs no bits."""
        settings, verified = self._settings, first.verified
        bands = lay_out(settings, frame.header.ranges, verified.groups)
        return rebuilt(Fused(side), settings, deepcopy(self._noise), bands, verified.symbols)
