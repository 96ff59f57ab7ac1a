"""What a hub is to do, whether that came from flags or from a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from wzcam.modes.viewing import Viewing
from wzcam.transport.protocol.types import Controls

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
