"""Counts instructions and heap on an emulated Cortex-M4: the C core, the native module, viper."""

import argparse
import sys
import tempfile
from collections.abc import Iterable

from wzcam.camera.description import settings_for
from wzcam.camera.simulation import simulate
from wzcam.errors import WzcamError
from wzcam.media.video import open_source
from wzcam.tools.bench.encoder.recording import Recorder
from wzcam.tools.boards.micropython import emulator, remote
from wzcam.tools.boards.qemu.board import QemuBoard
from wzcam_target import Settings


def instructions_per_pixel(
    frames: Iterable[bytes], settings: Settings, backends: Iterable[str] = ("native", "viper")
) -> dict[str, float]:
    """Play one conversation with the real host on each; every call to the encoder is counted."""
    with tempfile.TemporaryFile() as spool:
        recorder = Recorder(settings, spool)
        for _ in simulate(frames, settings, board=recorder):
            pass
        with QemuBoard(settings, "m4") as firmware:
            recorder.play(firmware, lambda: None)
            counts = {"C core": firmware.instructions}
        for backend in backends:
            with remote.on_emulator(settings, backend, count_instructions=True) as board:
                recorder.play(board, lambda: None)
                counts[backend] = board.ticks * emulator.INSTRUCTIONS_PER_TICK
    pixels = recorder.frames * settings.width * settings.height
    return {name: count / pixels for name, count in counts.items()}


def heap_bytes(settings: Settings, backend: str) -> tuple[int, int]:
    """Return the heap that the package and one encoder take, and what a second encoder adds."""
    encoder = f"wzcam.Encoder(backend={backend!r}, **options)"
    program = f"""
import gc
def used():
    gc.collect()
    return gc.mem_alloc()
options = {remote.arguments(settings)!r}
before = used()
import wzcam
first = {encoder}
with_one = used()
second = {encoder}
print(with_one - before, used() - with_one)
"""
    with emulator.start() as board:
        board.install(remote.board_files(backend))
        in_all, encoder_alone = map(int, board.execute(program).split())
    return in_all, encoder_alone


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", help="a video, or `scene` for the built-in one")
    parser.add_argument("--qp", type=int, choices=range(52), default=32, metavar="0..51")
    parser.add_argument("--gray", action="store_true", help="code luma alone")
    parser.add_argument("--frames", type=int, default=30, help="how many to use (default: 30)")
    options = parser.parse_args()
    if options.frames < 1:
        parser.error("--frames must be 1 or more")
    try:
        with open_source(options.clip, gray=options.gray, frames=options.frames) as source:
            settings = settings_for(source.format, options.qp, Settings.mtu)
            costs = instructions_per_pixel(map(source.format.pack, source), settings)
        heaps = {backend: heap_bytes(settings, backend) for backend in ("native", "viper")}
    except WzcamError as error:
        sys.exit(f"error: {error}")
    for name, cost in costs.items():
        print(f"{name:8}{cost:7.1f} instructions a pixel{cost / costs['C core']:7.2f} times")
    for name, (in_all, encoder) in heaps.items():
        print(f"{name:8}{in_all:7} bytes of heap, {encoder} of them the encoder's own")


if __name__ == "__main__":
    main()
