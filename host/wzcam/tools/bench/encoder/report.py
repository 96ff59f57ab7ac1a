"""The bench's result, as JSON and as a table."""

from dataclasses import asdict, dataclass
from typing import Any

from wzcam.errors import printable
from wzcam.media.video import VideoFormat
from wzcam.tools.bench.encoder.cost import Cost
from wzcam.tools.bench.encoder.energy import Energy, Radio, Work, battery_hours, energy
from wzcam.tools.bench.encoder.trace import Trace


@dataclass(frozen=True)
class Assumptions:
    """The energy model's inputs."""

    chip: str
    radio_name: str
    radio: Radio
    nj_per_cycle: float
    cycles_per_instruction: float
    idle_mw: float
    battery_mwh: float


@dataclass(frozen=True)
class Report:
    clip: str
    video: VideoFormat
    pixel_format: str
    frames: int
    qp: int
    psnr: float
    board: str
    cost: Cost
    work: Work
    jpeg: Work | None  # None if JPEG has no setting of equal quality
    assumptions: Assumptions
    trace: Trace | None

    @property
    def per_pixel(self) -> float:
        return self.cost.per_frame / (self.video.width * self.video.height)

    @property
    def steps(self) -> dict[str, float]:
        return {step: share * self.per_pixel for step, share in self.cost.shares.items()}

    @property
    def energies(self) -> dict[str, Energy]:
        """The model's, by codec."""
        works, given = {"wzcam": self.work, "jpeg": self.jpeg}, self.assumptions
        return {
            codec: energy(work, given.nj_per_cycle, given.radio)
            for codec, work in works.items()
            if work
        }

    def as_json(self) -> dict[str, Any]:
        cost, image = self.cost, self.cost.image
        return {
            "clip": self.clip,
            "width": self.video.width,
            "height": self.video.height,
            "colour": self.video.colour,
            "pixel_format": self.pixel_format,
            "frames": self.frames,
            "frames_per_second": float(self.video.rate),
            "qp": self.qp,
            "psnr": self.psnr,
            "board": self.board,
            "instructions_per_pixel": self.per_pixel if cost.unit == "instructions" else None,
            "cycles_per_pixel": self.per_pixel if cost.unit == "cycles" else None,
            "steps_per_pixel": self.steps,
            "ram_bytes": cost.state_bytes + cost.stack_bytes,
            "state_bytes": cost.state_bytes,
            "stack_bytes": cost.stack_bytes,
            "flash_bytes": image.core_flash_bytes if image else None,
            "firmware_flash_bytes": image.flash_bytes if image else None,
            "bytes_per_frame": self.work.payload_bytes,
            "round_trips_per_frame": self.work.round_trips,
            "jpeg_bytes_per_frame": self.jpeg.payload_bytes if self.jpeg else None,
            "assumptions": asdict(self.assumptions),
            "energy": self._energy_columns(),
        }

    def as_table(self) -> str:
        cost, image = self.cost, self.cost.image
        lines = [
            f"{printable(self.clip)}: {self.video}, {self.frames} frames as {self.pixel_format}",
            f"qp {self.qp}, {self.psnr:.2f} dB, {self.work.payload_bytes:.0f} bytes and "
            f"{self.work.round_trips:.1f} round trips a frame",
            "",
            f"{cost.unit.capitalize()} a pixel, on {printable(self.board)}",
            *(_row(step, f"{value:.2f}") for step, value in self.steps.items()),
            _row("total", f"{self.per_pixel:.2f}"),
            "",
            "Bytes of memory, without the input frame",
            _row("state and buffers", f"{cost.state_bytes:,}"),
            _row("stack", f"{cost.stack_bytes:,}"),
            _row("RAM", f"{cost.state_bytes + cost.stack_bytes:,}"),
        ]
        if image:
            lines.append(_row("flash, core", f"{image.core_flash_bytes:,}"))
            lines.append(_row("flash, whole firmware", f"{image.flash_bytes:,}"))
        else:
            lines.append("  Flash and steps are unknown: the board runs another build.")
        return "\n".join([*lines, "", *self._energy_lines()])

    def _energy_columns(self) -> dict[str, dict[str, Any]]:
        rate, given = float(self.video.rate), self.assumptions

        def column(source: str, power_mw: float, **parts_mj: float) -> dict[str, Any]:
            return {
                "source": source,
                **{f"{part}_mj": value for part, value in parts_mj.items()},
                "frame_mj": power_mw / rate,
                "power_mw": power_mw,
                "battery_hours": battery_hours(given.battery_mwh, power_mw),
            }

        idle_mj = given.idle_mw / rate
        columns = {
            codec: column("model", (parts.total + idle_mj) * rate, **asdict(parts), idle=idle_mj)
            for codec, parts in self.energies.items()
        }
        if self.trace:
            columns["wzcam"] = column("trace", self.trace.mean_mw)
        return columns

    def _energy_lines(self) -> list[str]:
        given, columns = self.assumptions, self._energy_columns()
        titles = {
            "source": "from",
            "compute_mj": "compute, mJ a frame",
            "sending_mj": "sending",
            "listening_mj": "listening",
            "idle_mj": "all else (--idle-mw)",
            "frame_mj": "total",
            "power_mw": "mean power, mW",
            "battery_hours": f"hours on {given.battery_mwh:g} mWh",
        }
        lines = [
            f"Energy with {given.chip} and {given.radio_name}; a model is not a measurement",
            _row("", *columns),
            *(_row(t, *(_cell(c.get(key)) for c in columns.values())) for key, t in titles.items()),
        ]
        if self.jpeg:
            lines.append(f"  JPEG takes {self.jpeg.payload_bytes:.0f} bytes a frame at equal PSNR.")
        else:
            lines.append("  JPEG has no setting of equal PSNR.")
        if self.trace:
            lines.append(
                f"  The trace has {self.trace.samples} samples in {self.trace.seconds:g} s."
            )
        frame_ms = self.work.round_trips * given.radio.rtt_ms
        if frame_ms * self.video.rate > 1000:
            lines.append(
                f"  Round trips of {given.radio.rtt_ms:g} ms allow only {1000 / frame_ms:.2g} "
                "frames a second; set a lower --fps."
            )
        return lines


def _row(title: str, *cells: str) -> str:
    return f"  {title:<24}" + "".join(f"{cell:>10}" for cell in cells)


def _cell(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3f}" if value < 10 else f"{value:.1f}"
