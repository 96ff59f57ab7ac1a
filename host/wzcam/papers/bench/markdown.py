"""Pages of Markdown whose tables are measurements."""

import re
from collections.abc import Iterable, Sequence
from importlib.resources import files
from string import Template

from wzcam.errors import printable


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (heading, ["---"] * len(heading), *rows)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def literal(text: str) -> str:
    """Keep outside text, such as a clip's name, from being read as markup."""
    return re.sub(r"([\\`*\[\]<>|&!]|\b_|_\b)", r"\\\1", printable(text))


def signed(value: float | None, unit: str, digits: int = 1) -> str:
    return "-" if value is None else f"{value:+.{digits}f}{unit}"


def fill(package: str, **parts: str) -> str:
    """Return the package's `page.md`, with `$name` replaced."""
    return Template(files(package).joinpath("page.md").read_text()).substitute(parts)
