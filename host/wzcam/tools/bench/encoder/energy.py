"""A model of a camera's energy. Its constants are rough defaults, for a user to replace."""

import math
from dataclasses import dataclass

# JPEGENC on the same emulated Cortex-M4, by colour. It is not run here.
JPEG_INSTRUCTIONS_PER_PIXEL = {False: 45.0, True: 69.0}

NANOJOULES_PER_CYCLE = {"stm32f407": 0.79, "stm32h743": 0.91, "esp32-s3": 0.8}


@dataclass(frozen=True)
class Radio:
    uj_per_bit: float  # sent
    listen_mw: float
    rtt_ms: float  # the radio listens for this long after each reply, the host's work included
    header_bytes: float  # bytes that lower layers add to each packet


RADIOS = {
    "wifi": Radio(0.12, 290, 5, 64),
    "ble": Radio(0.58, 15, 15, 17),
    "lte-m": Radio(1.5, 150, 100, 28),
    "lora": Radio(14, 35, 300, 13),
}


@dataclass(frozen=True)
class Work:
    """What one frame takes."""

    cycles: float
    payload_bytes: float
    packets: float
    round_trips: float


@dataclass(frozen=True)
class Energy:
    """Millijoules a frame."""

    compute: float
    sending: float
    listening: float

    @property
    def total(self) -> float:
        return self.compute + self.sending + self.listening


def jpeg_work(
    pixels: int, colour: bool, size: float, mtu: int, cycles_per_instruction: float
) -> Work:
    """A JPEG camera sends whole packets, and never listens."""
    cycles = JPEG_INSTRUCTIONS_PER_PIXEL[colour] * pixels * cycles_per_instruction
    return Work(cycles, size, math.ceil(size / mtu), 0)


def energy(work: Work, nj_per_cycle: float, radio: Radio) -> Energy:
    bits = 8 * (work.payload_bytes + work.packets * radio.header_bytes)
    return Energy(
        compute=work.cycles * nj_per_cycle / 1e6,
        sending=bits * radio.uj_per_bit / 1e3,
        listening=work.round_trips * radio.rtt_ms * radio.listen_mw / 1e3,
    )


def battery_hours(battery_mwh: float, power_mw: float) -> float | None:
    """None if nothing drains it."""
    return battery_mwh / power_mw if power_mw > 0 else None
