"""The values that pass between the protocol and the decoder. docs/formats defines them."""

from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.transport.protocol.stats import UDP_HEADER_BYTES, Stats

Planes: TypeAlias = tuple[NDArray[np.uint8], ...]
"""A picture: (Y,) or (Y, Cb, Cr)."""


@dataclass(frozen=True)
class StreamInfo:
    """What a camera says of itself in HELLO."""

    width: int
    height: int
    colour: bool
    qp: int
    rate: Fraction = Fraction(15)
    full_range: bool = False
    mtu: int = 1200
    build_id: int = 0
    name: str = ""
    overlap: bool = False  # it can hold two slices
    bitrate: int = 0  # its budget in bits a second, or 0 for none
    profile: bytes = b""  # empty for the live profile; else another's number and its settings
    private: bool = False  # with feedback: it sends regions of its picture apart
    version: int = 1  # of the live protocol. The rest are of version 2
    latency_s: float = 0.0  # how long its frames wait for its radio
    heartbeat_s: float = 0.0  # how long it stays silent with nothing to send
    ring: int = 0  # bytes that it has for frames that are not confirmed


CONTROL_LIMITS = {"qp": (0, 51), "bitrate": (100, 100_000_000), "frame_rate": (0.01, 1000)}


@dataclass
class Controls:
    """A user's wishes, which override the camera's own. They may be changed at any time."""

    qp: int | None = None
    bitrate: float | None = None  # bits a second, camera to host; 0 for no budget
    frame_rate: float | None = None  # the most frames a second to ask for
    noise_steering: bool = True  # whether to skip and quantise more under noise and flicker


@dataclass
class Conditions:
    """What a session knows of the link. It brings them up to date before each call it makes."""

    controls: Controls = field(default_factory=Controls)
    round_trip_s: float = 0.0
    bytes_received: int = 0  # a running total
    overhead_bytes: float = UDP_HEADER_BYTES  # on each packet: headers, framing and seal
    still_frames: int = 0  # a running total of those for which the camera sent nothing
    ring_share: float = 0.0  # of a sleeping camera's ring that waits to be decoded


@dataclass(frozen=True)
class Steering:
    """How the camera is to choose and quantise the blocks of one frame."""

    key: bool
    qp_changed: int
    qp_settled: int
    near_threshold: int
    far_threshold: int
    settle_age: int
    refresh_log2: int
    detail_gain_q6: int = 0  # of the signature's detail sums, which version 1 lacks
    border: bool = False  # code the blocks next to a change too; likewise
    opening: tuple["SyndromeAsk", ...] = ()  # answered with the header; counts are 16ths a block
    rest_s: float = 0.0  # from asking for the last frame until asking for this one
    overlap: bool = False  # ask for each slice before the one ahead of it is verified


@dataclass(frozen=True)
class Sizing:
    """How a camera that leads is to size the syndromes that it sends unasked."""

    stages: tuple[tuple[int, int], ...]  # each one's first and last band
    gains_q8: tuple[int, ...]  # bits for each unit of a stage's load
    margin_q3: int  # more bits for each unit of the length's square root


@dataclass(frozen=True)
class Plan:
    """The part of such a camera's standing orders that is the decoder's to choose."""

    steering: Steering
    qp_key: int
    sizing: Sizing
    rest_s: float  # from one coded frame to the next


CHECK_BYTES = 2
"""What the string of each piece starts with, before its syndrome."""


@dataclass(frozen=True)
class SentStage:
    """A stage as the camera cut and sized it. It has no pieces if all its indices are zero."""

    first_band: int
    last_band: int
    pieces: int
    length: int  # bytes of each piece's syndrome that came unasked
    strings: tuple[bytes, ...] = ()  # by piece: all that has come


@dataclass(frozen=True)
class Slice:
    """A slice header, with the change map resolved into the list of coded blocks."""

    steering: Steering
    number: int
    time_ms: int
    first_block: int
    block_count: int
    ends_frame: bool
    blocks: NDArray[np.int32]  # block numbers, by rank
    settled: NDArray[np.bool_]  # by rank: coded with qp_settled
    planes: tuple[int, ...]  # by band
    check: int
    map_bits: int  # length of the change map
    header_bits: int  # length of the whole header, map and check included
    opening: tuple["SyndromeAnswer | None", ...] = ()  # to steering.opening; None where empty
    # From a camera that leads:
    salt: int = 0  # the check's term for the slice before
    sent: tuple[SentStage, ...] = ()  # none if it comes in the plain code
    sizing: Sizing | None = None  # the orders behind those, if they are known


