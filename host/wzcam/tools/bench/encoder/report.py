"""The bench's result, as JSON and as a table."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from wzcam.errors import printable
from wzcam.media.video import VideoFormat
from wzcam.tools.bench.encoder.comparison import (
    OURS,
    SENSOR_JPEG,
    SOFTWARE_JPEG,
    Assumptions,
    measured,
    modelled,
)
from wzcam.tools.bench.encoder.conversation import Conversation
from wzcam.tools.bench.encoder.cost import Cost
from wzcam.tools.bench.encoder.trace import Trace
from wzcam.tools.bench.encoder.traffic import jpeg_traffic
from wzcam_target import Settings

TITLES = {OURS: "wzcam", SOFTWARE_JPEG: "software JPEG", SENSOR_JPEG: "sensor's JPEG"}


@dataclass(frozen=True)
class Report:
    clip: str
    video: VideoFormat
    settings: Settings
    board: str
    cost: Cost
    conversation: Conversation
    assumptions: Assumptions
    trace: Trace | None

    @property
    def per_pixel(self) -> float:
        return self.cost.per_frame / (self.video.width * self.video.height)

    @property
    def steps(self) -> dict[str, float]:
        return {step: share * self.per_pixel for step, share in self.cost.shares.items()}

    @property
    def jpeg_bytes_per_frame(self) -> float | None:
        """None if JPEG has no setting of equal quality."""
        size = self.conversation.quality.jpeg_bytes
        return None if size is None else size / self.conversation.traffic.frames

    @property
    def file_bytes_per_frame(self) -> float | None:
        """The mean size of the sensor's own files, if those are the encoder's input."""
        sizes = self.conversation.file_sizes
        return sum(sizes) / len(sizes) if sizes else None

    @property
    def files_on_air_kbps(self) -> float | None:
        """What sending those files as they are would take."""
        if (size := self.file_bytes_per_frame) is None:
            return None
        latency_s, mtu = self.settings.latency_ms / 1000, self.assumptions.radio.mtu
        return jpeg_traffic(self.conversation.traffic, size, latency_s, mtu).on_air_kbps

    @cached_property
    def energy(self) -> dict[str, dict[str, Any]]:
        """Each camera's figures."""
        given, traffic, cost = self.assumptions, self.conversation.traffic, self.cost
        if self.trace:
            cameras = {OURS: measured(self.trace, traffic, given)}
        else:
            cycles = cost.per_frame * (1 if cost.unit == "cycles" else given.cycles_per_instruction)
            cycles *= 1 - self.conversation.dropped_frames / traffic.frames
            # A camera with a latency gets a reply that was made beforehand.
            host_s = 0.0 if self.settings.latency_ms else given.host_ms / 1000
            cameras = {OURS: modelled(cycles, traffic.with_thinking(host_s), given)}
        if (size := self.jpeg_bytes_per_frame) is not None:
            jpeg = jpeg_traffic(traffic, size, self.settings.latency_ms / 1000, given.radio.mtu)
            per_pixel = given.jpeg_instructions_per_pixel
            cycles = per_pixel * self.video.width * self.video.height * given.cycles_per_instruction
            cameras[SOFTWARE_JPEG] = modelled(cycles, jpeg, given)
            cameras[SENSOR_JPEG] = modelled(0.0, jpeg, given)
        return cameras

    def as_json(self) -> dict[str, Any]:
        cost, image, talk = self.cost, self.cost.image, self.conversation
        return {
            "clip": self.clip,
            "width": self.video.width,
            "height": self.video.height,
            "colour": self.video.colour,
            "pixel_format": self.settings.pixel_format.name.lower(),
            "frames": talk.traffic.frames,
            "dropped_frames": talk.dropped_frames,
            "frames_per_second": float(self.video.rate),
            "qp": self.settings.qp,
            "latency_s": self.settings.latency_ms / 1000,
            "on_air_kbps": talk.traffic.on_air_kbps,
            "psnr": talk.quality.psnr,
            "board": self.board,
            "instructions_per_pixel": self.per_pixel if cost.unit == "instructions" else None,
            "cycles_per_pixel": self.per_pixel if cost.unit == "cycles" else None,
            "steps_per_pixel": self.steps,
            "ram_bytes": cost.state_bytes + cost.stack_bytes,
            "state_bytes": cost.state_bytes,
            "stack_bytes": cost.stack_bytes,
            "ring_bytes": talk.ring_bytes,
            "ring_peak_bytes": talk.ring_peak_bytes,
            "flash_bytes": image.core_flash_bytes if image else None,
            "firmware_flash_bytes": image.flash_bytes if image else None,
            "bytes_per_frame": talk.traffic.sent_bytes / talk.traffic.frames,
            "round_trips_per_frame": talk.round_trips / talk.traffic.frames,
            "jpeg_bytes_per_frame": self.jpeg_bytes_per_frame,
            "file_bytes_per_frame": self.file_bytes_per_frame,
            "files_on_air_kbps": self.files_on_air_kbps,
            "bad_frames": talk.bad_frames,
            "trace": asdict(self.trace) if self.trace else None,
            "assumptions": asdict(self.assumptions),
            "energy": self.energy,
        }

    def as_table(self) -> str:
        cost, image, talk = self.cost, self.cost.image, self.conversation
        settings, frames = self.settings, talk.traffic.frames
        latency = (
            f"a latency of {settings.latency_ms / 1000:g} s" if settings.latency_ms else "live"
        )
        lines = [
            f"{printable(self.clip)}: {self.video}, {frames} frames as "
            f"{settings.pixel_format.name.lower()}",
            f"{talk.traffic.on_air_kbps:.1f} kbit/s on air at qp {settings.qp}, {latency}: "
            f"{talk.quality.psnr:.2f} dB, {talk.traffic.sent_bytes / frames:.0f} bytes a frame",
            *self._file_lines(),
            "",
            f"{cost.unit.capitalize()} a pixel, on {printable(self.board)}",
            *(_row(step, f"{value:.2f}") for step, value in self.steps.items()),
            _row("total", f"{self.per_pixel:.2f}"),
            f"  Software JPEG takes about {self.assumptions.jpeg_instructions_per_pixel:.0f} "
            "instructions there.",
            "",
            "Bytes of memory, without the input frame",
            _row("state and buffers", f"{cost.state_bytes:,}"),
            _row("  the ring, of that", f"{talk.ring_bytes:,}"),
            _row("  most in the ring", f"{talk.ring_peak_bytes:,}"),
            _row("stack", f"{cost.stack_bytes:,}"),
            _row("RAM", f"{cost.state_bytes + cost.stack_bytes:,}"),
        ]
        if image:
            lines.append(_row("flash, core", f"{image.core_flash_bytes:,}"))
            lines.append(_row("flash, whole firmware", f"{image.flash_bytes:,}"))
        else:
            lines.append("  Flash and steps are unknown: the board runs another build.")
        return "\n".join([*lines, "", *self._energy_lines()])

    def _file_lines(self) -> list[str]:
        if (kbps := self.files_on_air_kbps) is None:
            return []
        return [
            f"{kbps:.1f} kbit/s on air for the sensor's own files: "
            f"{self.file_bytes_per_frame:.0f} bytes a frame, {self.conversation.bad_frames} skipped"
        ]

    def _energy_lines(self) -> list[str]:
        given, cameras = self.assumptions, self.energy
        columns = [camera | camera.get("states_mj", {}) for camera in cameras.values()]
        titles = {
            "source": "from",
            "on_air_kbps": "on air, kbit/s",
            "link_load": "share of the link",
            "wakes_per_second": "wakes a second",
            "compute_mj": "compute, mJ a frame",
            **{state: state for state in ("wake", "send", "listen", "tail", "sleep", "joining")},
            "encoder_and_radio_mj": "encoder and radio",
            "camera_power_mw": "whole camera, mW",
            "battery_days": f"days on {given.battery_mwh:g} mWh",
        }
        lines = [
            f"Energy with {given.chip} and {given.radio_name}; a model is not a measurement",
            _row("", *(TITLES[name] for name in cameras)),
            *(_row(t, *(_cell(c.get(key)) for c in columns)) for key, t in titles.items()),
        ]
        return lines + [f"  {note}" for note in (*self._notes(), *self._overloads())]

    def _notes(self) -> list[str]:
        given, cameras = self.assumptions, self.energy
        notes = [
            f"A modelled camera's sensor and idle current take {given.sensor_and_idle_mw:g} mW."
        ]
        if (size := self.jpeg_bytes_per_frame) is None:
            notes.append("JPEG has no setting of equal PSNR.")
        else:
            notes.append(f"JPEG takes {size:.0f} bytes a frame at equal PSNR.")
            ours, jpeg = (cameras[name].get("encoder_and_radio_mj") for name in (OURS, SENSOR_JPEG))
            if ours and jpeg:
                notes.append(f"Encoder and radio take {ours / jpeg:.2f} times the sensor's JPEG's.")
        if self.trace:
            notes.append(printable(f"The trace has {self.trace}."))
        elif not self.settings.latency_ms:
            notes.append(
                f"A live camera listens while the host decodes, for {given.host_ms:.0f} ms a "
                "frame; --latency lets it sleep."
            )
        return notes

    def _overloads(self) -> list[str]:
        link, cameras = self.assumptions.radio_name, self.energy
        notes = [
            f"{link} cannot carry {stream}, which needs {load:.1f} times its capacity."
            for name, stream in ((OURS, "wzcam's stream"), (SENSOR_JPEG, "JPEG"))
            if name in cameras and (load := cameras[name]["link_load"]) > 1
        ]
        if dropped := self.conversation.dropped_frames:
            notes.append(
                f"{link} cannot carry every frame: {dropped} were dropped while the camera waited "
                "for replies. Set a larger --ring or a lower --fps."
            )
        return notes


def _row(title: str, *cells: str) -> str:
    return f"  {title:<24}" + "".join(f"{cell:>15}" for cell in cells)


def _cell(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3f}" if value < 10 else f"{value:.1f}"
