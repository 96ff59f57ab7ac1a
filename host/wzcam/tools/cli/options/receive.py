"""The settings of `wzcam receive`. Each is both a flag and a key of the settings file."""

import argparse
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from wzcam.codec.concealment import DEFAULT, METHODS
from wzcam.server.hub.settings import MAX_CAMERAS
from wzcam.tools.cli import options
from wzcam.tools.cli.options import quantities

CONCEAL_HELP = f"how one-way losses are hidden: {', '.join(METHODS)} (default: {DEFAULT})"


@dataclass(frozen=True)
class Option:
    group: str  # its section of --help; empty for the few that come first
    metavar: str
    help: str
    parse: Callable[[str], Any] | None = str  # None for a switch
    is_path: bool = False
    per_camera: bool = False
    needs_hub: bool = False
    needs: str = ""  # another option


def concealment(text: str) -> str:
    if text not in METHODS:
        raise argparse.ArgumentTypeError(f"'{text}' is not one of {', '.join(METHODS)}")
    return text


def _http_address(text: str) -> tuple[str, int]:
    found = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]:|([\w.-]+):)?([0-9]{1,5})", text)
    if not found or int(found[3]) > 65535:
        raise argparse.ArgumentTypeError(f"'{text}' is not PORT or HOST:PORT")
    return found[1] or found[2] or "127.0.0.1", int(found[3])


OPTIONS = {
    "output": Option("", "OUT", options.OUTPUT_HELP, is_path=True),
    "http": Option(
        "",
        "[HOST:]PORT",
        "serve the web page, video streams and metrics",
        _http_address,
        needs_hub=True,
    ),
    "push": Option(
        "further links",
        "URL",
        "send H.264 to an RTSP server; {camera} is its id",
        per_camera=True,
        needs_hub=True,
    ),
    "record": Option("", "F", "append to a recording, for 'wzcam decode'", is_path=True),
    "record_dir": Option(
        "recording", "DIR", "record every camera, in segments", is_path=True, needs_hub=True
    ),
    "segment": Option(
        "recording", "TIME", "their length (default: 10m)", quantities.seconds, needs="record_dir"
    ),
    "keep_size": Option(
        "recording",
        "SIZE",
        "delete the oldest past this total, such as 20G",
        quantities.size_bytes,
        needs="record_dir",
    ),
    "keep_age": Option(
        "recording",
        "TIME",
        "delete those older than this, such as 7d",
        quantities.seconds,
        needs="record_dir",
    ),
    "qp": Option(
        "steering", "N", "0 (best) to 51, in place of the camera's", options.qp, per_camera=True
    ),
    "bitrate": Option(
        "steering",
        "RATE",
        "bits a second for each camera, such as 27k; overrides qp",
        quantities.bitrate,
        per_camera=True,
    ),
    "frame_rate": Option(
        "steering", "N", "the most frames a second", quantities.frame_rate, per_camera=True
    ),
    "no_noise_steering": Option("steering", "", options.NOISE_HELP, None, per_camera=True),
    "effort": Option(
        "viewing",
        "LEVEL",
        f"{options.EFFORT_HELP} (default: by the host's load)",
        options.effort,
        per_camera=True,
    ),
    "conceal": Option("viewing", "METHOD", CONCEAL_HELP, concealment, per_camera=True),
    "take": Option("viewing", "LAYERS", options.TAKE_HELP, options.layer_names, per_camera=True),
    "privacy_key": Option(
        "viewing", "F", "restore hidden regions with this key", is_path=True, per_camera=True
    ),
    "key_file": Option(
        "security", "F", "hear only cameras with this key", is_path=True, per_camera=True
    ),
    "insecure": Option("security", "", "allow listening beyond loopback without a key", None),
    "token_file": Option(
        "security",
        "F",
        "the token that --http asks for; needed beyond loopback",
        is_path=True,
        needs="http",
    ),
    "multiview": Option(
        "workers",
        "",
        "decode cameras on one scene jointly: each helps those that start later",
        None,
        needs_hub=True,
    ),
    "max_cameras": Option(
        "workers",
        "N",
        f"the most at once (default: {MAX_CAMERAS})",
        options.whole_number(1),
        needs_hub=True,
    ),
    "ray": Option(
        "workers", "ADDRESS", "decode on the Ray cluster at HOST:PORT, or at auto", needs_hub=True
    ),
}


def add_options(parser: argparse.ArgumentParser) -> None:
    """Options that are not given stay None, so that a file can fill them in."""
    for name, option in OPTIONS.items():
        flags = ["-o", options.flag(name)] if name == "output" else [options.flag(name)]
        add = (options.group(parser, option.group) if option.group else parser).add_argument
        if option.parse is None:
            add(*flags, action="store_true", default=None, help=option.help)
        else:
            add(*flags, type=option.parse, metavar=option.metavar, help=option.help)
