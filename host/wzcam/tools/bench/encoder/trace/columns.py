"""Finds a trace's header, and among its columns the time and what gives the power."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.tools.bench.encoder.trace import csv_numbers

QUANTITIES = ("time", "current", "voltage", "power")
NO_COLUMN = "none"
_MOST_TITLE_ROWS = 200

_BASES = {"s": "time", "a": "current", "v": "voltage", "w": "power"}
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "\N{GREEK SMALL LETTER MU}": 1e-6, "n": 1e-9}
_SPELLED = re.compile(r"(m|u|n|milli|micro|nano)?(sec(?:ond)?|amp(?:ere)?|volt|watt)s?")
_SPELLED_PREFIXES = {"milli": "m", "micro": "u", "nano": "n"}
_LONG_TIMES = {"millis": 1e-3, "micros": 1e-6, "minutes": 60.0, "hours": 3600.0}
_RAILS = r"(?:bus|shunt|sh|sense|load|supply|in|out|bat+|battery|sys|usb|main|cc|dd|s)"
_NAMES = {
    "time": re.compile(r"t|ts|(?:date|up)?time(?:stamp)?|elapsed|clock|(?:uhr)?zeit|temps|heure"),
    "current": re.compile(rf"{_RAILS}?curr(?:ent)?|i{_RAILS}|\w*strom|courant"),
    "voltage": re.compile(rf"{_RAILS}?volt(?:age)?|[uv]{_RAILS}|\w*spannung|tension"),
    "power": re.compile(r"power|pwr|leistung|puissance"),
    "date": re.compile(r"date|datum|day"),
}
_SYMBOLS = {"i": "current", "u": "voltage", "p": "power"}
_OTHER_QUANTITY = re.compile(r"energy|charge\b|capacity|interval|period|factor|range")
# A shunt's voltage only measures the current.
_SHUNT = re.compile(r"shunt|\b[uv]?(?:sh|sense|drop|diff|ripple)\b")
_NOT_THE_READING = re.compile(r"\b(?:min|max|peak|set|setpoint|limit|std|dev)\b")
_NO_TITLE = re.compile(r"\d:\d\d|^#?n/a$", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+]?[\d.,' ]*\d[\d.,]*(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    factor: float | None  # to seconds, amperes, volts or watts; None if the title has no unit

    @property
    def words(self) -> str:
        return " ".join(_words(self.title))


@dataclass(frozen=True)
class Header:
    delimiter: str
    line: int
    rows: list[list[str]]  # the titles, and the units if they have a row of their own
    preamble: list[str]
    columns: dict[str, list[Column]]


def unit_of(word: str) -> tuple[str, float] | None:
    """Return the quantity and factor of a unit such as mA."""
    word = word.lower().replace("\N{MICRO SIGN}", "u")
    if word in _LONG_TIMES:
        return "time", _LONG_TIMES[word]
    if spelled := _SPELLED.fullmatch(word):
        word = _SPELLED_PREFIXES.get(spelled[1], spelled[1] or "") + spelled[2][0]
    if word[-1:] in _BASES and word[:-1] in _PREFIXES:
        return _BASES[word[-1]], _PREFIXES[word[:-1]]
    return None


def split_unit(cell: str) -> tuple[str, tuple[str, float] | None]:
    """Part a value such as `3.7 V` from its unit, if it has one."""
    match = re.fullmatch(r"(.*\d)\s*([^\W\d_]+)", cell) if cell[-1:].isalpha() else None
    unit = match and unit_of(match[2])
    return (match[1], unit) if match and unit else (cell, None)


def _words(title: str) -> list[str]:
    # Camel case is split, as in busVoltage and currentmA, but a unit such as mV is not.
    title = re.sub(r"(?<=[a-z]{3})(?=[mu][AVW]$)|(?<=[a-z]{2})(?=[A-Z][a-z]+)", " ", title)
    title = re.sub(r"(?<=[a-z]{3})(?=[AVW]$)", " ", title)
    return re.findall(r"[^\W\d_]+", title.lower())


def _unit_in(title: str) -> tuple[str, float] | None:
    if bracketed := re.findall(r"[(\[]([^)\]]*)[)\]]", title):
        inside = (text.replace(" ", "").removesuffix("DC") for text in bracketed)
        if unit := next(filter(None, map(unit_of, inside)), None):
            return unit
        if bracketed[-1] in ("min", "h") and _named(title) == "time":
            return "time", 60.0 if bracketed[-1] == "min" else 3600.0
    words = _words(title)
    apart = re.search(r"\b([^\W\d_]) ([^\W\d_])\W*$", title)  # as in `m A`
    # `Volt` alone names the quantity, and may still be in millivolts.
    last = unit_of(words[-1]) if words and words != ["volt"] else None
    return (apart and unit_of(apart[1] + apart[2])) or last


def _named(title: str) -> str | None:
    words = _words(title)
    found = [name for word in words for name, known in _NAMES.items() if known.fullmatch(word)]
    if "time" in found and "date" in found:
        return "time"
    return found[0] if found else _SYMBOLS.get("".join(words))


def _classify(titles: list[str], chosen: Mapping[str, str]) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    for index, title in enumerate(titles):
        unit, quantity = _unit_in(title), _named(title)
        names = (str(index + 1), title.casefold(), re.sub(r"\s*[(\[].*", "", title.casefold()))
        if wanted := [each for each, name in chosen.items() if name.casefold() in names]:
            quantity = wanted[0]
        else:
            # The unit knows best in `current sense (mV)` and `power supply (V)`.
            bracketed = unit and re.search(r"[(\[]", title)
            quantity = unit[0] if unit and (bracketed or not quantity) else quantity
            if quantity in chosen or _OTHER_QUANTITY.search(" ".join(_words(title))):
                continue
        if quantity:
            factor = unit[1] if unit and unit[0] == quantity else None
            found.setdefault(quantity, []).append(Column(index, title, factor))
    return found


def _is_row_of_units(row: list[str], above: list[str]) -> bool:
    cells = [cell.strip("()[] ") for cell in row if cell]
    units = sum(bool(unit_of(cell)) for cell in cells)
    return 2 * units >= len(cells) and len(cells) <= sum(map(bool, above))


def _header_with(path: Path, delimiter: str, chosen: Mapping[str, str]) -> Header | None:
    """Return the last row that names a current or a power before their values begin."""
    header, earlier = None, list[list[str]]()
    for line, row in islice(csv_numbers.rows(path, delimiter), _MOST_TITLE_ROWS):
        numeric = [bool(_NUMERIC.fullmatch(split_unit(cell)[0])) for cell in row]
        if header:
            values = header.columns.get("current", []) + header.columns.get("power", [])
            if any(any(numeric[column.index : column.index + 1]) for column in values):
                break
        rows, titles = [row], row
        if earlier and _is_row_of_units(row, earlier[-1]):
            rows, names = [earlier[-1], row], earlier[-1] + [""] * len(row)
            units = [cell.strip("()[] ") for cell in row] + [""] * (len(earlier[-1]) - len(row))
            titles = [f"{a} ({b})" if b else a for a, b in zip(names, units, strict=False)]
        columns = _classify(titles, chosen)
        is_sample = any(numeric) or any(_NO_TITLE.search(cell) for cell in row)
        if ("current" in columns or "power" in columns) and not is_sample:
            preamble = [delimiter.join(cells) for cells in earlier]
            header = Header(delimiter, line, rows, preamble, columns)
        earlier.append(row)
    return header


def find_header(path: Path, chosen: Mapping[str, str]) -> Header:
    """`chosen` gives the title or number of the column for some of `QUANTITIES`."""
    headers = filter(None, (_header_with(path, each, chosen) for each in csv_numbers.DELIMITERS))
    header = max(headers, key=lambda each: (len(each.columns), len(each.rows[0])), default=None)
    for quantity, name in chosen.items():
        if name != NO_COLUMN and not (header and quantity in header.columns):
            raise WzcamError(f"{path}: no header has the column '{name}' for the {quantity}")
    if header is None:
        raise WzcamError(
            f"{path}: no header names a current or a power, as in 'time (s),current (mA)'; "
            "--trace-columns current=TITLE names another column"
        )
    return header


def pick(path: Path, header: Header, quantity: str, is_chosen: bool) -> Column | None:
    """Return the one column that holds the quantity, if there is any."""
    columns = header.columns.get(quantity, [])
    if quantity == "voltage" and not is_chosen:
        columns = [column for column in columns if not _SHUNT.search(column.words)]
        # An INA219's "load" voltage is only its bus and shunt voltages added up.
        if any("bus" in column.words for column in columns):
            columns = [column for column in columns if "load" not in column.words]
    columns = [column for column in columns if not _NOT_THE_READING.search(column.words)] or columns
    if quantity != "voltage":  # there, a unit does not make one rail likelier than another
        columns = [column for column in columns if column.factor] or columns
    if len(columns) > 1:
        titles = " and ".join(f"'{column.title}'" for column in columns)
        raise WzcamError(
            f"{path}: {titles} are each a {quantity}; choose by title or number, "
            f"as in --trace-columns {quantity}={columns[0].index + 1}"
        )
    return columns[0] if columns else None
