"""What a hub is to do, and the ids of its cameras, which are safe in paths, URLs and metrics."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from wzcam.modes.viewing import Viewing
from wzcam.transport.protocol.types import Controls

PLACEHOLDER = "{camera}"
_LONGEST_ID = 24
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")
MAX_CAMERAS = 32
SEGMENT_S = 600.0


@dataclass(frozen=True)
class CameraSettings:
    controls: Controls = field(default_factory=Controls)
    key: bytes | None = field(default=None, repr=False)
    push: str | None = field(default=None, repr=False)  # an RTSP URL, which may hold a password
    viewing: Viewing = field(default_factory=Viewing)


@dataclass(frozen=True)
class Archive:
    """A folder of recordings, with one folder a camera."""

    folder: Path
    segment_s: float = SEGMENT_S
    keep_bytes: int | None = None  # for all cameras together
    keep_s: float | None = None


@dataclass(frozen=True)
class HttpSettings:
    host: str
    port: int
    token: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class HubSettings:
    links: tuple[str, ...]
    defaults: CameraSettings = field(default_factory=CameraSettings)
    cameras: Mapping[str, CameraSettings] = field(default_factory=dict)  # by id
    insecure: bool = False
    max_cameras: int = MAX_CAMERAS
    once: bool = False
    output: str | None = None
    record: str | None = None
    archive: Archive | None = None
    http: HttpSettings | None = None
    ray: str | None = None
    multiview: bool = False

    def camera(self, camera_id: str) -> CameraSettings:
        return self.cameras.get(camera_id, self.defaults)


def camera_id(name: str) -> str:
    """Lower-case ASCII letters, digits and inner hyphens: `Café Door` gives `cafe-door`."""
    letters = unicodedata.normalize("NFKD", name).lower()
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    words = "-".join(re.findall("[a-z0-9]+", bare))[:_LONGEST_ID].rstrip("-")
    return f"{words}-camera" if _WINDOWS_DEVICES.fullmatch(words) else words or "camera"


def candidate_ids(name: str) -> Iterator[str]:
    """The ids for cameras that share a name, as boards do that were flashed without one."""
    first = camera_id(name)
    yield first
    yield from (f"{first}-{number}" for number in count(2))
