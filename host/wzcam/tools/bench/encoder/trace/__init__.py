"""The mean power in a power meter's CSV trace."""

import csv
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.tools.bench.encoder.trace import csv_numbers, times
from wzcam.tools.bench.encoder.trace.columns import (
    Column,
    Header,
    find_header,
    pick,
    split_unit,
    unit_of,
)

DEFAULT_VOLTS = 3.3
LEAST_SUPPLY_VOLTS = 0.5  # no camera runs on less; a shunt drops a few tenths at most
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#)")  # but not a spreadsheet's error


@dataclass(frozen=True)
class TraceOptions:
    """What the file may leave open."""

    volts: float | None = None  # stands in for a voltage column
    decimal: str | None = None
    units: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)  # a title or number, by quantity
    interval_s: float | None = None  # stands in for a time column


@dataclass(frozen=True)
class Trace:
    mean_mw: float
    seconds: float
    samples: int
    columns: dict[str, str]  # the titles of those that were used, by quantity
    volts: float | None  # the column's mean, or what stood in for it; None if power was logged
    interval_s: float | None  # if no column gave the time

    def __str__(self) -> str:
        used = [f"{quantity} from '{title}'" for quantity, title in self.columns.items()]
        if self.interval_s:
            used.insert(0, f"a sample every {self.interval_s:g} s")
        if self.volts is not None and "voltage" in self.columns:
            used[-1] += f" (mean {self.volts:.3g} V)"
        elif self.volts is not None:
            used.append(f"{self.volts:g} V assumed (--trace-volts)")
        return f"{self.samples} samples in {self.seconds:g} s: {', '.join(used)}"


def read_trace(path: Path, options: TraceOptions) -> Trace:
    """Integrate power, or current times voltage, over time."""
    try:
        return _Reader(path, find_header(path, options.columns), options).read()
    except OSError as error:
        raise WzcamError(f"{path}: {error.strerror}") from error
    except (csv.Error, UnicodeError) as error:
        raise WzcamError(f"{path}: is not a CSV file ({error})") from error


def _integrate(path: Path, samples: Iterator[tuple[int, float, float]]) -> tuple[float, float, int]:
    """Return the mean watts, the seconds and the count of samples."""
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
        raise WzcamError(f"{path}: the mean power is not above zero; check its sign")
    return joules / seconds, seconds, count