@dataclass(frozen=True)
class Codeword:
    """Bands first_band..last_band of the blocks whose rank is `piece` modulo `pieces`."""

    first_band: int
    last_band: int
    pieces: int = 1
    piece: int = 0


@dataclass(frozen=True)
class SyndromeAsk:
    codeword: Codeword
    check_bits: int
    offset: int
    count: int


@dataclass(frozen=True)
class PlainAsk:
    first_band: int
    last_band: int
    first_rank: int
    blocks: int


@dataclass(frozen=True)
class SyndromeAnswer:
    check: int
    bits: NDArray[np.uint8]  # one syndrome bit an element, from the ask's offset on


@dataclass(frozen=True)
class PlainAnswer:
    indices: NDArray[np.int16]  # (blocks asked for, 64) by position; zero outside the bands
    size_bits: int


Ask: TypeAlias = SyndromeAsk | PlainAsk
Answer: TypeAlias = SyndromeAnswer | PlainAnswer

Exchange: TypeAlias = Generator[list[Ask], list[Answer], NDArray[np.int16] | None]
"""Yields one round trip's asks and is sent their whole answers, in the same order.

Returns the slice's verified indices, (coded blocks, 64), or None if they fail the slice check.
"""


class SliceDecoder(Protocol):
    """What a session needs of a decoder. Neither of them does any I/O."""

    waits: bool
    """Whether `decode` may wait for other cameras, so that it must run in the session's thread."""

    effort: Any
    """The codec's `Effort`, which the session sets before each frame's first slice."""

    def plan(self, conditions: Conditions) -> Plan:
        """Choose the standing orders of a camera that leads."""

    def review(self, header: Slice, place: int) -> Iterable[SyndromeAsk]:
        """Return top-ups for the slice that waits so many places behind one that just missed."""

    def steer(self, key: bool, conditions: Conditions) -> Steering:
        """Choose the next frame's steering, for a camera that waits to be asked."""

    def decode(self, header: Slice) -> Exchange:
        """Recover one slice's indices."""

    def finish_frame(self) -> Planes:
        """Return the picture, once a frame's last slice is decoded."""


DecoderFactory: TypeAlias = Callable[[StreamInfo], SliceDecoder]


@dataclass(frozen=True)
class Stored:
    """What a recording keeps of a frame of a host-side profile. It is coded only if asked for."""

    code: Callable[[], bytes]
    stands_alone: bool = False
    refresh: Callable[[], bytes] | None = None  # a code for the same frame that does stand alone


class IndexRows(Protocol):
    """Indices by block, for a frame that may have come in part. A codec `Picture` is one."""

    @property
    def rows(self) -> NDArray[np.int16]: ...


VerifiedSlice: TypeAlias = tuple[Slice, NDArray[np.int16]]
Verified: TypeAlias = tuple[VerifiedSlice, ...] | IndexRows | Stored
"""What is certain of a frame, in the form that its stream has at hand."""


@dataclass(frozen=True, eq=False)
class Run:
    """One object for all the frames of a camera, until it restarts."""

    feedback: bool = True


@dataclass(frozen=True)
class DecodedFrame:
    """The host's picture for one frame that the camera captured."""

    planes: Planes
    number: int  # the camera's count, which starts again when the camera does
    time_ms: int  # capture time on the camera's clock; an estimate if concealed
    concealed: bool  # not coded or lost, wholly or in part
    key: bool
    size_bytes: int  # received since the last frame that was not concealed
    info: StreamInfo
    stats: Stats  # the session's running totals: one object, which goes on counting
    concealed_share: float = 0.0  # of the blocks, if a one-way frame is concealed only in part
    hidden: bool = False  # it has a private region, and this host lacks the key
    side_packets: tuple[bytes, ...] = field(default=(), repr=False)  # that region, still protected
    helped_by: Mapping[str, float] = field(default_factory=dict)  # estimated shares of bits saved
    verified: Verified | None = field(default=None, repr=False, compare=False)  # None if repeated
    run: Run = field(default_factory=Run, repr=False, compare=False)

    @property
    def repeated(self) -> bool:
        """Whether nothing of the frame came, so that `planes` is another frame's."""
        return self.concealed and not self.concealed_share

    @property
    def still(self) -> bool:
        """Whether the camera saw no change, and so sent nothing for this frame."""
        return isinstance(self.verified, tuple) and not self.verified


class StoredPlayer(Protocol):
    def read(self, code: bytes) -> tuple[Planes, bool]:
        """Return the next frame, and whether it is whole. Raises `MalformedPacket`."""
