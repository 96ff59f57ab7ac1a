"""The opening of a scheduled camera's group, which may lack a key frame even if it stands alone."""

from dataclasses import dataclass

from wzcam.papers.classic import opening as plain
from wzcam.papers.classic.opening import Key, Opening, Stamp
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.schedules.patterns import Pattern
from wzcam.transport.protocol.bits import BitReader, BitWriter, MalformedPacket
from wzcam.transport.protocol.types import StreamInfo


@dataclass(frozen=True)
class ScheduledOpening(Opening):
    def to_bytes(self, settings: ClassicSettings, last: Opening | None = None) -> bytes:
        writer, stamps = BitWriter(), self.stamps
        writer.u(self.stands_alone, 1)
        writer.eg(len(stamps) - 1, 0)
        if last and not self.stands_alone:
            plain.write_stamps(writer, stamps, last.stamps[-1])
            header = self.key_header if self.key_header != last.key_header else b""
        else:
            writer.u(stamps[0].number << 32 | stamps[0].time_ms, 64)
            plain.write_stamps(writer, stamps[1:], stamps[0])
            header = self.key_header
        plain.write_headers(writer, self.frames, settings)
        writer.eg(len(header), 0)
        return plain.sealed(writer.to_bytes() + header + b"".join(key.code for key in self.keys))


def read_opening(
    data: bytes, info: StreamInfo, settings: ClassicSettings, pattern: Pattern, last: Opening | None
) -> Opening:
    if not (data := plain.unsealed(data)):
        raise MalformedPacket("a group's opening is damaged")
    reader = BitReader(data)
    alone, count = bool(reader.u(1)), reader.eg(0) + 1
    if count > pattern.group_size:
        raise MalformedPacket("a group is longer than its pattern")
    if alone:
        stamps, header = [Stamp(reader.u(32), reader.u(32))], b""
        stamps += plain.read_stamps(reader, count - 1, stamps[0])
    elif last:
        stamps, header = plain.read_stamps(reader, count, last.stamps[-1]), last.key_header
    else:
        raise MalformedPacket("a group does not follow on from the last")
    first_key = count - pattern.is_key(stamps[-1].number)
    frames = [plain.read_header(reader, stamp, info, settings) for stamp in stamps[:first_key]]
    header_bytes = reader.eg(0)
    rest = data[(reader.position + 7) // 8 :]
    header, code = rest[:header_bytes] or header, rest[header_bytes:]
    keys = [Key(stamp, len(code), code) for stamp in stamps[first_key:]]
    return ScheduledOpening(frames, keys, header, alone)
