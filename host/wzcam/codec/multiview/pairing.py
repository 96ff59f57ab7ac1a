"""Pairs the frames of cameras that run apart, without I/O: frames and time in, views out.

Cameras stand in line in the order that they started, and each is helped only by those before it,
so no two ever wait for each other. One that never asks for help can help any.
"""

import math
from dataclasses import dataclass

from wzcam.codec.multiview.alignment import CHANGES, Alignment
from wzcam.codec.multiview.feed import KEPT_S, Bond, Feed, Moment, Shared
from wzcam.codec.multiview.history import reach_ms

LONGEST_WAIT_S = 0.3  # a camera that hears nothing for half a second calls for a host again
LATE_S = 5.0  # how long after another a camera may start, and still be expected
MOST_HELPERS = 6  # other cameras whose views one frame is offered
_PACED_WAIT = 0.9  # frame periods after capture that a frame may wait, before it is overtaken
_BYTES_PER_CAMERA = 64 << 20  # the most memory for one camera's past frames
_BYTES_IN_ALL = 256 << 20  # the most for all cameras together
_MOST_LEAD = 64  # frames by which one camera may run ahead of another
_SEARCHED_FRAMES = 512  # a helper's past frames that are searched for the same moment
_NEEDED_S = 3.0
_STALLED_S = 1.0  # beyond a frame's time
_MISSES = 2  # late views in a row, after which a camera stops waiting for a helper
_UNPACED_MISSES = 12  # the same for a camera that loses nothing by waiting
_RETRY_FRAMES = 16


@dataclass(frozen=True)
class Wish:
    """A camera is about to decode a frame."""

    moment: Moment
    helping: frozenset[str] = frozenset()
    unwanted: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Offer:
    moment: Moment  # that of the wish
    frames: dict[str, Shared]  # by camera
    share: bool  # whether the camera's own pictures may be wanted


@dataclass
class _Waiting:
    moment: Moment
    helpers: list[Feed]
    until: float  # for helpers
    held_until: float  # for the cameras that it helps


