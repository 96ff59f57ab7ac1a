"""A group's pictures, and the order in which each is made from two others."""

from collections.abc import Iterator
from dataclasses import dataclass

from wzcam.media import stills
from wzcam.media.stills import Shapes
from wzcam.media.video import VideoFormat
from wzcam.papers.classic.noise import NoiseModel
from wzcam.papers.classic.opening import Opening, Stamp
from wzcam.papers.classic.references import FURTHEST, References, rounded
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.transform import cropped, padded
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.types import Planes, StreamInfo


def hierarchical_order(before: int, after: int) -> Iterator[tuple[int, int, int]]:
    """Yield each frame between two with its references: the middle one first."""
    if after - before > 1:
        middle = (before + after) // 2
        yield middle, before, after
        yield from hierarchical_order(before, middle)
        yield from hierarchical_order(middle, after)


def decode_key(code: bytes, opening: Opening, settings: ClassicSettings, shapes: Shapes) -> Planes:
    """Return it padded."""
    try:
        still = stills.Still(opening.key_header, code)
        return padded(stills.decode(settings.key_codec, still, shapes))
    except stills.BadStill as error:
        raise MalformedPacket(f"a key frame cannot be decoded: {error}") from error


@dataclass(frozen=True)
class Shown:
    planes: Planes  # at their true size
    stamp: Stamp
    key: bool
    lost: bool


class Group:
    """Places count its frames from 0, and those of earlier groups are below that.

    A lost key frame is never a reference. It is concealed last, from the decoded frames on either
    side of it; so one at the end of a group waits for the next group.
    """

    def __init__(
        self, opening: Opening, info: StreamInfo, settings: ClassicSettings, last: "Group | None"
    ) -> None:
        self.opening = opening
        self.pictures: dict[int, Planes] = {}  # padded, and only those that were decoded
        self._shapes = VideoFormat.of_stream(info).shapes
        self._stamps: dict[int, Stamp] = dict(enumerate(opening.stamps))
        self._noise: tuple[NoiseModel, NoiseModel]  # between references, and ahead of them
        self._first = 0  # place to show
        if last and not opening.stands_alone:
            self._follow(last)
        else:
            self._noise = NoiseModel(settings.qp), NoiseModel(settings.qp)
        for place, key in enumerate(opening.keys, len(opening.frames)):
            if key.code or opening.holds_keys(settings):
                self.pictures[place] = decode_key(key.code, opening, settings, self._shapes)

    def work(self) -> Iterator[tuple[int, References, NoiseModel]]:
        """Yield what to decode next. Its picture must be in `pictures` before the one after."""
        count = len(self.opening.frames)
        order = [place for place, _, _ in hierarchical_order(-1, count)]
        for place in order if max(self.pictures) >= count else range(count):
            references = self._references(place)
            yield place, references, self._noise[references.are_behind]

    def shown(self) -> list[Shown]:
        """Return the frames that are ready once the work is done, in the order of capture."""
        return [self._show(place) for place in range(self._first, self._waiting.start)]

    def abandoned(self) -> list[Shown]:
        """Return the frames that were left for the next group, when there is to be none."""
        return [self._show(place) for place in self._waiting]

    @property
    def _waiting(self) -> range:
        # A group with no picture leaves nothing, so that it has a frame to be recorded in.
        end, newest = len(self.opening.stamps), max(self.pictures)
        return range(newest + 1 if newest >= 0 else end, end)

    def _follow(self, last: "Group") -> None:
        shift, kept = len(last.opening.stamps), sorted(last.pictures)[-2:]
        self._noise, self._first = last._noise, -len(last._waiting)
        self.pictures |= {place - shift: last.pictures[place] for place in kept}
        self._stamps |= {place - shift: last._stamps[place] for place in (*kept, *last._waiting)}

    def _nearest(self, place: int) -> tuple[int, int]:
        """Return the decoded frames on either side of `place`, or else the last two before it."""
        earlier = sorted(other for other in self.pictures if other < place)
        later = [other for other in self.pictures if other > place]
        return (earlier[-1], min(later)) if later else (earlier[-2:][0], earlier[-1])

    def _references(self, place: int) -> References:
        before, after = self._nearest(place)
        start = self._stamps[before].number
        passed, span = ((self._stamps[at].number - start) % (1 << 32) for at in (place, after))
        low, high = (0.01, 0.99) if after > place else (1.01, FURTHEST)
        position = min(max(passed / max(span, 1), low), high)
        return References(self.pictures[before], self.pictures[after], position)

    def _show(self, place: int) -> Shown:
        lost = place not in self.pictures
        picture = rounded(self._references(place).predict().guess) if lost else self.pictures[place]
        key = not lost and place >= len(self.opening.frames)
        return Shown(cropped(picture, self._shapes), self._stamps[place], key, lost)
