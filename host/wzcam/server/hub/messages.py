"""What a hub and a worker say to each other. Packets go as bare tuples and bytes, for speed."""

from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from wzcam.codec.effort import Effort
from wzcam.modes.viewing import Viewing
from wzcam.server.hub.settings import Archive
from wzcam.transport.protocol.stats import UDP_HEADER_BYTES, Stats
from wzcam.transport.protocol.types import Controls, StreamInfo

if TYPE_CHECKING:
    from wzcam.codec.multiview.feed import Shared
    from wzcam.codec.multiview.pairing import Offer, Wish


class View(StrEnum):
    """What can be watched of a camera."""

    PICTURE = "picture"
    SIDE_INFORMATION = "side-information"
    SKIP_MAP = "skip-map"
    BITS = "bits"
    H264 = "h264"


@dataclass(frozen=True)
class Job:
    """A worker's first message."""

    camera_id: str
    controls: Controls
    threads: int = 1
    output: str | None = None
    output_is_new: bool = True  # so an old file of that name is moved aside
    record: str | None = None
    archive: Archive | None = None
    segment_bytes: int | None = None
    push: str | None = field(default=None, repr=False)
    viewing: Viewing = field(default_factory=Viewing)
    multiview: bool = False
    header_bytes: int = UDP_HEADER_BYTES  # that its link adds to a packet
    expects_views: bool = False  # another camera has called before it
    stream_ids: range = range(1, 1 << 16)  # that no other worker gives to a stream
    token: int = 0  # for its first stream, if an earlier worker has welcomed the camera with it
    pause_s: float = 0.0  # for which a stream that has fallen silent is kept, in case it carries on


@dataclass(frozen=True)
class Report:
    """Sent every second, and on ending. A worker that stops sending them is replaced."""

    info: StreamInfo | None
    stats: Stats
    cpu_s: float
    seconds: float  # from the first frame to the latest
    outputs: list[Path]
    one_way: bool  # it takes no replies
    last: bool = False
    paused: bool = False  # its camera has fallen silent, and may yet carry on
    help_now: dict[str, float] = field(default_factory=dict)  # shares of bits saved, by helper
    help_so_far: dict[str, float] | None = None  # None unless it is decoded jointly
    output_fault: str = ""  # why its recording or video is not being written just now
    unrecorded_frames: int = 0
    unwritten_frames: int = 0  # that its video lacks
    effort: Effort = Effort.DEFAULT
    busy_s: float = 0.0  # of wall time, in which it was not waiting for its camera


@dataclass(frozen=True)
class Piece:
    """An image, or a frame's worth of MPEG-TS."""

    view: View
    data: bytes
    number: int  # the camera's count of frames
    key: bool = True  # a viewer can start here
    opens: bool = False  # it is an MPEG-TS muxer's first, whose times and counters start afresh


@dataclass(frozen=True)
class Note:
    """A line for the log."""

    text: str
    is_problem: bool = True  # the page shows it too, until the stream ends


Arrival: TypeAlias = tuple[bytes, int]
"""A camera's packet, and the bytes that seal and framing added to it."""

ToWorker: TypeAlias = "Job | Arrival | Controls | frozenset[View] | Offer"
ToHub: TypeAlias = "bytes | Report | Piece | Note | Wish | Shared"
