"""`wzcam info`"""

import argparse
import json
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime

from wzcam.media.video import VideoFormat
from wzcam.media.video.format import video_json
from wzcam.modes import describe
from wzcam.recording import records
from wzcam.recording.dates import SET_BACK_S
from wzcam.recording.reader import Entry, open_recording
from wzcam.recording.stored import open_reader
from wzcam.tools.cli.report.summary import Runs

_STEPS_SHOWN = 10


@dataclass
class _Span:
    """What a recording holds of one stream."""

    stream: records.Stream
    start_s: float
    first_wall_ms: int
    last_wall_ms: int = 0
    frames: int = 0
    entry_points: int = 0
    private_bytes: int = 0
    concealed: Runs = field(default_factory=Runs)

    def add(self, entry: Entry, index: int) -> None:
        self.last_wall_ms = entry.wall_ms
        self.frames += entry.shown
        self.private_bytes += sum(map(len, entry.side_packets))
        self.entry_points += entry.kind in records.ENTRY_POINTS
        if entry.kind in (records.CONCEALED, records.PARTIAL):
            self.concealed.add(index)

    @property
    def end_s(self) -> float:
        return self.start_s + float(self.frames / self.stream.info.rate)

    def as_json(self) -> dict[str, object]:
        info = self.stream.info
        return {
            "name": info.name,
            **video_json(info),
            "qp": info.qp,
            "coding": describe(info),
            "frames": self.frames,
            "concealed": self.concealed.pairs,
            "entry_points": self.entry_points,
            "private_bytes": self.private_bytes,
            "start_s": round(self.start_s, 3),
            "end_s": round(self.end_s, 3),
            "first_time": _clock(self.first_wall_ms) if self.last_wall_ms else None,
            "last_time": _clock(self.last_wall_ms) if self.last_wall_ms else None,
        }

    def __str__(self) -> str:
        info = self.stream.info
        span = f"{_clock(self.first_wall_ms)} to {_clock(self.last_wall_ms)}"
        recorded = span if self.last_wall_ms else "by the camera, with no date"
        video = f"{VideoFormat.of_stream(info)}, {describe(info)}"
        private = f"\nprivate    {self.private_bytes:,} bytes, for 'wzcam decode --privacy-key'"
        return (
            f"video      {info.name or 'a camera'}: {video}\n"
            f"recorded   {recorded}\n"
            f"plays      {self.start_s:.2f} s to {self.end_s:.2f} s\n"
            f"frames     {self.frames}, with {self.entry_points} to start decoding from\n"
            f"concealed  {self.concealed}{private if self.private_bytes else ''}"
        )


@dataclass(frozen=True)
class _StepBack:
    position_s: float
    before: str
    after: str

    def __str__(self) -> str:
        return f"clock      set back at {self.position_s:.2f} s, from {self.before} to {self.after}"


def _clock(wall_ms: int) -> str:
    return datetime.fromtimestamp(wall_ms / 1000, UTC).isoformat(timespec="milliseconds")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", metavar="F", help="a file written by --record or 'wzcam encode'"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(args: argparse.Namespace) -> int:
    spans: list[_Span] = []
    steps: list[_StepBack] = []
    count = 0
    with open_recording(args.recording) as file:
        reader = open_reader(file, args.recording)
        for entry in reader:
            if spans and spans[-1].last_wall_ms - entry.wall_ms > 1000 * SET_BACK_S:
                dates = _clock(spans[-1].last_wall_ms), _clock(entry.wall_ms)
                steps.append(_StepBack(round(entry.position_s, 3), *dates))
            if not spans or spans[-1].stream != entry.stream:
                spans.append(_Span(entry.stream, entry.position_s, entry.wall_ms))
            spans[-1].add(entry, count)
            count += entry.shown
    if args.json:
        streams = [span.as_json() for span in spans]
        found = {"frames": count, "streams": streams, "faults": reader.faults}
        print(json.dumps({**found, "clock_set_back": [asdict(step) for step in steps]}))
    elif spans:
        print(*spans, sep="\n\n")
        if steps:
            more = [f"and {len(steps) - _STEPS_SHOWN} times more"] * (len(steps) > _STEPS_SHOWN)
            print("", *steps[:_STEPS_SHOWN], *more, sep="\n")
    reader.check()
    return 0
