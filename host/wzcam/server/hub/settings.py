"""What a hub is to do, and the ids of its cameras, which are safe in paths, URLs and metrics."""

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from wzcam.modes.viewing import Viewing
from wzcam.transport.protocol.types import Controls

PLACEHOLDER = "{camera}"
NO_NAME = "camera"
_LONGEST_ID = 24
_DIGEST = 8  # hexadecimal digits
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")
MAX_CAMERAS = 32
SEGMENT_S = 600.0


@dataclass(frozen=True)
class CameraSettings:
    controls: Controls = field(default_factory=Controls)
    key: bytes | None = field(default=None, repr=False)
    push: str | None = field(default=None, repr=False)  # an RTSP URL, which may hold a password
    viewing: Viewing = field(default_factory=Viewing)
    name: str = ""  # as the settings file spells it, if its id loses letters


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
    words = "-".join(re.findall("[a-z0-9]+", _without_accents(name)))[:_LONGEST_ID].rstrip("-")
    return f"{words}-camera" if _WINDOWS_DEVICES.fullmatch(words) else words or NO_NAME


def spelling_of(name: str) -> str:
    """Return what tells names apart, which is all but case, spaces and ASCII punctuation."""
    folded = unicodedata.normalize("NFKC", name).lower()
    return "-".join(re.findall(r"(?:[a-z0-9]|[^\x00-\x7f\s])+", folded))


def loses_letters(name: str) -> bool:
    """Say whether `camera_id` drops more of the name than its accents."""
    return not _without_accents(spelling_of(name)).isascii()


def distinct_id(name: str) -> str:
    """Return an id that depends on the whole name, for one that cannot have its `camera_id`."""
    digest = hashlib.sha256(spelling_of(name).encode(errors="replace")).hexdigest()[:_DIGEST]
    return f"{camera_id(name)[: _LONGEST_ID - _DIGEST - 1].rstrip('-')}-{digest}"


def _without_accents(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).lower()
    return "".join(c for c in letters if not unicodedata.combining(c))
