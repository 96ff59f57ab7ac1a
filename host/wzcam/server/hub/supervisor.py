"""The hub's side of one camera: its worker's life, its counts and its viewers."""

import asyncio
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from wzcam.codec.effort import Effort
from wzcam.errors import WzcamError
from wzcam.media.outputs.splicing import Splicer
from wzcam.media.video import VideoFormat
from wzcam.server.hub.channel import HubEnd
from wzcam.server.hub.live_streams import StreamIds
from wzcam.server.hub.messages import Arrival, Job, Note, Piece, Report, ToHub, View
from wzcam.server.hub.pool import Pool, RunningWorker
from wzcam.server.hub.ports import SHARED_KEY, Route
from wzcam.server.hub.tally import Tally
from wzcam.server.hub.unasked_streams import Trail
from wzcam.server.hub.watching import Watcher
from wzcam.transport.protocol.follower import REFUSED, SILENCE_S
from wzcam.transport.protocol.types import Controls, StreamInfo

if TYPE_CHECKING:
    from wzcam.codec.multiview.pairing import Offer
    from wzcam.server.hub.switchboard import Switchboard

STUCK_S = 30.0
_QUIET_S = 3.0  # beyond the silence that a camera has announced
_LONGEST_REST_S = 30.0
_REFUSALS_REMEMBERED = 16
_SOUND_S = 60.0  # a worker that lasted this long did not fail for the same reason as the last


