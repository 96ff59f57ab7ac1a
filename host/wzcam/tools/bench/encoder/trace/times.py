"""The times of a trace's samples, where they are not plain numbers."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from itertools import groupby

from wzcam.tools.bench.encoder.trace.columns import unit_of

DAY_S, HOUR_S = 86400, 3600
_CLOCK = re.compile(
    r"(?P<before>.*?)T?(?<!\d)(?P<fields>\d{1,3}(?::\d\d){1,2})(?:[.,:](?P<fraction>\d+))?"
    r"\s*(?P<half>[ap])?(?:\.?m\.?)?\s*(?:z|utc|gmt)?(?P<zone>[-+]\d\d(?::?\d\d)?\b)?(?P<after>.*)",
    re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STATED_STEP = re.compile(
    r"(?:sampl|log|time)\w*[ _]?(?P<kind>interval|period|step|rate|freq)\w*\W*?"
    r"(?:[(\[](?P<unit>[^)\]]+)[)\]])?[\s:=,;|]*(?P<value>\d*[.,]?\d+(?:e[-+]?\d+)?)"
    r"[\s,;|]*(?P<after>[^\W\d_]+(?:/s)?)?",
    re.IGNORECASE,
)
_RATE = re.compile(r"(k|m)?(?:hz|sps|(?:s|sa|samples?)/s|samples?)?")


def stated_interval(preamble: Iterable[str]) -> float | None:
    """Return the seconds in a line such as `Sample interval: 10 ms` or `Sampling rate,1 kHz`."""
    for match in filter(None, map(_STATED_STEP.search, preamble)):
        value = float(match["value"].replace(",", "."))
        word = (match["unit"] or match["after"] or "").lower()
        unit, rate = unit_of(word), _RATE.fullmatch(word)
        if not value:
            continue
        if unit and unit[0] == "time":
            return value * unit[1]
        if match["kind"].lower() not in ("rate", "freq"):
            return value * 60 if word == "min" else None if word else value
        if rate:
            return 1 / (value * {"k": 1e3, "m": 1e6}.get(rate[1], 1))
    return None


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text))


def _readings(text: str) -> dict[str, date]:
    """Return the date under each order of year, month and day in which it is one."""
    named = re.search("|".join(_MONTHS), text.lower())
    numbers = re.findall(r"\d+", re.sub(r"(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", text))
    found = {}
    for order in ("ymd", "dmy", "mdy"):
        letters = order.replace("m", "") if named else order
        with suppress(ValueError):
            parts = dict(zip(letters, map(int, numbers), strict=True))
            month = _MONTHS.index(named[0]) + 1 if named else parts["m"]
            found[order] = date(parts["y"] + 2000 * (parts["y"] < 100), month, parts["d"])
    return found


def _days_between(before: str, after: str) -> int:
    """A log goes on to the nearest day, which settles whether 02/01 is in January."""
    old, new = _readings(before), _readings(after)
    if not (steps := [(new[order] - old[order]).days for order in old.keys() & new.keys()]):
        raise ValueError(after)
    return min(steps, key=abs)


class Clock:
    """Turns a log's dates and clock times, in their order, into seconds."""

    def __init__(self, title: str) -> None:
        self._title = title.lower()
        self._date: str | None = None
        self._start_s = 0  # of the present day, or hour
        self._last_s = 0.0

    def seconds(self, text: str) -> float:
        """Raises ValueError if `text` is no such time."""
        if not (match := _CLOCK.fullmatch(text)):
            raise ValueError(text)
        day = f"{match['before']} {match['after']}".strip()
        day = day if re.search(r"\d", day) else ""
        fields, cycle_s = list(map(int, match["fields"].split(":"))), DAY_S
        if len(fields) == 2 and (match["fraction"] or self._title.count("mm:ss")):
            fields, cycle_s = [0, *fields], HOUR_S
        hours, minutes, seconds = [*fields, 0][:3]
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].lower() == "p")
        time = hours * HOUR_S + minutes * 60 + seconds + float(f"0.{match['fraction'] or 0}")
        if zone := (match["zone"] or "").replace(":", ""):
            time -= int(f"{zone[0]}1") * (int(zone[1:3]) * HOUR_S + int(zone[3:] or 0) * 60)
        if self._date is not None and day != self._date:
            self._start_s += DAY_S * _days_between(self._date, day)
        elif (not day or cycle_s == HOUR_S) and time < self._last_s - cycle_s / 2:
            self._start_s += cycle_s
        self._date, self._last_s = day, time
        return self._start_s + time


def spread(samples: Iterable[tuple[int, float, float]]) -> Iterator[tuple[int, float, float]]:
    """Space evenly the samples (line, time, value) that a coarse clock gave one time."""
    held: list[tuple[int, float, float]] = []
    step = 0.0
    for time, group in groupby(samples, key=lambda sample: sample[1]):
        if held:
            step = max(0.0, time - held[0][1]) / len(held)
            yield from _stepped(held, step)
        held = list(group)
    yield from _stepped(held, step)


def _stepped(held: list[tuple[int, float, float]], step: float) -> list[tuple[int, float, float]]:
    step *= len(held) > 2  # two samples at one time are how a logger draws an edge
    return [(line, time + n * step, value) for n, (line, time, value) in enumerate(held)]
