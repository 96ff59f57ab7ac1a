"""What a run says of itself at the end."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Self, TextIO

from wzcam.errors import printable
from wzcam.media.video import VideoFormat
from wzcam.media.video.format import video_json
from wzcam.tools.bench import on_air
from wzcam.transport.protocol.stats import Stats, link_header_bytes
from wzcam.transport.protocol.types import StreamInfo

if TYPE_CHECKING:
    from wzcam.tools.bench.quality import Quality

_LEAST_HELP = 0.005  # which rounds to 1%
_RUNS_SHOWN = 12


class Runs:
    """Which frames something happened to: ascending numbers, kept as [first, last] pairs."""

    def __init__(self) -> None:
        self.pairs: list[list[int]] = []

    def add(self, number: int) -> None:
        if self.pairs and self.pairs[-1][1] == number - 1:
            self.pairs[-1][1] = number
        else:
            self.pairs.append([number, number])

    def __str__(self) -> str:
        shown = [str(a) if a == b else f"{a}-{b}" for a, b in self.pairs[:_RUNS_SHOWN]]
        more = ", ... (--json lists all)" if len(self.pairs) > _RUNS_SHOWN else ""
        count = sum(last - first + 1 for first, last in self.pairs)
        return f"{count}: {', '.join(shown)}{more}" if count else "none"


def kbps(size_bytes: int, frames: int, rate: Fraction) -> float:
    """Kilobits for each second of video."""
    return 8 * size_bytes * float(rate) / max(frames, 1) / 1000


def on_air_rate(stats: Stats, header_bytes: int, frames: int, rate: Fraction) -> str:
    """For a line of progress."""
    return f"{kbps(on_air.conversation_bytes(stats, header_bytes), frames, rate):.1f} kbit/s on air"


def _help_lines(helped_by: dict[str, float]) -> list[str]:
    lines = [
        f"by {camera}: an estimated {share:.0%} of the bits saved"
        if share >= _LEAST_HELP
        else f"not by {camera}: it shows another scene, or adds nothing to this one's past"
        for camera, share in helped_by.items()
    ]
    return lines or ["by none: it is the first camera, or no earlier one saw the same moments"]


@dataclass
class Summary:
    name: str
    video: VideoFormat
    frames: int
    missed_frames: int  # dropped by the camera, or concealed by the host
    seconds: float
    bytes: int  # camera to host
    feedback_bytes: int
    stats: Stats
    header_bytes: int | None  # that the link adds to a packet, beyond `stats`; None for a file
    quality: "Quality | None" = None
    concealed: Runs = field(default_factory=Runs)  # wholly or in part, by place in the output
    outputs: list[Path] = field(default_factory=list)
    helped_by: dict[str, float] | None = None  # if decoded jointly: each camera that was tried
    gathers: bool = False  # it fills packets across frames, so JPEG beside it may too

    @classmethod
    def of_host(cls, name: str, info: StreamInfo, stats: Stats, seconds: float, link: str) -> Self:
        return cls(
            name,
            VideoFormat.of_stream(info),
            frames=stats.frames,
            missed_frames=stats.concealed_frames,
            seconds=seconds,
            bytes=stats.bytes_received,
            feedback_bytes=stats.bytes_sent,
            stats=stats,
            header_bytes=link_header_bytes(link),
        )

    @property
    def on_air_bytes(self) -> int:
        return on_air.conversation_bytes(self.stats, self.header_bytes or 0)

    @property
    def frames_per_second(self) -> float:
        return self.frames / self.seconds if self.seconds else 0.0

    def as_json(self) -> dict[str, object]:
        counts = ("packets_received", "packets_sent", "garbage", "round_trips", "retries")
        return {
            "name": self.name,
            **video_json(self.video),
            "frames": self.frames,
            "missed_frames": self.missed_frames,
            "partly_concealed_frames": self.stats.partly_concealed_frames,
            "concealed": self.concealed.pairs,
            "on_air_bytes": self.on_air_bytes,
            "on_air_kbps": kbps(self.on_air_bytes, self.frames, self.video.rate),
            "bytes": self.bytes,
            "kbps": kbps(self.bytes, self.frames, self.video.rate),
            "feedback_bytes": self.feedback_bytes,
            "feedback_kbps": kbps(self.feedback_bytes, self.frames, self.video.rate),
            **(asdict(self.quality) if self.quality else {}),
            **{name: getattr(self.stats, name) for name in counts},
            **({"bits": asdict(self.stats.bits)} if self.stats.bits.checks else {}),
            **({} if self.helped_by is None else {"helped_by": self.helped_by}),
        }

    def __str__(self) -> str:
        missed = f", {self.missed_frames} of them dropped or lost" if self.missed_frames else ""
        if partly := self.stats.partly_concealed_frames:
            missed += f", {partly} concealed in part"
        rows = [
            ("video", f"{self.name}: {self.video}" if self.name else str(self.video)),
            ("frames", f"{self.frames}{missed}"),
            ("speed", f"{self.frames_per_second:.1f} frames/s, {self.seconds:.1f} s in all"),
            *self._rate_rows(),
        ]
        if self.concealed.pairs:
            rows.insert(2, ("", f"concealed {self.concealed}"))
        if private_bytes := self.stats.bits.private // 8:
            rows.append(("private", f"{self._traffic(private_bytes)} of the rate"))
        if self.helped_by is not None:
            rows += [("helped", line) for line in _help_lines(self.helped_by)]
        if quality := self.quality:
            luma = f"luma {quality.psnr_y:.2f}, " if self.video.colour else ""
            worst = f"worst frame {quality.worst_psnr:.2f}"
            rows.append(("PSNR", f"{quality.psnr:.2f} dB ({luma}{worst})"))
            rows.append(("JPEG", self._beside_jpeg(quality.jpeg_bytes)))
        if self.stats.retries or self.stats.garbage:
            repeated, ignored = self.stats.retries, self.stats.garbage
            rows.append(("link", f"{repeated} requests repeated, {ignored} bad packets ignored"))
        if self.stats.unsent:
            rows.append(("link", f"{self.stats.unsent} packets could not be sent"))
        rows += [("output", str(path)) for path in self.outputs]
        return "\n".join(f"{label:<9}{printable(text)}" for label, text in rows)

    def _rate_rows(self) -> list[tuple[str, str]]:
        if self.header_bytes is None:
            return [("rate", f"{self._traffic(self.bytes)}, headers included")]
        added = "UDP and IP headers" if self.header_bytes else "serial framing"
        return [
            ("on air", f"{self._traffic(self.on_air_bytes)} both ways, with {added}"),
            ("rate", f"{self._traffic(self.bytes)} of that in the camera's packets"),
            ("feedback", f"{self._traffic(self.feedback_bytes)} in the host's"),
        ]

    def _traffic(self, size_bytes: int) -> str:
        return f"{kbps(size_bytes, self.frames, self.video.rate):.1f} kbit/s ({size_bytes:,} bytes)"

    def _beside_jpeg(self, jpeg_bytes: int | None) -> str:
        if jpeg_bytes is None:
            return "has no setting that gives this PSNR"
        if self.header_bytes:
            sizes = [round(jpeg_bytes / self.frames)] * self.frames
            jpeg_bytes += on_air.rival_bytes(sizes, self.gathers) - sum(sizes)
        ratio = jpeg_bytes / max(self.on_air_bytes, 1)
        return f"{self._traffic(jpeg_bytes)} on air at equal PSNR: {ratio:.1f} times wzcam's"


def print_summaries(
    summaries: Sequence[Summary], as_json: bool, file: TextIO | None = None
) -> None:
    if as_json:
        print(json.dumps({"cameras": [summary.as_json() for summary in summaries]}), file=file)
    else:
        print("\n\n".join(map(str, summaries)), file=file)