class Camera:
    """It outlives its workers, so that controls, counts and viewers carry on when it returns."""

    def __init__(
        self,
        camera_id: str,
        controls: Controls,
        log: Callable[[str], None],
        owner: str = SHARED_KEY,
    ) -> None:
        self.id = camera_id
        self.owner = owner  # of the only key that can reach it
        self.name = ""
        self.link = ""  # the one that it was last heard on
        self.controls = replace(controls)
        self.info: StreamInfo | None = None
        self.tally = Tally()
        self.report: Report | None = None
        self.snapshot: Piece | None = None
        self.problem = ""
        self.output_fault = ""
        self.streams = self.failures = 0
        self.heard_at = -math.inf
        self.rest_until = -math.inf  # no new worker before this
        self.routes: dict[Route, float] = {}  # one, or two for two links; when each was last heard
        self.trail: Trail | None = None  # of its latest stream, if it takes no replies
        self.has_spoken = False  # to its latest worker, beyond saying who it is
        self.live = StreamIds()
        self.stream_ids = range(0)  # those that its latest worker chooses from
        self.worker: RunningWorker | None = None
        self._log = log
        self._channel: HubEnd | None = None
        self._switchboard: Switchboard | None = None
        self._started_at = self._reported_at = 0.0
        self._splicer = Splicer()
        self._refusals: deque[str] = deque(maxlen=_REFUSALS_REMEMBERED)
        self._rest_s = 0.0
        self._watchers: defaultdict[View, set[Watcher]] = defaultdict(set)

    @property
    def running(self) -> bool:
        return self._channel is not None

    @property
    def ending(self) -> bool:
        """Whether its worker is over or told to stop, but not cleared away yet."""
        channel = self._channel
        return channel is not None and (channel.hung_up or channel.closed.is_set())

    @property
    def ended_well(self) -> bool:
        return not self.streams or bool(self.report and self.report.last)

    @property
    def steerable(self) -> bool:
        """Whether controls have any effect on it, as far as is known."""
        return not (self.report and self.report.one_way) and not (self.info and self.info.profile)

    @property
    def announced_silence_s(self) -> float:
        """For how long it may say nothing when all is well."""
        if self.live.greeting is None:
            return float(1 / self.info.rate) if self.info else 0.0
        info = self.live.greeting.description.info
        return max(info.heartbeat_s, info.latency_s) if self.has_spoken else 0.0

    def can_spare_worker(self, now: float) -> bool:
        """Say whether a camera that waits for room has a better claim to it."""
        if not (self.report and self.report.info):
            return now - self._started_at > SILENCE_S
        asleep_s = (
            self.announced_silence_s if self.live.greeting and not self.report.paused else 0.0
        )
        return now - self.heard_at > asleep_s + SILENCE_S

    @property
    def state(self) -> str:
        if not self.running or (self.report and self.report.paused):
            return "offline"
        if self.report is None or self.report.info is None:
            return "starting"
        overdue_s = time.monotonic() - self.heard_at - self.announced_silence_s
        return "silent" if overdue_s > _QUIET_S else "live"

    @property
    def effort(self) -> Effort | None:
        """That of its decoder just now. The classic profile and layers have none."""
        report = self.report if self.state in ("live", "silent") else None
        return report.effort if report and report.info and not report.info.profile else None

    @property
    def viewers(self) -> int:
        return len(set().union(*self._watchers.values()))

    @property
    def helped_by(self) -> dict[str, float]:
        """The share of its bits that each camera tried is estimated to save just now."""
        return self.report.help_now if self.report and self.state == "live" else {}

    def say(self, text: str) -> None:
        self._log(f"{self.id}: {text}")

    def deliver(self, arrival: Arrival, route: Route) -> None:
        self.heard_at = self.routes[route] = time.monotonic()
        self.link = route[0].name
        if self._channel:
            self._channel.send(arrival)

    def echo(self, packet: bytes) -> None:
        """Pass on one of the hub's own packets, which is no sign of the camera."""
        if self._channel and self.live.greeting:
            self._channel.send((packet, 0))

    def move_to(self, route: Route, beside: Route | None = None) -> None:
        self.drop_routes(but=beside)
        route.port.route(route.sender, self.id)

    def offer(self, offer: "Offer") -> None:
        if self._channel:
            self._channel.send(offer)

    def steer(self, controls: Controls) -> None:
        self.controls = controls
        if self._channel:
            self._channel.send(controls)

    def watch(self, view: View, watcher: Watcher) -> None:
        shown_already = bool(self._watchers[view])
        self._watchers[view].add(watcher)
        # A worker that is newly asked for pictures sends its latest at once.
        if view == View.PICTURE and self.snapshot and (shown_already or not self.running):
            watcher.offer(self.id, self.snapshot)
        self._tell_wanted()

    def unwatch(self, view: View, watcher: Watcher) -> None:
        self._watchers[view].discard(watcher)
        self._tell_wanted()

    def start(
        self, pool: Pool, job: Job, switchboard: "Switchboard | None" = None
    ) -> "asyncio.Task[None]":
        """Start a worker. The task lasts as long as it does."""
        self._channel = channel = HubEnd(self._on_message)
        self._switchboard = switchboard
        self.report, self.stream_ids, self.live = None, job.stream_ids, StreamIds()
        self.problem = ""
        self.streams += 1
        self.has_spoken, self._started_at = False, time.monotonic()
        self.tally.start_worker(time.monotonic())
        channel.send(job)
        self._tell_wanted()
        return asyncio.create_task(self._supervise(pool, channel, job))

    def stop(self) -> None:
        if self._channel:
            self._channel.hang_up()

    async def _supervise(self, pool: Pool, channel: HubEnd, job: Job) -> None:
        try:
            self.worker = await asyncio.to_thread(pool.start)
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: channel, self.worker.connection
            )
            await self._wait_for_end(channel, job)
            self._rest_s = 0.0
            self.say("the stream ended")
        except (WzcamError, OSError) as error:
            self._fail(str(error), time.monotonic() - self._started_at)
        finally:
            channel.abort()
            channel.closed.set()
            self.drop_routes()
            if self._switchboard:
                self._switchboard.end(self.id)
            if self.worker:
                await asyncio.sleep(0)  # for the transport to let go of the socket
                await asyncio.to_thread(self.worker.release)
            self.worker = self._channel = None

    def drop_routes(self, but: Route | None = None) -> None:
        for route in [route for route in self.routes if route != but]:
            route.port.forget(route.sender, self.id)
            del self.routes[route]

    async def _wait_for_end(self, channel: HubEnd, job: Job) -> None:
        self._reported_at = time.monotonic()
        while not channel.closed.is_set():
            if time.monotonic() - self._reported_at > STUCK_S:
                raise WzcamError(f"its worker was stuck for {STUCK_S:g} s")
            # Anyone can send a greeting. If a camera is behind it, it will get another worker.
            if job.pause_s and not self.has_spoken and time.monotonic() - self.heard_at > SILENCE_S:
                self.stop()
            with suppress(TimeoutError):
                await asyncio.wait_for(channel.closed.wait(), STUCK_S / 30)
        if not (self.report and self.report.last):
            raise WzcamError("its worker died")

    def _fail(self, cause: str, lasted_s: float) -> None:
        self.failures += 1
        if lasted_s > _SOUND_S:
            self._rest_s = 0.0
        self.problem = cause
        self.rest_until = time.monotonic() + self._rest_s
        self.say(f"{cause}; starting another" + (f" in {self._rest_s:g} s" if self._rest_s else ""))
        self._rest_s = min(max(2 * self._rest_s, 1.0), _LONGEST_REST_S)

    def _tell_wanted(self) -> None:
        if self._channel:
            self._channel.send(frozenset(view for view, some in self._watchers.items() if some))

    def _on_message(self, message: ToHub) -> None:
        if isinstance(message, bytes):
            greeter = self.live.note_sent(message) if self.live.greeting else None
            for port, sender in [greeter] if greeter else self.routes:
                port.send(message, sender, self.owner)
        elif isinstance(message, Piece):
            if message.view == View.PICTURE:
                self.snapshot = message
            elif message.view == View.H264:
                data = self._splicer.splice(message.data, message.opens, time.monotonic())
                message = replace(message, data=data)
            for watcher in self._watchers[message.view]:
                watcher.offer(self.id, message)
        elif isinstance(message, Report):
            self._on_report(message)
        elif isinstance(message, Note):
            if message.is_problem:
                self.problem = message.text
            if message.text not in self._refusals:  # each of its workers would say it anew
                self.say(message.text)
                if message.text.startswith(REFUSED):
                    self._refusals.append(message.text)
        else:
            assert self._switchboard is not None
            self._switchboard.take(self.id, message)

    def _on_report(self, report: Report) -> None:
        if report.info and report.info != (self.report and self.report.info):
            self.info = report.info
            place = f", on {self.worker.place}" if self.worker and self.worker.place else ""
            self.say(f"receiving {VideoFormat.of_stream(report.info)}{place}")
            if self._switchboard and (report.one_way or report.info.profile):
                self.say("it can help others, but only a live camera with feedback can be helped")
        if report.paused and not (self.report and self.report.paused):
            self.say("it has fallen silent")
            if self._switchboard:
                self._switchboard.end(self.id)
        if report.info:  # a worker that has had no frame has not tried its files
            self.output_fault = report.output_fault
        self.report, self._reported_at = report, time.monotonic()
        self.tally.add(report, self._reported_at)
