"""The machines that the bare-metal firmware is built for, and the tools that each needs."""

import shutil
from dataclasses import dataclass

from wzcam.errors import WzcamError


@dataclass(frozen=True)
class Tools:
    """One architecture's compiler and emulator, and the Debian packages that have them."""

    prefix: str
    compiler_package: str
    emulator: str
    emulator_package: str

    @property
    def compiler(self) -> str:
        return f"{self.prefix}gcc"


ARM = Tools("arm-none-eabi-", "gcc-arm-none-eabi", "qemu-system-arm", "qemu-system-arm")
RISCV = Tools(
    "riscv64-unknown-elf-", "gcc-riscv64-unknown-elf", "qemu-system-riscv32", "qemu-system-misc"
)
XTENSA = Tools("xtensa-lx106-elf-", "gcc-xtensa-lx106", "qemu-system-xtensa", "qemu-system-misc")


@dataclass(frozen=True)
class Machine:
    """A board that the firmware runs on. Its files are named from firmware_stubs."""

    name: str
    cpu: str
    qemu_name: str
    tools: Tools
    flags: tuple[str, ...]
    sources: tuple[str, ...]
    linker_script: str
    instructions_per_tick: int  # board_timer's tick, in QEMU at one instruction a nanosecond
    libraries: tuple[str, ...] = ()
    qemu_options: tuple[str, ...] = ()
    has_uart: bool = True  # if not, QEMU's standard input and output stand in for one


_TEST_PORT = ("cortex_m/meter.c", "cortex_m/test_port.c")
_SEMIHOSTING = "cortex_m/semihosting.c"


def _cortex_m(name: str, cpu: str, qemu_name: str, driver: str, script: str, tick: int) -> Machine:
    camera = (f"cortex_m/{file}.c" for file in ("camera", "main", "system", driver))
    smallest = cpu == "cortex-m0plus"
    # Given its upper registers, which few instructions reach, GCC moves values in and out of them.
    low_registers = (f"-ffixed-r{number}" for number in range(8, 13) if smallest)
    return Machine(
        name,
        cpu,
        qemu_name,
        ARM,
        (f"-mcpu={cpu}", "-mthumb", "-mfloat-abi=soft", *low_registers),
        (*camera, _SEMIHOSTING, *_TEST_PORT),
        f"cortex_m/{script}.ld",
        tick,
        # The M0+ cannot divide, which the camera around the core does.
        libraries=("-lgcc",) if smallest else (),
    )


MACHINES = {
    machine.name: machine
    for machine in (
        _cortex_m("m4", "cortex-m4", "mps2-an386", "mps2", "mps2-an386", 40),
        _cortex_m("m7", "cortex-m7", "mps2-an500", "mps2", "mps2-an500", 40),
        _cortex_m("stm32f405", "cortex-m4", "netduinoplus2", "stm32f405", "stm32f405", 1),
        # QEMU has no M0+. An M3 runs its code, one instruction for one, on the AN386's memory map.
        _cortex_m("m0plus", "cortex-m0plus", "mps2-an385", "mps2", "mps2-an386", 40),
        Machine(
            "rv32",
            "rv32imc",
            "virt",
            RISCV,
            ("-march=rv32imc_zicsr", "-mabi=ilp32"),
            ("emulator/main.c", "emulator/rv32.c", _SEMIHOSTING, *_TEST_PORT),
            "emulator/rv32.ld",
            1,
            qemu_options=("-bios", "none"),
        ),
        Machine(
            "xtensa",
            "xtensa-lx106",
            "sim",
            XTENSA,
            ("-mtext-section-literals",),
            ("emulator/main.c", "emulator/xtensa.c", *_TEST_PORT),
            "emulator/xtensa.ld",
            25,
            qemu_options=("-cpu", "lx106"),
            has_uart=False,
        ),
    )
}


def find_machine(name: str) -> Machine:
    """Return the machine that has this name, here or in QEMU."""
    for machine in MACHINES.values():
        if name in (machine.name, machine.qemu_name):
            return machine
    raise WzcamError(f"no firmware for '{name}': choose from {', '.join(MACHINES)}")


def find_tool(name: str) -> str:
    """Return the path of an emulator, or of one of a toolchain's programs."""
    if path := shutil.which(name):
        return path
    package = ARM.compiler_package
    for tools in (ARM, RISCV, XTENSA):
        if name == tools.emulator:
            package = tools.emulator_package
        elif name.startswith(tools.prefix):
            package = tools.compiler_package
    raise WzcamError(f"{name} is not installed: on Debian or Ubuntu, apt install {package}")
