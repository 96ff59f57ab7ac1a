"""Writes tables.c from the wire format's constants: python target/core/tables/make_tables.py"""

import math
import re
from bisect import bisect
from collections.abc import Iterable
from itertools import chain, pairwise
from pathlib import Path

HERE = Path(__file__).resolve().parent

DEFINES = dict(re.findall(r"#define (\w+) (\d+)", (HERE / "tables.h").read_text()))
AC_ROUNDING = int(DEFINES["WZ_AC_ROUNDING_Q8"])
IN_PLACE = int(DEFINES["WZ_QUEUES_IN_PLACE"])
BAND_STARTS = (0, 1, 3, 6, 10, 15, 28, 64)

# Rows of the transform come in three kinds; see transform.h. The transform leaves out each row's
# common factor, and the scales put it back.
KIND_OF_ROW = (0, 1, 2, 1, 0, 1, 2, 1)
SQUARED_LENGTH = (512, 578, 320)
COMMON_FACTOR = (8, 1, 4)
KINDS = range(3)
TOP_OCTAVE = 8
MOST_WORDS = 1024  # of a codeword's slots
NO_QUEUE = 255  # ends the list of swaps


def zigzag() -> list[tuple[int, int]]:
    """Return the (row, column) of each position."""
    cells = [(row, column) for row in range(8) for column in range(8)]
    return sorted(cells, key=lambda cell: (sum(cell), cell[0] if sum(cell) % 2 else cell[1]))


def scale(qp: int, row_kind: int, column_kind: int) -> int:
    length = math.sqrt(SQUARED_LENGTH[row_kind] * SQUARED_LENGTH[column_kind])
    exact = round(2**19 / (math.pow(2, (qp - 4) / 6) * length))
    return exact * COMMON_FACTOR[row_kind] * COMMON_FACTOR[column_kind]


def stored_scale(qp: int, row_kind: int, column_kind: int) -> int:
    """Return the dead zone, and under it 15 bits of scale, with its common factor as a shift."""
    shift = (COMMON_FACTOR[row_kind] * COMMON_FACTOR[column_kind]).bit_length() - 1
    factored = scale(qp, row_kind, column_kind) >> shift << 3 | shift
    return dead_zone(qp, row_kind, column_kind) << 15 | factored


def dead_zone(qp: int, row_kind: int, column_kind: int) -> int:
    """Return the largest AC coefficient that quantises to zero in the top octave."""
    return (((256 - AC_ROUNDING) << (11 + TOP_OCTAVE)) - 1) // scale(qp, row_kind, column_kind)


def quiet_norm(qp: int, row_kind: int) -> int:
    """Return a length under which a row has no coefficient outside the dead zone."""
    return min(
        math.isqrt(
            dead_zone(qp, row_kind, kind) ** 2 * COMMON_FACTOR[kind] ** 2 // SQUARED_LENGTH[kind]
        )
        for kind in KINDS
    )


def swaps(usual: list[int], wanted: list[int]) -> list[int]:
    """Return the places where neighbours swap, in turn, to make `usual` start with `wanted`."""
    bits, places = list(usual), []
    for place, bit in enumerate(wanted):
        for at in reversed(range(place, bits.index(bit))):
            bits[at : at + 2] = bits[at + 1], bits[at]
            places.append(at)
    return places


def syndrome_tables() -> list[str]:
    """Return the order of the syndrome's bits, in the form that tables.h describes."""
    order = [int(word) for word in (HERE / "syndrome_order.txt").read_text().split()]
    words = sorted({slot // 32 for slot in order})
    bits = [[slot % 32 for slot in order if slot // 32 == word] for word in words]
    usual = bits[0]
    transforms = (sum(1 << at for at, i in enumerate(usual) if j & i == i) for j in range(32))
    steps = (after - word for word, after in pairwise([*words[IN_PLACE:], MOST_WORDS]))
    swapped = [(queue, at) for queue, wanted in enumerate(bits) for at in swaps(usual, wanted)]
    turns = [words.index(slot // 32) for slot in order] + [0] * 7
    if len(words) > NO_QUEUE or words[IN_PLACE] != IN_PLACE:
        raise ValueError(f"the order must read words 0 to {IN_PLACE}, and {NO_QUEUE} at most")
    return [
        array("uint32_t wz_polar_word[32]", transforms),
        array("uint16_t wz_syndrome_length[16]", (sum(i < 2**n for i in order) for n in range(16))),
        array("uint8_t wz_queue_steps[]", steps),
        array("uint8_t wz_queue_swaps[]", (*chain(*swapped), NO_QUEUE)),
        array(f"uint8_t wz_syndrome_order[{len(turns)}]", turns),
    ]


def array(declaration: str, values: Iterable[int]) -> str:
    lines = ["   "]
    for value in values:
        item = f" {value}u," if value >= 2**31 else f" {value},"
        if len(lines[-1] + item) > 100:
            lines.append("   ")
        lines[-1] += item
    return f"const {declaration} = {{\n" + "\n".join(lines) + "\n};\n"


def render() -> str:
    """Return the text of tables.c."""
    qps = range(6)
    kinds = [(qp, row, column) for qp in qps for row in KINDS for column in KINDS]
    parts = [
        '/* Written by make_tables.py; do not edit. */\n#include "tables.h"\n',
        array("uint8_t wz_band_start[WZ_BANDS + 1]", BAND_STARTS),
        array("uint8_t wz_band_of[64]", (bisect(BAND_STARTS, at) - 1 for at in range(64))),
        array("uint8_t wz_kind_of[64]", (3 * KIND_OF_ROW[r] + KIND_OF_ROW[c] for r, c in zigzag())),
        array("uint32_t wz_scale[6 * 9]", (stored_scale(*kind) for kind in kinds)),
        array("uint16_t wz_quiet_norm[6 * 3]", (quiet_norm(q, row) for q in qps for row in KINDS)),
        *syndrome_tables(),
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    (HERE / "tables.c").write_text(render())
