"""Passes decoded frames between workers, for joint decoding. A worker's end."""

import time
from collections.abc import Callable
from dataclasses import replace

from wzcam.codec.multiview.alignment import thumbnail
from wzcam.codec.multiview.feed import Moment, Shared
from wzcam.codec.multiview.history import Credit, period_ms
from wzcam.codec.multiview.joint import JointDecoder, View
from wzcam.codec.multiview.pairing import LONGEST_WAIT_S, Offer, Wish
from wzcam.server.hub.channel import WorkerEnd
from wzcam.transport.protocol.types import DecodedFrame, Slice, StreamInfo

_PATIENCE_S = LONGEST_WAIT_S + 0.1  # for a hub that is too busy to answer


class Sharing:
    def __init__(
        self, channel: WorkerEnd, expects_views: bool, on_waited: Callable[[float], None]
    ) -> None:
        self._on_waited = on_waited
        self.credit = Credit()
        self._channel, self._expects_views = channel, expects_views
        self._decoder: JointDecoder | None = None
        self._wanted = True

    def make_decoder(self, info: StreamInfo) -> JointDecoder:
        def views(header: Slice) -> list[View]:
            # Not before: a late HELLO gets a decoder too, whose stream never starts.
            self._decoder = decoder
            began = time.monotonic()
            found = self._views(period_ms(info.rate), header)
            self._on_waited(time.monotonic() - began)
            return found

        decoder = JointDecoder(info, views, self._expects_views)
        return decoder

    def help(self) -> dict[str, float]:
        return self._decoder.help() if self._decoder else {}

    def share(self, frame: DecodedFrame) -> None:
        """`frame` must be without its private regions."""
        asks = frame.run.feedback and not frame.info.profile
        moment = Moment(frame.number, frame.time_ms, period_ms(frame.info.rate))
        planes = frame.planes if self._wanted or not asks else ()
        self._channel.send(Shared(moment, thumbnail(frame.planes[0]), planes, asks))
        self.credit.add(replace(frame, helped_by=self.help()))

    def _views(self, own_period_ms: float, header: Slice) -> list[View]:
        assert self._decoder is not None
        known, wanted = self._decoder.help(), self._decoder.wanted()
        wish = Wish(
            Moment(header.number, header.time_ms, own_period_ms),
            helping=frozenset(camera for camera, share in known.items() if share),
            unwanted=frozenset(() if wanted is None else known.keys() - wanted),
        )
        self._channel.send(wish)
        deadline = time.monotonic() + _PATIENCE_S
        while offer := self._channel.pick(Offer, deadline):
            if offer.moment == wish.moment:
                self._wanted = offer.share
                frames = offer.frames.items()
                return [View(camera, each.planes, each.moment.number) for camera, each in frames]
        return []
