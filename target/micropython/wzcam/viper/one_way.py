"""A camera with no feedback."""

from ..compat import TYPE_CHECKING, const
from .bits import Writer
from .checks import Hash
from .crc import append_crc32
from .one_way_scan import Scan
from .policy import Policy
from .words import Word

if TYPE_CHECKING:
    from ..compat import Buffer
    from ..settings import Settings

_BLOCKS = const(0)
_NAME = const(1)
_END = const(2)
_LONGEST_GAP = const(65535)


class OneWayCore:
    """Has the functions of wzcam_native, with itself in the place of their `memory`."""

    def __init__(self, settings: "Settings", packet: bytearray) -> None:
        self._settings, self._out, self._policy = settings, Writer(packet), Policy(settings)
        self._scan = Scan(settings, self._policy, self._out)
        self._stream, self._number, self._time = Hash(), Word(), Word()
        self._frames_captured, self._build_id = Word(), Word()
        self._build_id.set(settings.build_id)
        self._gap, self._ends_left = 0, 1 if self._policy.stored else 4
        self._name_due = self._ended = False

    def flags(self) -> int:
        holding = self._scan.sent < self._settings.blocks
        return (not holding and not self._ended) | holding << 1 | (not self._ends_left) << 2

    def bad_packets(self) -> int:
        return 0

    held_frames = dropped_frames = bad_packets

    def sleep_ms(self, now_ms: int) -> int:
        sending = self._name_due or self._scan.sent < self._settings.blocks
        return 0 if sending or (self._ended and self._ends_left) else -1

    def save(self) -> bytes:
        return b""

    def resume(self, state: "Buffer", now_ms: int) -> bool:
        return False

    def receive(self, packet: "Buffer", length: int, now_ms: int) -> int:
        return self.flags()

    def submit(self, pixels: "Buffer", number: int, time_ms: int) -> int:
        settings, policy = self._settings, self._policy
        self._scan.picture.pixels = pixels
        self._scan.start_frame()
        policy.start_frame()
        self._time.set(time_ms)
        self._name_due = not policy.turn
        if policy.key:
            self._number.set(number)
            self._stream.set(time_ms)
            middle = settings.height // 2 * settings.stride
            for at in range(middle, middle + settings.width):
                self._stream.add(0, (pixels[at] & 0xFF) + 1)
                self._stream.mix()
        else:
            self._number.add(0, 1)
            self._gap = max(self._number.until(number, _LONGEST_GAP), 0)
            self._number.add(0, self._gap)
        return self.flags()

    def end(self, frames_captured: int) -> int:
        self._ended = True
        self._frames_captured.set(frames_captured)
        return self.flags()

    def poll(self, packet: bytearray, now_ms: int) -> int:
        if self._name_due:
            self._write_name()
        elif self._scan.sent < self._settings.blocks:
            self._write_blocks()
        elif self._ended and self._ends_left:
            self._start(_END, self._frames_captured)
            self._ends_left -= 1
        else:
            return 0
        length = self._out.finish()
        append_crc32(packet, length)
        return length + 4

    def _start(self, kind: int, number: Word) -> None:
        out, settings = self._out, self._settings
        out.at = 0
        large = settings.width > 1920 or settings.height > 1088
        out.u(16, (0x8320 if large else 0x8310) | kind)
        out.u(24, self._stream.top_bits(24))
        out.u(11 + large, settings.width)
        out.u(11 + large, settings.height)
        out.u(3, settings.colour << 2 | settings.full_range << 1 | self._policy.stored)
        out.u(6, settings.qp)
        out.eg(4, self._policy.refresh - 1)
        out.eg(4, settings.rate[0] - 1)
        out.eg(0, settings.rate[1] - 1)
        out.word(number)

    def _write_name(self) -> None:
        out, name = self._out, self._settings.name
        self._start(_NAME, self._number)
        out.word(self._build_id)
        out.u(5, len(name))
        for at in range(len(name)):
            out.u(8, name[at])
        self._name_due = False

    def _write_blocks(self) -> None:
        out, scan = self._out, self._scan
        self._start(_BLOCKS, self._number)
        out.word(self._time)
        out.eg(0, self._gap)
        out.u(12, self._policy.qp_changed << 6 | self._policy.qp_settled)
        out.eg(4, scan.sent)
        scan.fill_packet()
        if scan.sent == self._settings.blocks:
            scan.picture.release()
