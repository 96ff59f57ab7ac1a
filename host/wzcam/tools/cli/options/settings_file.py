"""The TOML file of `wzcam receive --config`."""

import argparse
import difflib
import os
import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from wzcam.errors import WzcamError
from wzcam.server.hub.settings import camera_id, distinct_id, loses_letters, spelling_of
from wzcam.tools.cli.options.receive import OPTIONS, Option
from wzcam.transport.text_files import read_text

_CAMERA_KEYS = [name for name, option in OPTIONS.items() if option.per_camera]
_SMART_QUOTES = "\u2018\u2019\u201c\u201d\u201e"
# What a line that is not TOML looks like, and what to do about it.
_SLIPS = (
    (f"[{_SMART_QUOTES}]", 'use straight quotes, "like these"'),
    (r"=\s*[0-9]+,[0-9]", "write a number with a decimal point, and no thousands mark"),
    (r'"[^"]*\\', "put a path with backslashes in single quotes"),
    (r"^\s*```", "remove the ``` lines, which came with it from a web page"),
    (r"^\s*(;|//)", "a comment starts with #"),
    (r";\s*$|[\"'0-9]\s*;", "use no semicolons: items are parted by commas, comments start with #"),
    (r"^\s*[\w-]+\s*:\s", "write NAME = VALUE"),
    (r"^[^=\[\]\"']+$", "a title or a note must start with #"),
    (r"=\s*(?i:true|false|yes|no|on|off)\s*$", "write true or false, in lower case"),
    (r"=\s*(?![0-9.]+\s*$)[^\s\"'\[{]", 'text, and a number with a unit, need quotes: "27k"'),
)


@dataclass
class SettingsFile:
    """Values are parsed as their flags would be, and paths start from the file's folder."""

    links: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    cameras: dict[str, dict[str, Any]] = field(default_factory=dict)  # by id


def read_settings(name: str) -> SettingsFile:
    # No-break spaces come with text that was copied from a web page.
    text = read_text(name).replace("\N{NO-BREAK SPACE}", " ")
    try:
        return _interpret(_parse(text), os.path.dirname(os.path.abspath(name)))
    except ValueError as error:
        raise WzcamError(f"{name}: {error}") from error


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("its brackets are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip("\n").split("\n")
        found = re.search(r"at line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        # The line itself is not shown, as it may hold a password.
        advice = (advice for slip, advice in _SLIPS if re.search(slip, lines[number - 1]))
        cause = str(error).partition(" (at ")[0]
        if cause.startswith(("Cannot overwrite", "Cannot declare")):
            raise ValueError(f"line {number}: this was given already") from None
        raise ValueError(f"line {number} is not TOML: {next(advice, cause)}") from None


def _interpret(table: dict[str, Any], folder: str) -> SettingsFile:
    found = SettingsFile()
    for key, value in _known(table, [*OPTIONS, "links", "cameras"], "").items():
        if key == "links":
            found.links = [_text(key, v) for v in (value if isinstance(value, list) else [value])]
        elif key == "cameras":
            found.cameras = _cameras(value, folder)
        else:
            found.values[key] = _value(key, OPTIONS[key], value, folder)
    return found


def _cameras(tables: object, folder: str) -> dict[str, dict[str, Any]]:
    if not isinstance(tables, dict) or not all(isinstance(t, dict) for t in tables.values()):
        raise ValueError("write each camera as a table of its own: [cameras.NAME]")
    cameras: dict[str, dict[str, Any]] = {}
    for name, table in tables.items():
        identity = camera_id(_text("a camera's name", name))
        holder = cameras.get(identity, {}).get("name", identity)
        differs = loses_letters(name + holder) and spelling_of(name) != spelling_of(holder)
        if identity in cameras and differs:
            identity = distinct_id(name)
        if identity in cameras:
            raise ValueError(f"two cameras' names give the same id, {identity}")
        cameras[identity] = {
            key: _value(f"cameras.{name}.{key}", OPTIONS[key], value, folder)
            for key, value in _known(table, _CAMERA_KEYS, f" in [cameras.{name}]").items()
        }
        if loses_letters(name):
            cameras[identity]["name"] = name
    return cameras


def _known(table: dict[str, Any], keys: Collection[str], where: str) -> dict[str, Any]:
    known: dict[str, Any] = {}
    for given, value in table.items():
        key = given.strip().lower().replace("-", "_")
        if key in known:
            raise ValueError(f"'{given}' is given twice{where}")
        if key not in keys and (key in OPTIONS or key == "links"):
            raise ValueError(f"'{given}'{where} is for all cameras: move it above the first table")
        if key not in keys:
            nearest = difflib.get_close_matches(key, list(keys), n=1, cutoff=0)[0]
            raise ValueError(f"unknown key '{given}'{where}; the nearest is '{nearest}'")
        known[key] = value
    return known


def _value(key: str, option: Option, value: object, folder: str) -> Any:
    if option.parse is None:
        if not isinstance(value, bool):
            raise ValueError(f"{key} must be true or false, without quotes")
        return value
    is_number = type(value) in (int, float) and option.parse is not str
    text = str(value).removesuffix(".0") if is_number else _text(key, value)
    if option.is_path and text != "-":
        return os.path.join(folder, os.path.expanduser(text))
    try:
        return option.parse(text)
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"{key}: {error}") from None


def _text(key: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"{key} needs one value, and text goes in quotes")
    if "\N{REPLACEMENT CHARACTER}" in value:
        raise ValueError(f"{key} is in an old code page: save the file as UTF-8")
    if re.search(r"[\x00-\x1f]", value):  # as "C:\temp" gives
        raise ValueError(f"{key} has a control character: put backslashes in single quotes")
    return value.strip()
