"""The suite fails, and says where, when one bit of the C core is changed."""

import re
import shutil
from pathlib import Path

import pytest

from wzcam.tools.boards.qemu.board import QemuBoard
from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import scripted
from wzcam_hil.harness.lockstep import Lockstep, MismatchError
from wzcam_target import Settings, sources


@pytest.mark.usefixtures("arm_tools")
@pytest.mark.parametrize(
    ("file", "before_the_number", "report"),
    [
        (
            "tables/tables.h",
            r"#define WZ_DC_ROUNDING_Q8 ",
            r"frame \d+, stage pixels to indices: block \d+ \(Y, row \d, column \d\), band 0, "
            r"position 0, coefficient C\[0\]\[0\] is -?\d+, not -?\d+",
        ),
        (
            "tables/tables.c",
            r"wz_syndrome_order\[\d+\] = \{\s*(?:\d+,\s*){3}",
            r"frame \d+, stage syndrome of piece \d at positions \d+ on",
        ),
    ],
    ids=["quantiser", "syndrome"],
)
def test_flipping_a_constants_lowest_bit_is_caught(
    tmp_path: Path, file: str, before_the_number: str, report: str
) -> None:
    core = shutil.copytree(sources.path("core"), tmp_path / "core")
    text, changes = re.subn(
        rf"({before_the_number})(\d+)",
        lambda found: f"{found[1]}{int(found[2]) ^ 1}",
        (core / file).read_text(),
    )
    assert changes == 1
    (core / file).write_text(text)

    settings = Settings(64, 64, qp=23, ring=16_000)
    with QemuBoard(settings, core=core) as board, pytest.raises(MismatchError, match=report):
        scripted(Lockstep(board, settings), frames.take(frames.noise, settings, 20), settings.qp)
