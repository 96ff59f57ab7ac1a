"""Makes docs/guide/features.md from the table of features. Run it after changing the table."""

from pathlib import Path

from wzcam.camera.features import FEATURES, FLAGS, BackEnd

PAGE = Path(__file__).parents[1] / "docs" / "guide" / "features.md"

_COLUMNS = {
    BackEnd.HOST: "the host",
    BackEnd.CORTEX_M: "C core on a Cortex-M",
    BackEnd.NATIVE_MODULE: "MicroPython, native",
    BackEnd.VIPER: "MicroPython, viper",
    BackEnd.REFERENCE: "float reference",
    BackEnd.FLASHED: "`wzcam flash`",
}
_TEXT = """\
# Features, and what they combine with

The commands and the Python API refuse features that do not go together, and name the two that
clash. They follow the table in `host/wzcam/camera/features.py`, from which `python
tests/feature_page.py` makes this page.

## How to ask for each

{asking}

`wzcam simulate` calls the second link `--two-paths`, and `wzcam.simulate` calls it `second_path`.

## What does not combine

Any two features that are not listed here can be used together.

{clashes}

## Where each runs

The host's column is for `wzcam camera`, `wzcam encode`, the Python API and `wzcam simulate`. The
next four are for `wzcam simulate --board`, which puts only the encoder on that back end: seals and
private regions are still made on the host. The last says what `wzcam flash` can set up, and it
takes a key for only some boards. A program of your own can use more, through the [C
API](../api/c.md) or the [MicroPython API](../api/micropython.md).

{back_ends}
"""


def _table(head, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows])


def text():
    asking, clashes, back_ends = [], [], []
    for each in FEATURES.values():
        needs = " or ".join(f"`{FLAGS[name]}`" for name in each.needs)
        asking.append([each.summary, f"`{each.flag}`", each.keyword and f"`{each.keyword}`", needs])
        clashes += [[f"`{each.flag}`", f"`{FLAGS[n]}`", why] for n, why in each.clashes.items()]
        back_ends.append([each.summary, *("yes" if b in each.runs_on else "no" for b in BackEnd)])
    return _TEXT.format(
        asking=_table(["feature", "command line", "Python", "needs"], asking),
        clashes=_table(["this", "does not work with", "because"], clashes),
        back_ends=_table(["feature", *(_COLUMNS[each] for each in BackEnd)], back_ends),
    )


if __name__ == "__main__":
    PAGE.write_text(text())
