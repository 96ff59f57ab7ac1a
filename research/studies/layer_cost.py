"""The layers module's cost on an emulated Cortex-M4: python -m research.studies.layer_cost CLIP"""

import argparse
import tempfile
from pathlib import Path

from research.studies.layer_worth import CHOICES
from wzcam.camera.description import settings_for
from wzcam.media.stills.files import encode_file
from wzcam.media.video import open_source
from wzcam.modes.layers.filters import halved
from wzcam.modes.layers.settings import Layers, base_qp
from wzcam_hil.boards import qemu_layers
from wzcam_hil.boards.qemu_job import flash_bytes
from wzcam_target import Mode
from wzcam_target.layers import LayerSetup

QP = 32


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip")
    parser.add_argument("--frames", type=int, default=10)
    args = parser.parse_args()
    with open_source(args.clip, gray=True, frames=args.frames) as source:
        video, frames = source.format, list(source)
    settings = settings_for(video, QP, mode=Mode.ONE_WAY)
    with tempfile.TemporaryDirectory() as scratch:
        elf = qemu_layers.build(Path(scratch))
        print("flash: {} bytes, and {} with what it uses of the core".format(*flash_bytes(elf)))
        for names, parity_q4 in [((), 0), ((), 8), *((names, 0) for names in CHOICES)]:
            layers, job = Layers.named(names), []
            for number, planes in enumerate(frames):
                small = tuple(map(halved, planes)) if Layers.SPATIAL in layers else planes
                base = encode_file("jpeg", small, base_qp("jpeg", layers, QP))
                between = Layers.TEMPORAL in layers and number % 2
                job.append((video.pack(planes), None if between else base))
            run = qemu_layers.run(elf, settings, LayerSetup(layers, parity_q4), job)
            each = run.instructions / (len(frames) * video.width * video.height)
            label = f"{layers}, parity {parity_q4}/16"
            print(f"{label}: {each:.1f} instructions a pixel, {run.ram_bytes} bytes of RAM")


if __name__ == "__main__":
    main()
