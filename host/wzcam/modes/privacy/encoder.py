"""The C privacy stage, in front of any encoder."""

import secrets
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from wzcam.errors import WzcamError
from wzcam.transport.board import Board, Sleeper
from wzcam.transport.link.seal import ID_BYTES, checked_key
from wzcam_target import Mode, Settings
from wzcam_target.privacy import Protection, Region, Stage

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Regions: TypeAlias = Sequence[Region] | Callable[[int], Iterable[Region]]
"""Each is (x, y, width, height). A function is given a frame's number, and returns its regions."""

MODES = {
    "encrypt": Protection.ENCRYPT,
    "signs": Protection.INVERT_SIGNS,
    "permute": Protection.PERMUTE,
}
DEFAULT_MODE = "encrypt"


@dataclass(frozen=True)
class Privacy:
    regions: Regions
    key: bytes = field(repr=False)
    mode: str = DEFAULT_MODE

    @classmethod
    def of_options(
        cls, regions: Regions | None, key: bytes | None, mode: str | None
    ) -> "Privacy | None":
        """Return None only if nothing at all asks for privacy."""
        if regions is None and key is None and mode is None:
            return None
        if regions is None or not (callable(regions) or (regions := list(regions))):
            raise WzcamError("a privacy key or mode hides nothing without a private region")
        if key is None:
            raise WzcamError("a private region needs a privacy key: make one with 'wzcam keygen'")
        if mode is not None and mode not in MODES:
            raise WzcamError(f"the privacy mode is one of {', '.join(MODES)}, not {mode!r}")
        return cls(regions, checked_key(key), mode or DEFAULT_MODE)


class PrivateBoard:
    """A `Board` whose `encoder` never sees the private regions. `settings` are the encoder's.

    `resumed` says that the encoder has just resumed from saved state.
    """

    def __init__(
        self, encoder: Board, settings: Settings, privacy: Privacy, *, resumed: bool = False
    ) -> None:
        self._sleeper = encoder if isinstance(encoder, Sleeper) else None
        self._ahead_ms = 0  # by which the encoder's clock has been put forward, to make it call
        self._encoder, self._regions = encoder, privacy.regions
        self._captured: int | None = None  # an end that the encoder has yet to be told of
        # A hub knows a one-way camera only once it has had the encoder's first packet.
        self._unnamed = settings.mode == Mode.ONE_WAY
        boot_id = secrets.token_bytes(ID_BYTES)
        try:
            self._stage = Stage(settings, privacy.key, boot_id, MODES[privacy.mode])
            if not callable(privacy.regions):
                self._stage.check(privacy.regions)
        except ValueError as error:
            raise WzcamError(str(error)) from error
        if resumed:
            self._stage.resume()

    @property
    def wants_frame(self) -> bool:
        return self._captured is None and self._stage.ready and self._encoder.wants_frame

    @property
    def finished(self) -> bool:
        return self._encoder.finished

    @property
    def bad_packets(self) -> int:
        return self._encoder.bad_packets

    @property
    def held_frames(self) -> int:
        """An encoder that cannot say is taken to hold a frame until it has finished."""
        held = self._sleeper.held_frames if self._sleeper else int(not self.finished)
        return max(held, self._stage.held_frames)

    def sleep_ms(self, now_ms: int, /) -> int:
        if not self._sleeper:
            return 0
        return min(self._sleeper.sleep_ms(self._clock(now_ms)), self._stage.sleep_ms(now_ms))

    def receive(self, packet: bytes, now_ms: int, /) -> None:
        if not self._stage.receive(packet):
            self._encoder.receive(packet, self._clock(now_ms))
        self._end_if_drained()

    def poll(self, now_ms: int, /) -> bytes | None:
        if self._unnamed and not self._stage.drained:
            self._unnamed = False
            if packet := self._encoder.poll(now_ms):
                return packet
        if packet := self._stage.poll():
            return packet
        self._end_if_drained()
        if self._sleeper and self._stage.wants_call(now_ms, hurry=self._captured is not None):
            self._ahead_ms += self._sleeper.sleep_ms(self._clock(now_ms))
        packet = self._encoder.poll(self._clock(now_ms))
        return packet and self._stage.pass_on(packet)

    def submit(self, pixels: "ReadableBuffer", number: int, time_ms: int, /) -> None:
        regions = self._regions(number) if callable(self._regions) else self._regions
        self._encoder.submit(self._stage.hide(pixels, number, regions), number, time_ms)

    def end(self, frames_captured: int, /) -> None:
        self._captured = frames_captured
        self._end_if_drained()

    def _clock(self, now_ms: int) -> int:
        return now_ms + self._ahead_ms & 0xFFFFFFFF

    def _end_if_drained(self) -> None:
        if self._captured is not None and self._stage.drained:
            self._encoder.end(self._captured)
            self._captured = None
