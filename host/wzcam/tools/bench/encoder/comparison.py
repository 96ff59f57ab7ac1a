"""The energy of whole cameras: wzcam's, and JPEG's from software and from the sensor."""

from dataclasses import asdict, dataclass
from typing import Any

from wzcam.tools.bench.encoder.energy import radio_use
from wzcam.tools.bench.encoder.radios import Radio
from wzcam.tools.bench.encoder.trace import Trace
from wzcam.tools.bench.encoder.traffic import Traffic

OURS, SOFTWARE_JPEG, SENSOR_JPEG = "wzcam", "jpeg", "sensor_jpeg"


@dataclass(frozen=True)
class Assumptions:
    """The energy model's inputs."""

    chip: str
    radio_name: str
    radio: Radio
    nj_per_cycle: float
    cycles_per_instruction: float
    jpeg_instructions_per_pixel: float  # of software JPEG, on the same processor
    idle_mw: float  # as given, or 0
    sensor_and_idle_mw: float  # as given, or a typical camera's
    battery_mwh: float
    host_ms: float  # to decode a frame


def modelled(cycles_per_frame: float, traffic: Traffic, given: Assumptions) -> dict[str, Any]:
    """One camera's figures, as the bench's JSON has them. Energies are for a frame."""
    use, rate = radio_use(traffic, given.radio), traffic.frames / traffic.seconds
    states = {state: mj / traffic.frames for state, mj in asdict(use.states).items()}
    compute_mj = cycles_per_frame * given.nj_per_cycle / 1e6
    own_mj = compute_mj + use.states.total / traffic.frames
    return {
        "source": "model",
        "on_air_kbps": traffic.on_air_kbps,
        "link_load": use.load,
        "wakes_per_second": use.wakes / traffic.seconds,
        "awake_share": use.awake_s / traffic.seconds,
        "compute_mj": compute_mj,
        "sending_mj": states["send"],
        "listening_mj": states["wake"] + states["listen"] + states["tail"],
        "idle_mj": states["sleep"] + states["joining"] + given.idle_mw / rate,
        "states_mj": states,
        "encoder_and_radio_mj": own_mj,
        **_totals(
            own_mj * rate + given.idle_mw, own_mj * rate + given.sensor_and_idle_mw, rate, given
        ),
    }


def measured(trace: Trace, traffic: Traffic, given: Assumptions) -> dict[str, Any]:
    """A power meter sees the whole camera, so nothing is added to its mean."""
    rate = traffic.frames / traffic.seconds
    return {
        "source": "trace",
        "on_air_kbps": traffic.on_air_kbps,
        "link_load": radio_use(traffic, given.radio).load,
        **_totals(trace.mean_mw, trace.mean_mw, rate, given),
    }


def _totals(
    power_mw: float, camera_mw: float, rate: float, given: Assumptions
) -> dict[str, float | None]:
    """A battery's life is None if nothing drains it."""
    return {
        "frame_mj": power_mw / rate,
        "power_mw": power_mw,
        "battery_hours": given.battery_mwh / power_mw if power_mw else None,
        "camera_power_mw": camera_mw,
        "battery_days": given.battery_mwh / camera_mw / 24 if camera_mw else None,
    }