class _Reader:
    def __init__(self, path: Path, header: Header, options: TraceOptions) -> None:
        self._path, self._header, self._options = path, header, options
        self._first_row = next(self._body(), (0, []))[1]
        if not self._first_row:
            raise WzcamError(f"{path}: has a header, but no samples")
        self._time_columns = [] if options.interval_s else self._choose_time()
        self._value_columns = self._choose_values()
        self._volts_sum = 0.0

    def read(self) -> Trace:
        path, options, interval_s = self._path, self._options, None
        if not self._time_columns:
            interval_s = options.interval_s or times.stated_interval(self._header.preamble)
            if not interval_s:
                raise WzcamError(
                    f"{path}: no column is a time, and no sample interval is stated; "
                    "give --trace-interval SECONDS or --trace-columns time=TITLE"
                )
        watts, seconds, count = _integrate(path, times.spread(self._samples(interval_s)))
        used = {quantity: column.title for quantity, column in self._value_columns.items()}
        volts = None
        if "voltage" in used:
            volts = self._volts_sum / count
            if volts < LEAST_SUPPLY_VOLTS and "voltage" not in options.columns:
                raise WzcamError(
                    f"{path}: '{used['voltage']}' is {volts:.3g} V, too little for a supply "
                    "voltage; give --trace-columns voltage=none and --trace-volts"
                )
        elif "current" in used:
            volts = DEFAULT_VOLTS if options.volts is None else options.volts
            watts *= volts
        if self._time_columns:
            used = {"time": " + ".join(column.title for column in self._time_columns)} | used
        return Trace(1000 * watts, seconds, count, used, volts, interval_s)

    def _pick(self, quantity: str) -> Column | None:
        """Return the quantity's column, with a unit from its title, its values or the options."""
        column = pick(self._path, self._header, quantity, quantity in self._options.columns)
        given = dict(filter(None, map(unit_of, self._options.units)))
        if column and (unit := split_unit(_cells(self._first_row, [column]))[1]):
            given[unit[0]] = unit[1]
        return column and replace(column, factor=column.factor or given.get(quantity))

    def _choose_time(self) -> list[Column]:
        """Return a column of numbers, or the columns that together give a date and clock time."""
        time, dates = self._pick("time"), self._header.columns.get("date", [])[:1]
        first = self._first_row
        if time and not times.is_clock(_cells(first, [time])):
            return [self._with_unit(time)]
        columns = [replace(column, factor=None) for column in [*dates, *filter(None, [time])]]
        return columns if times.is_clock(_cells(first, columns)) else []

    def _choose_values(self) -> dict[str, Column]:
        chosen, found = self._options.columns, self._header.columns
        by_current = "current" in found and "power" not in chosen
        if not (by_current and ("current" in chosen or "voltage" in chosen)):
            power = self._pick("power")
            if power and (power.factor or not by_current):
                return {"power": self._with_unit(power)}
        current, voltage = self._pick("current"), self._pick("voltage")
        assert current
        columns = {"current": self._with_unit(current)}
        if voltage and (voltage.factor or self._options.volts is None or "voltage" in chosen):
            columns["voltage"] = self._with_unit(voltage)
        return columns

    def _with_unit(self, column: Column) -> Column:
        if column.factor:
            return column
        raise WzcamError(
            f"{self._path}: the column '{column.title}' has no unit; "
            "give them as in --trace-units s mA V"
        )

    def _body(self) -> Iterator[tuple[int, list[str]]]:
        header = self._header
        width = max(map(len, header.rows))
        for line, row in csv_numbers.rows(self._path, header.delimiter):
            if line <= header.line or row in header.rows or _COMMENT.match(row[0]):
                continue
            if any(row[width:]):
                raise WzcamError(f"{self._path}: line {line} has more cells than the header")
            yield line, row

    def _decimal_mark(self) -> str:
        columns = [c for c in (*self._time_columns, *self._value_columns.values()) if c.factor]
        cells = (split_unit(_cells(row, [c]))[0] for _, row in self._body() for c in columns)
        try:
            return self._options.decimal or csv_numbers.decimal_mark(cells, self._header.delimiter)
        except ValueError as error:
            raise WzcamError(
                f"{self._path}: '{error}' may have a decimal mark or a thousands separator; "
                "give --trace-decimal . or --trace-decimal ,"
            ) from error

    def _samples(self, interval_s: float | None) -> Iterator[tuple[int, float, float]]:
        """Yield each sample's line, its seconds, and its watts, or amperes if no volts are read."""
        mark, time_columns = self._decimal_mark(), self._time_columns
        clock = times.Clock(" ".join(column.title for column in time_columns))

        def number(line: int, row: list[str], column: Column, quantity: str) -> float:
            # A meter that changes its range writes the unit beside each value.
            text, unit = split_unit(cell := _cells(row, [column]))
            try:
                if unit and unit[0] == quantity:
                    return csv_numbers.number(text, mark) * unit[1]
                return csv_numbers.number(cell, mark) * (column.factor or 1)
            except ValueError as error:
                raise WzcamError(f"{self._path}: line {line}: '{error}' is not a number") from error

        for count, (line, row) in enumerate(self._body()):
            if interval_s:
                time = count * interval_s
            elif time_columns[0].factor:
                time = number(line, row, time_columns[0], "time")
            else:
                try:
                    time = clock.seconds(_cells(row, time_columns))
                except ValueError as error:
                    raise WzcamError(
                        f"{self._path}: line {line}: '{error}' is not a time"
                    ) from error
            values = {
                name: number(line, row, each, name) for name, each in self._value_columns.items()
            }
            self._volts_sum += values.get("voltage", 0)
            yield line, time, math.prod(values.values())


def _cells(row: list[str], columns: list[Column]) -> str:
    return " ".join(row[column.index] for column in columns if column.index < len(row))
