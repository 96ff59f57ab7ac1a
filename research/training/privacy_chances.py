"""Fits the chances that the code of private blocks starts with, and writes both copies of them.

    python -m research.training.privacy_chances CLIP_FOLDER

They are part of the format, so tests/golden/privacy.txt must then be made anew.
"""

import argparse
import textwrap
from pathlib import Path
from unittest import mock

import numpy as np

import wzcam
from wzcam_hil.reference import privacy_code
from wzcam_hil.reference.privacy import Stage
from wzcam_target import Mode, Settings, sources

FRAMES, WIDTH, HEIGHT = 30, 96, 64
RUNS = ((Mode.STORED, 27), (Mode.STORED, 34), (Mode.ONE_WAY, 32))


def count(clips: list[Path]) -> np.ndarray:
    """Return how often each context codes a 0 and a 1, in the middle of these clips."""
    tally = np.ones((privacy_code.CONTEXTS, 2))

    def note(_: object, context: int | None, value: int) -> None:
        if context is not None:
            tally[context, int(value)] += 1

    with mock.patch.object(privacy_code.BlockCoder, "bit", note):
        for clip in clips:
            with wzcam.open_source(str(clip), gray=True, frames=FRAMES, scale=(176, 144)) as source:
                frames = [planes[0][40 : 40 + HEIGHT, 40 : 40 + WIDTH] for planes in source]
            for mode, qp in RUNS:
                stage = Stage(Settings(WIDTH, HEIGHT, qp=qp, mode=mode), bytes(32), bytes(12))
                for number, frame in enumerate(frames):
                    stage.hide(frame.tobytes(), number, [(0, 0, WIDTH, HEIGHT)])
                    list(iter(stage.poll, None))
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    tally = count(sorted(parser.parse_args().folder.iterdir()))
    numbers = [str(int(chance)) for chance in 256 * tally[:, 0] / tally.sum(1)]
    table = textwrap.fill(
        ", ".join(numbers), 100, initial_indent=" " * 4, subsequent_indent=" " * 4
    )
    (sources.path("core") / "privacy" / "side_chances.h").write_text(
        "/* Written by research/training/privacy_chances.py.\n"
        " * Each context's first chance of a zero. */\n"
        f"static const uint8_t starting_chances_q8[WZ_SIDE_CONTEXTS] = {{\n{table}\n}};\n"
    )
    host_copy = Path(wzcam.__file__).parent / "modes" / "privacy" / "chances.txt"
    host_copy.write_text(textwrap.fill(" ".join(numbers), 100) + "\n")


if __name__ == "__main__":
    main()
