"""Privacy's cost on an emulated Cortex-M4: python -m research.studies.privacy_cost CLIP X,Y,W,H"""

import argparse
import tempfile
from pathlib import Path

from wzcam.media.video import open_source
from wzcam_hil.boards import qemu_privacy
from wzcam_hil.boards.qemu_job import flash_bytes
from wzcam_target import Mode, Settings
from wzcam_target.privacy import Protection


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip")
    parser.add_argument("region", type=lambda text: tuple(map(int, text.split(","))))
    args = parser.parse_args()
    with open_source(args.clip, gray=True, frames=75) as source:
        frames = [planes[0] for planes in source]
    height, width = frames[0].shape
    settings = Settings(width, height, qp=33, mode=Mode.STORED)
    with tempfile.TemporaryDirectory() as folder:
        elf = qemu_privacy.build(Path(folder))
        print(f"flash, with the cipher: {flash_bytes(elf)[0]} bytes")
        for protection in Protection:
            script = qemu_privacy.Script(settings, protection, 0, 3)
            for number, frame in enumerate(frames):
                script.hide(frame.tobytes(), number, [args.region])
                list(iter(script.poll, None))
            cost = script.repeat(elf)
            print(
                f"{protection.name.lower()}: {cost.instructions // len(frames)} instructions a "
                f"frame, {cost.memory_bytes} bytes of memory and {cost.stack_bytes} of stack"
            )


if __name__ == "__main__":
    main()
