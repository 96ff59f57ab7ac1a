"""Amounts with units, as people type them: 27k, 1.5M, 10 GB, 7d."""

import argparse
import re
from collections.abc import Mapping

from wzcam.camera.description import HEARTBEAT_LIMITS_S, LATENCY_LIMITS_S, RING_LIMITS
from wzcam.media.video.format import LONGEST_INTERVAL_S
from wzcam.transport.protocol.types import CONTROL_LIMITS

_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_BITS = {p + unit: n for p, n in _PREFIXES.items() for unit in ("", "bps", "bit/s", "bit")}
_BYTES = {p + unit: n for p, n in _PREFIXES.items() for unit in ("", "b")} | {
    f"{p}ib": 1024**power for power, p in enumerate("kmgt", 1)
}
_SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        1: "s sec second seconds",
        60: "m min minute minutes",
        3600: "h hour hours",
        86400: "d day days",
        604800: "w week weeks",
    }.items()
    for spelling in spellings.split()
}
_SHORT_TIMES = {"": 1, "ms": 0.001, **_SECONDS}


def _amount(text: str, units: Mapping[str, float], limits: tuple[float, float], kind: str) -> float:
    found = re.fullmatch(r"([0-9]+(?:[.,][0-9]+)?)\s*(\S*)", text.strip())
    if found and found[2].lower() in units:
        if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", found[1]) and (
            "," in found[1] or units is _BITS
        ):
            raise argparse.ArgumentTypeError(
                f"in '{text}' the mark could be for thousands or for decimals: leave it out"
            )
        value = float(found[1].replace(",", ".")) * units[found[2].lower()]
        if limits[0] <= value <= limits[1]:
            return value
    raise argparse.ArgumentTypeError(f"'{text}' is not {kind}")


def bitrate(text: str) -> float:
    if text.strip() == "0":
        return 0.0
    return _amount(text, _BITS, CONTROL_LIMITS["bitrate"], "a bit rate such as 27k or 1.5M")


def frame_rate(text: str) -> float:
    kind = "a frame rate such as 5 or 0.5"
    return _amount(text, {"": 1, "fps": 1}, CONTROL_LIMITS["frame_rate"], kind)


def size_bytes(text: str) -> int:
    return round(_amount(text, _BYTES, (10**4, 10**18), "a size such as 500M or 2T, from 10k up"))


def seconds(text: str) -> float:
    return _amount(text, _SECONDS, (1, 10**10), "a time with a unit, such as 30s, 10m, 12h or 7d")


def latency(text: str) -> float:
    return _amount(text, _SHORT_TIMES, LATENCY_LIMITS_S, "a time from 0 to 3600 seconds")


def heartbeat(text: str) -> float:
    return _amount(text, _SHORT_TIMES, HEARTBEAT_LIMITS_S, "a time from 0.1 to 86400 seconds")


def interval(text: str) -> int:
    kind = f"a whole number of seconds from 1 to {LONGEST_INTERVAL_S}"
    value = _amount(text, _SHORT_TIMES, (1, LONGEST_INTERVAL_S), kind)
    if abs(value - round(value)) > 1e-6:
        raise argparse.ArgumentTypeError(f"'{text}' is not {kind}")
    return round(value)


def ring(text: str) -> int:
    return round(_amount(text, _BYTES, RING_LIMITS, "a size from 1024 to 524288 bytes"))
