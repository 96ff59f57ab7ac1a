"""What a host makes of a stream, apart from how it steers the camera."""

from dataclasses import dataclass, field

from wzcam.codec.concealment import DEFAULT, METHODS
from wzcam.codec.effort import Effort
from wzcam.errors import WzcamError
from wzcam.transport.link.seal import checked_key


@dataclass(frozen=True)
class Viewing:
    concealment: str = DEFAULT  # the method that hides one-way losses
    privacy_key: bytes | None = field(default=None, repr=False)  # restores hidden regions
    layers: tuple[str, ...] | None = None  # of a layered stream, to take; None for all
    effort: Effort | None = None  # None to follow the host's load

    def __post_init__(self) -> None:
        if self.privacy_key is not None:
            checked_key(self.privacy_key)
        if self.layers:
            from wzcam.modes.layers.settings import Layers

            Layers.named(self.layers)
        if self.concealment not in METHODS:
            raise WzcamError(f"conceal by one of {', '.join(METHODS)}, not {self.concealment!r}")
