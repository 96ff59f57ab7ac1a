"""The mean power in a power meter's CSV trace."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.tools.bench.encoder import csv_numbers

_MOST_TITLE_ROWS = 200
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#)")  # but not a spreadsheet's error
_NAMES = {"time": "s", "timestamp": "s", "current": "a", "voltage": "v", "power": "w"}
_QUANTITIES = {"s": "time", "a": "current", "v": "voltage", "w": "power"}
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "\N{GREEK SMALL LETTER MU}": 1e-6, "n": 1e-9}
_SPELLED = {"sec": "s", "seconds": "s", "amps": "a", "volts": "v", "watts": "w"}


@dataclass(frozen=True)
class Trace:
    mean_mw: float
    seconds: float
    samples: int


@dataclass(frozen=True)
class _Column:
    index: int
    title: str
    factor: float | None  # to seconds, amperes, volts or watts; None if the title has no unit


def read_trace(
    path: Path, volts: float, decimal: str | None = None, units: Sequence[str] = ()
) -> Trace:
    """Integrate power, or current times voltage, over time.

    `volts` stands in for a voltage column, `units` for those that the header lacks, and `decimal`
    for the decimal mark where the numbers leave it in doubt.
    """
    try:
        return _integrate(path, _samples(path, volts, decimal, units))
    except OSError as error:
        raise WzcamError(f"{path}: {error.strerror}") from error
    except (csv.Error, UnicodeError) as error:
        raise WzcamError(f"{path}: is not a CSV file ({error})") from error


def _integrate(path: Path, samples: Iterator[tuple[int, float, float]]) -> Trace:
    joules = seconds = 0.0
    count = 1
    for (_, before, watts_before), (line, time, watts) in pairwise(samples):
        if time < before:
            raise WzcamError(f"{path}: time runs backwards at line {line}")
        joules += (time - before) * (watts + watts_before) / 2
        seconds += time - before
        count += 1
    if not seconds:
        raise WzcamError(f"{path}: a trace needs samples at two or more times")
    if not 0 < joules / seconds < math.inf:
        raise WzcamError(f"{path}: the mean power is {joules / seconds:g} W; check its sign")
    return Trace(1000 * joules / seconds, seconds, count)


def _samples(
    path: Path, volts: float, decimal: str | None, units: Sequence[str]
) -> Iterator[tuple[int, float, float]]:
    """Yield each sample's line, seconds and watts."""
    delimiter, header_line, header, found = _find_header(path)
    wanted = ["s", "w"] if "w" in found else [base for base in "sav" if base in found]
    columns = [_only(path, base, found[base]) for base in wanted]
    factors = [_factor(path, *pair, units) for pair in zip(wanted, columns, strict=True)]

    def body() -> Iterator[tuple[int, list[str]]]:
        for line, row in csv_numbers.rows(path, delimiter):
            if line <= header_line or row == header or _COMMENT.match(row[0]):
                continue
            if any(row[len(header) :]):
                raise WzcamError(f"{path}: line {line} has more cells than the header")
            yield line, [row[c.index] if c.index < len(row) else "" for c in columns]

    try:
        cells = (cell for _, row in body() for cell in row)
        mark = decimal or csv_numbers.decimal_mark(cells, delimiter)
    except ValueError as error:
        raise WzcamError(
            f"{path}: '{error}' may have a decimal mark or a thousands separator; "
            "give --trace-decimal . or --trace-decimal ,"
        ) from error
    for line, row in body():
        try:
            time, *rest = (
                csv_numbers.number(c, mark) * f for c, f in zip(row, factors, strict=True)
            )
        except ValueError as error:
            raise WzcamError(f"{path}: line {line}: '{error}' is not a number") from error
        yield line, time, math.prod(rest) * (volts if wanted == ["s", "a"] else 1)


def _find_header(path: Path) -> tuple[str, int, list[str], dict[str, list[_Column]]]:
    """Return the delimiter, and the line, cells and columns of the last header before the data."""
    best = None
    for delimiter in csv_numbers.DELIMITERS:
        for line, row in islice(csv_numbers.rows(path, delimiter), _MOST_TITLE_ROWS):
            found = _columns(row)
            if "s" in found and ("a" in found or "w" in found):
                if best is None or (line > best[1] and row != best[2]):
                    best = delimiter, line, row, found
            elif best and line > best[1] and re.match(r"[-+.,]?\d", "".join(row)):
                break
    if best is None:
        raise WzcamError(
            f"{path}: no header names a time and a current or power, as in 'time (s),current (mA)'"
        )
    return best


def _unit(word: str) -> tuple[str, float] | None:
    """Return the base and factor of a unit such as mA."""
    word = _SPELLED.get(word.lower(), word.lower())
    if word[-1:] in _QUANTITIES and word[:-1] in _PREFIXES:
        return word[-1], _PREFIXES[word[:-1]]
    return None


def _columns(titles: list[str]) -> dict[str, list[_Column]]:
    found: dict[str, list[_Column]] = {}
    for index, title in enumerate(titles):
        words = re.findall(r"[^\W\d_]+", title.lower())
        apart = re.search(r"\b([^\W\d_]) ([^\W\d_])\W*$", title)  # as in `m A`
        unit = (apart and _unit(apart[1] + apart[2])) or (_unit(words[-1]) if words else None)
        named = next((_NAMES[word] for word in words if word in _NAMES), None)
        if unit and named in (None, unit[0]):
            found.setdefault(unit[0], []).append(_Column(index, title, unit[1]))
        elif named:
            found.setdefault(named, []).append(_Column(index, title, None))
    return found


def _only(path: Path, base: str, columns: list[_Column]) -> _Column:
    columns = [column for column in columns if column.factor] or columns
    if len(columns) > 1:
        titles = " and ".join(f"'{column.title}'" for column in columns)
        raise WzcamError(f"{path}: {titles} are each a {_QUANTITIES[base]}; keep only one")
    return columns[0]


def _factor(path: Path, base: str, column: _Column, units: Sequence[str]) -> float:
    given = dict(filter(None, map(_unit, units)))
    if factor := column.factor or given.get(base):
        return factor
    raise WzcamError(
        f"{path}: the column '{column.title}' has no unit; give them as in --trace-units s mA V"
    )
