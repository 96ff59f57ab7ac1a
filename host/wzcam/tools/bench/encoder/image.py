"""Reads a firmware image's symbols: its size, and which step each address belongs to."""

import subprocess
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from wzcam.tools.boards.qemu.machines import MACHINES, Machine, find_tool

# Code that is inlined counts for the function that it lands in.
STEPS = {
    "pixels": ("pixels", "convert", "jpeg_header", "jpeg_huffman", "jpeg_scan"),
    "signatures": ("signature", "jpeg_signature"),
    "selection": ("selection", "change_map", "one_way_policy", "robust"),
    "transform": ("transform", "jpeg_transform", "jpeg_chroma"),
    "quantiser": ("quantiser",),
    "syndromes": ("scatter", "polar", "syndrome"),
    "plain code": ("plain",),
    "protocol": (),  # whatever is left
    "serial framing": ("framing",),
}
_STEP_OF_FILE = {file: step for step, files in STEPS.items() for file in files}


@dataclass(frozen=True)
class Symbol:
    address: int
    size: int
    kind: str  # nm's letter
    name: str
    file: str  # without folder or suffix


class Image:
    def __init__(self, elf: Path, machine: Machine = MACHINES["m4"]) -> None:
        self._machine, prefix = machine, machine.tools.prefix
        listing = _run(f"{prefix}nm", "--print-size", "--line-numbers", "-n", elf)
        self.symbols: list[Symbol] = []
        for line in listing.splitlines():
            fields, _, place = line.partition("\t")
            if len(fields.split()) == 4:
                address, size, kind, name = fields.split()
                file = Path(place.rpartition(":")[0]).stem
                self.symbols.append(Symbol(int(address, 16), int(size, 16), kind, name, file))
        text, data = _run(f"{prefix}size", elf).splitlines()[1].split()[:2]
        self.flash_bytes = int(text) + int(data)

    @property
    def core_flash_bytes(self) -> int:
        """The image, less the symbols of the firmware around the core."""
        stub = {Path(file).stem for file in self._machine.sources}
        in_flash = (symbol for symbol in self.symbols if symbol.kind not in "bB")
        return self.flash_bytes - sum(symbol.size for symbol in in_flash if symbol.file in stub)

    def shares_by_step(self, samples: Mapping[int, int]) -> dict[str, float]:
        """Turn counts by address into each step's share of the whole."""
        addresses = [symbol.address for symbol in self.symbols]
        counts = dict.fromkeys(STEPS, 0)
        for address, count in samples.items():
            symbol = self.symbols[max(bisect_right(addresses, address) - 1, 0)]
            counts[_STEP_OF_FILE.get(symbol.file.partition("_thumb")[0], "protocol")] += count
        total = sum(counts.values()) or 1
        return {step: count / total for step, count in counts.items()}


def _run(tool: str, *arguments: str | Path) -> str:
    command = [find_tool(tool), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout
