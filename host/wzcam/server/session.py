"""The host's end of a link, without I/O: packets and time in, packets and frames out."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING

from wzcam.codec.effort import Effort
from wzcam.modes import KINDS, STAGES, Kind, Stage
from wzcam.modes.viewing import Viewing
from wzcam.transport.protocol.follower import SILENCE_S, Host
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import Controls, DecodedFrame, DecoderFactory, StreamInfo

if TYPE_CHECKING:
    from wzcam.server.batches import BatchRefiner


class Session:
    """Serves one camera at a time, of whichever of `kinds` its packets show it to be.

    `wzcam.server.receiver.Loop` drives it: send what `transmit` returns to `peer`; take the
    `frames`; wait for a packet until `wake_at`; then call `receive` if one came and `tick` if not.
    Times are seconds on any steady clock.

    `controls` and `make_decoder` serve only a camera with feedback. `on_public` gets each new
    picture early, before any private region is laid over it.
    """

    def __init__(
        self,
        make_decoder: DecoderFactory,
        stats: Stats | None = None,
        silence_s: float = SILENCE_S,
        on_log: Callable[[str], None] | None = None,
        controls: Controls | None = None,
        viewing: Viewing | None = None,
        on_public: Callable[[DecodedFrame], None] | None = None,
        kinds: Sequence[Kind] = KINDS,
    ) -> None:
        self.stats = stats or Stats()
        self._viewing, self._on_public, self._kinds = viewing or Viewing(), on_public, kinds
        self.follows_load = self._viewing.effort is None
        effort = self._viewing.effort or Effort.DEFAULT
        self.host = Host(make_decoder, self.stats, silence_s, on_log, controls, effort)
        # The follower that had the latest packet. All the others are idle.
        self._current = kinds[0].follow(self.host, self._viewing)
        self._served = self._current  # the latest that had a camera
        self._followers = {kinds[0]: self._current}
        self._stages: list[Stage] = []
        self._stages_off = list(STAGES)
        self._joins = 0
        self._batches: BatchRefiner | None = None  # once a camera with a latency has come
        self._now, self._finished, self._changes_seen = 0.0, False, 0
        self._load_stages(None, b"")

    @property
    def peer(self) -> Hashable:
        return self._current.peer

    @property
    def idle(self) -> bool:
        """Whether no camera is being served."""
        return self._current.idle

    @property
    def paused(self) -> bool:
        """Whether the last camera fell silent without ending its stream, and may yet carry on."""
        return self._served.paused

    @property
    def streams_ended(self) -> int:
        return self.host.streams_ended

    @property
    def wake_at(self) -> float:
        times = [follower.wake_at for follower in self._followers.values()]
        times += [self._batches.wake_at(self._now)] if self._batches else []
        return min(times + [stage.wake_at for stage in self._stages])

    def transmit(self, now: float) -> list[bytes]:
        self._now = now
        packets = [one for follower in self._followers.values() for one in follower.transmit(now)]
        for stage in self._stages:
            packets = stage.transmit(packets, now) + packets
        self.stats.packets_sent += len(packets)
        self.stats.bytes_sent += sum(map(len, packets))
        return packets

    def frames(self) -> Iterator[DecodedFrame]:
        return self._stages[-1].frames() if self._stages else self._decoded()

    def receive(self, packet: bytes, now: float, sender: Hashable = None) -> None:
        """Take any packet from anyone."""
        if self._current.info is None:
            self._load_stages(None, packet)
        if not any(stage.receive(packet, now, sender) for stage in self._stages):
            if self._current.idle:
                kind = next(kind for kind in self._kinds if kind.claims(packet))
                if kind not in self._followers:
                    self._followers[kind] = kind.follow(self.host, self._viewing)
                self._current = self._followers[kind]
            self._current.receive(packet, now, sender)
            if not self._current.idle:
                self._served = self._current
        self._update_stages(now)

    def tick(self, now: float) -> None:
        """Act on the time-outs that are due."""
        for follower in self._followers.values():
            follower.tick(now)
        self._update_stages(now)

    def finish(self) -> None:
        """No more packets will come. `frames` then gives those that were waiting for some."""
        self._finished = True
        self._current.finish()

    def abandon(self) -> bool:
        """Wait for nothing more. Return whether `frames` may yet give some that were held back."""
        if self._batches is None:
            return False
        self._finished = self._current.idle = True
        return True

    def _decoded(self) -> Iterator[DecodedFrame]:
        if self._batches is None:
            return self._unrefined()
        # A join ends the stream before it too, whose frames a stage must have before it moves on.
        changes = self.streams_ended + self.host.joins
        ended = self.idle or self._finished or self._changes_seen != changes
        self._changes_seen = changes
        return self._batches.pass_on(self._unrefined(), self._now, self._current.decoding, ended)

    def _unrefined(self) -> Iterator[DecodedFrame]:
        for follower in list(self._followers.values()):
            for frame in follower.frames():
                if self._on_public and not frame.repeated:
                    self._on_public(frame)
                yield frame

    def _update_stages(self, now: float) -> None:
        if self._joins != self.host.joins:
            self._joins = self.host.joins
            self._load_stages(self._current.info, b"")
            if not self._batches and (info := self._current.info) and info.latency_s:
                from wzcam.server.batches import BatchRefiner

                self._batches = BatchRefiner(self.host)
        for stage in self._stages:
            stage.follow(self._current, now)

    def _load_stages(self, info: StreamInfo | None, packet: bytes) -> None:
        for entry in list(self._stages_off):
            if entry.wanted(self._viewing, info, packet):
                self._stages_off.remove(entry)
                before = self._stages[-1].frames if self._stages else self._decoded
                self._stages.append(entry.load(self.host, self._viewing, self._current, before))
