"""A group's pictures, and the order in which each is made from two others."""

from collections.abc import Iterator

from wzcam import stills
from wzcam.classic.estimate import References
from wzcam.classic.opening import Opening, read_opening
from wzcam.classic.settings import ClassicSettings
from wzcam.classic.transform import padded
from wzcam.protocol.bits import MalformedPacket
from wzcam.protocol.types import Planes, StreamInfo
from wzcam.video import VideoFormat


def hierarchical_order(before: int, after: int) -> Iterator[tuple[int, int, int]]:
    """Yield each frame between two with its references: the middle one first."""
    if after - before > 1:
        middle = (before + after) // 2
        yield middle, before, after
        yield from hierarchical_order(before, middle)
        yield from hierarchical_order(middle, after)


class Group:
    """Places count the Wyner-Ziv frames from 0; the key frames are at -1 and at the end."""

    def __init__(
        self, data: bytes, info: StreamInfo, settings: ClassicSettings, last: "Group | None"
    ) -> None:
        self.opening: Opening
        earlier = last.opening if last else None
        self.opening, self.stands_alone = read_opening(data, info, settings, earlier)
        self._shapes = VideoFormat.of_stream(info).shapes
        try:
            self.key: Planes = padded(
                stills.decode(settings.key_codec, self.opening.key, self._shapes)
            )
        except stills.BadStill as error:
            raise MalformedPacket(f"a key frame cannot be decoded: {error}") from error
        self.stamps = [frame.stamp for frame in self.opening.frames] + [self.opening.stamp]
        self.pictures = {len(self.opening.frames): self.key}
        self._numbers = {place: stamp.number for place, stamp in enumerate(self.stamps)}
        if last and not self.stands_alone:
            self.pictures[-1], self._numbers[-1] = last.key, last.opening.stamp.number

    def work(self) -> Iterator[tuple[int, References]]:
        """Yield what to decode next. Its picture must be in `pictures` before the one after."""
        for place, before, after in hierarchical_order(-1, len(self.opening.frames)):
            start = self._numbers[before]
            passed, span = ((self._numbers[at] - start) % (1 << 32) for at in (place, after))
            position = min(max(passed / max(span, 1), 0.01), 0.99)
            yield place, References(self.pictures[before], self.pictures[after], position)

    def shown(self) -> list[Planes]:
        """Return the pictures in the order of capture, at their true size."""
        return [
            tuple(
                plane[:rows, :columns].copy()
                for plane, (rows, columns) in zip(self.pictures[place], self._shapes, strict=True)
            )
            for place in range(len(self.stamps))
        ]
