"""The live decoder, with other cameras' pictures as further hypotheses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wzcam.decoding.decoder import Decoder
from wzcam.protocol.types import Exchange, Planes, Slice, StreamInfo


@dataclass(frozen=True)
class View:
    """Another camera's decoded picture: of any size, and perhaps of another scene."""

    camera: str
    planes: Planes
    number: int  # that camera's frame count


class JointDecoder(Decoder):
    """`views` is called once a frame, with its first slice. No view is predicted from yet."""

    def __init__(self, info: StreamInfo, views: Callable[[Slice], Sequence[View]]) -> None:
        super().__init__(info)
        self._views = views
        self._help: dict[str, float] = {}

    def wanted(self) -> set[str] | None:
        """Return the cameras worth waiting for at the next frame, or None for any."""
        return None

    def help(self) -> dict[str, float]:
        """Return the share of bits that each camera offered is estimated to save."""
        return dict(self._help)

    def decode(self, header: Slice) -> Exchange:
        if header.first_block == 0:
            self._help |= {view.camera: 0.0 for view in self._views(header)}
        return super().decode(header)
