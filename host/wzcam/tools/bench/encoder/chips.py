"""The chips that the bench knows. docs/guide/benchmarks.md gives the source of every figure."""

from dataclasses import dataclass

from wzcam.tools.boards.qemu.machines import MACHINES


@dataclass(frozen=True)
class Chip:
    machine: str  # the emulated one that has its instruction set
    nj_per_cycle: float


CHIPS = {
    "stm32f407": Chip("m4", 0.79),
    "nrf52840": Chip("m4", 0.16),
    "stm32h743": Chip("m7", 0.91),
    "rp2040": Chip("m0plus", 0.66),
    "esp32-c3": Chip("rv32", 0.55),
    "esp32": Chip("xtensa", 0.8),
    "esp32-s3": Chip("xtensa", 0.8),
}

# JPEGENC's instructions a pixel in grey and in colour, by processor. It is not run here:
# docs/results/encoder-cost.md says how it was counted.
_JPEG_INSTRUCTIONS = {
    "cortex-m4": (45.0, 69.0),
    "cortex-m7": (45.0, 69.0),
    "cortex-m0plus": (56.0, 87.0),
    "rv32imc": (47.0, 73.0),
    "xtensa-lx106": (55.0, 85.0),
}


def usual_chip(machine: str) -> str:
    """Return the first chip that has the machine's processor."""
    cpu = MACHINES[machine].cpu
    return next(name for name, chip in CHIPS.items() if MACHINES[chip.machine].cpu == cpu)


def jpeg_instructions_per_pixel(machine: str, colour: bool) -> float:
    return _JPEG_INSTRUCTIONS[MACHINES[machine].cpu][colour]
