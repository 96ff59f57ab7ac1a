"""The core compiles for every processor that camera boards have, and needs no library there."""

import shutil
import subprocess
from pathlib import Path

import pytest
from elftools.elf.elffile import ELFFile

from wzcam_target import sources

ARM = ("arm-none-eabi-gcc",)
CLANG = ("clang-22", "clang")
# The ESP32's calling convention and multiplier. Without sections, clang misaligns its literals.
XTENSA = "--target=xtensa -ffunction-sections" + "".join(
    f" -Xclang -target-feature -Xclang +{name}" for name in ("windowed", "mul32", "nsa")
)
TARGETS = {
    "cortex-m0plus": (ARM, "-mthumb -mcpu=cortex-m0plus", "EM_ARM"),
    "cortex-m4": (ARM, "-mthumb -mcpu=cortex-m4", "EM_ARM"),
    "cortex-m7": (ARM, "-mthumb -mcpu=cortex-m7", "EM_ARM"),
    "cortex-m55": (ARM, "-mthumb -mcpu=cortex-m55 -mfloat-abi=hard", "EM_ARM"),
    "rv32imc": (("riscv64-unknown-elf-gcc",), "-march=rv32imc -mabi=ilp32", "EM_RISCV"),
    "xtensa": (CLANG, XTENSA, "EM_XTENSA"),
}


@pytest.mark.parametrize("target", TARGETS)
def test_the_core_compiles_alone(tmp_path: Path, target: str) -> None:
    names, flags, machine = TARGETS[target]
    compiler = next(filter(None, map(shutil.which, names)), None)
    if not compiler:
        pytest.skip(f"needs {names[0]}")
    if names is CLANG and b"xtensa" not in subprocess.check_output([compiler, "--print-targets"]):
        pytest.skip("needs a clang that has Xtensa")
    command = [compiler, *flags.split(), "-std=c99", "-O2", "-ffreestanding", "-c"]
    command += ["-Wall", "-Wextra", "-Werror", *map(str, sources.encoder_files())]
    subprocess.run(command, cwd=tmp_path, check=True)

    defined: set[str] = set()
    used: set[str] = set()
    for path in tmp_path.glob("*.o"):
        with path.open("rb") as file:
            elf = ELFFile(file)
            assert elf["e_machine"] == machine
            for symbol in elf.get_section_by_name(".symtab").iter_symbols():
                (used if symbol["st_shndx"] == "SHN_UNDEF" else defined).add(symbol.name)
    assert "wzcam_submit" in defined
    assert used - defined - {""} == set()