class Pairing:
    """Call `offers` after each other call, and at `wake_at`. Times are seconds."""

    def __init__(self) -> None:
        self._feeds: dict[str, Feed] = {}  # in line
        self._waiting: dict[Feed, _Waiting] = {}
        self.wake_at = math.inf

    def wish(self, camera: str, wish: Wish, now: float) -> None:
        moment, feed = wish.moment, self._note(camera, wish.moment, True, now)
        helpers = [each for each in self._helpers(feed) if each.camera not in wish.unwanted]
        helpers.sort(key=lambda each: (each.camera not in wish.helping, each.ended))
        del helpers[MOST_HELPERS:]
        feed.bonds = {each: bond for each, bond in feed.bonds.items() if self._holds(each)}
        for helper, bond in feed.bonds.items():
            if helper.camera in wish.unwanted:
                bond.misses = _UNPACED_MISSES  # do not wait when it is next tried
        for helper in helpers:
            if helper not in feed.bonds:
                feed.bonds[helper] = Bond(Alignment(_same_origin(feed, helper)))
            bond = feed.bonds[helper]
            bond.needs_ms = moment.time_ms + bond.alignment.shift_ms(_by_clocks_ms(feed, helper))
            bond.needed_at = now
            if not helper.ended or helper.history.has_reached(bond.needs_ms, moment.period_ms):
                helper.used_at = now
        until = latest = now + LONGEST_WAIT_S
        if not feed.clock.unpaced:
            captured_ms = moment.time_ms + feed.clock.offset_ms
            until = min((captured_ms + _PACED_WAIT * moment.period_ms) / 1000, latest)
        self._waiting[feed] = _Waiting(moment, helpers, until, latest)

    def share(self, camera: str, shared: Shared, now: float) -> None:
        if not shared.asks:
            self._note(camera, shared.moment, False, now)
        if (feed := self._feeds.get(camera)) is None:
            return
        most_bytes = min(_BYTES_PER_CAMERA, _BYTES_IN_ALL // len(self._feeds))
        feed.add(shared, now, most_bytes, self._needed_ms(feed, now))
        if feed.check_is_due:
            for helper, bond in feed.bonds.items():
                if now - bond.needed_at < _NEEDED_S:
                    bond.alignment.check(
                        feed.strip(CHANGES + 1),
                        helper.strip(_SEARCHED_FRAMES),
                        reach_ms(helper.clock.period_ms),
                        _by_clocks_ms(feed, helper),
                        paced=not (feed.clock.unpaced or helper.clock.unpaced),
                    )

    def end(self, camera: str, now: float) -> None:
        """Its pictures are kept while a camera that lags behind it has a use for them."""
        if feed := self._feeds.get(camera):
            feed.ended, feed.used_at = True, now
            feed.bonds.clear()
            self._waiting.pop(feed, None)

    def offers(self, now: float) -> dict[str, Offer]:
        """Return the answers that are ready, by camera."""
        ready, self.wake_at = {}, math.inf
        for camera, feed in list(self._feeds.items()):
            if feed.ended and now >= feed.used_at + KEPT_S:
                del self._feeds[camera]
            elif feed.ended:
                self.wake_at = min(self.wake_at, feed.used_at + KEPT_S)
        for feed, waiting in list(self._waiting.items()):
            missing = [each for each in waiting.helpers if _awaits(feed, each, now)]
            due = max(waiting.until if missing else now, self._held_until(feed, waiting, now))
            if now < due:
                self.wake_at = min(self.wake_at, due)
            else:
                del self._waiting[feed]
                ready[feed.camera] = self._offer(feed, waiting, missing, now)
        return ready

    def _note(self, camera: str, moment: Moment, asks: bool, now: float) -> Feed:
        feed = self._feeds.get(camera)
        if (
            feed is None
            or feed.ended
            or moment.time_ms < feed.clock.time_ms
            or (asks, moment.period_ms) != (feed.asks, feed.clock.period_ms)
        ):
            self.end(camera, now)
            self._feeds.pop(camera, None)
            feed = self._feeds[camera] = Feed(camera, moment, asks, now)
        feed.clock.note(moment.number, moment.time_ms, now)
        return feed

    def _holds(self, feed: Feed) -> bool:
        return self._feeds.get(feed.camera) is feed

    def _helpers(self, feed: Feed) -> list[Feed]:
        line = list(self._feeds.values())
        place = line.index(feed)
        return line[:place] + [each for each in line[place:] if not each.asks]

    def _needed_ms(self, helper: Feed, now: float) -> float:
        """Return the earliest of its stamps that a running camera has lately asked for."""
        bonds = (feed.bonds[helper] for feed in self._feeds.values() if helper in feed.bonds)
        recent = (bond.needs_ms for bond in bonds if now - bond.needed_at < _NEEDED_S)
        return min(recent, default=math.inf)

    def _held_until(self, feed: Feed, waiting: _Waiting, now: float) -> float:
        """A camera that loses nothing by waiting is kept from outrunning those that it helps."""
        moment = waiting.moment
        if not feed.clock.unpaced:
            return now
        if len(self._feeds) == 1 and now < feed.began_at + LATE_S:
            in_real_time = feed.began_at + (moment.time_ms - feed.first.time_ms) / 1000
            return min(in_real_time, waiting.held_until)
        lead = (moment.time_ms - self._needed_ms(feed, now)) / moment.period_ms
        return waiting.held_until if lead > min(feed.room // 2, _MOST_LEAD) else now

    def _offer(self, feed: Feed, waiting: _Waiting, missing: list[Feed], now: float) -> Offer:
        frames = {}
        for helper in waiting.helpers:
            bond = feed.bonds[helper]
            if helper in missing:
                before_ms, bond.behind_ms = bond.behind_ms, bond.needs_ms - helper.clock.time_ms
                catching_up = feed.clock.unpaced and bond.behind_ms < before_ms
                bond.misses = 0 if catching_up else bond.misses + 1
            elif helper.history.has_reached(bond.needs_ms, helper.clock.period_ms):
                bond.misses = 0
            within_ms = reach_ms(feed.clock.period_ms, helper.clock.period_ms)
            if (shared := helper.history.nearest(bond.needs_ms, within_ms)) and shared.planes:
                frames[helper.camera] = shared
        share = now < max(feed.began_at + KEPT_S, feed.used_at + _NEEDED_S)
        return Offer(waiting.moment, frames, share)


def _awaits(feed: Feed, helper: Feed, now: float) -> bool:
    bond, period_ms = feed.bonds[helper], helper.clock.period_ms
    stalled = now - helper.heard_at > _STALLED_S + period_ms / 1000
    if helper.ended or stalled or helper.history.has_reached(bond.needs_ms, period_ms):
        return False
    allowed = _UNPACED_MISSES if feed.clock.unpaced else _MISSES
    return bond.misses < allowed or feed.frames % _RETRY_FRAMES == 0


def _by_clocks_ms(feed: Feed, helper: Feed) -> float:
    return feed.clock.offset_ms - helper.clock.offset_ms


def _same_origin(feed: Feed, helper: Feed) -> bool:
    """Cameras that play files stamp their first frames 0, whenever they start."""
    oldest_ms = helper.history.stamps[0] if helper.history else helper.first.time_ms
    return feed.first.time_ms == 0 and oldest_ms == 0
