"""What a flashed camera is set to, and how that is written for each kind of program.

A setting joins by a field and a line in `values`. Both languages then have it.
"""

import hashlib
import ipaddress
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from wzcam.camera.description import CameraDescription
from wzcam.errors import WzcamError, printable
from wzcam.transport.link.seal import leave_room
from wzcam_target import Settings

DEFAULT_BAUD = 115200
SECRETS = frozenset({"WIFI_PASSWORD", "KEY"})
HIDDEN = "(hidden)"
_LEAST_SLEEPING_INTERVAL_S = 5

Value = int | str | None


@dataclass(frozen=True)
class Wifi:
    """A network to join, and the host on it."""

    host: str
    port: int
    ssid: str
    password: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        _check_text("the Wi-Fi network's name", self.ssid, 1, 32)
        if self.password and not re.fullmatch("[0-9a-fA-F]{64}", self.password):
            _check_text("the Wi-Fi password", self.password, 8, 63)

    @property
    def link(self) -> str:
        return f"udp://{self.host}:{self.port}"


@dataclass(frozen=True)
class TimeLapse:
    interval_s: int
    deep_sleep: bool = False
    wake_pin: int | None = None

    def __post_init__(self) -> None:
        if self.deep_sleep and self.interval_s < _LEAST_SLEEPING_INTERVAL_S:
            raise WzcamError(
                f"deep sleep needs an interval of {_LEAST_SLEEPING_INTERVAL_S} s or more: "
                "waking and joining a network take seconds"
            )


@dataclass(frozen=True)
class CameraSettings:
    width: int
    height: int
    colour: bool = False
    camera: CameraDescription = field(default=CameraDescription(name="camera"))
    fps: int = 15
    baud: int = DEFAULT_BAUD
    wifi: Wifi | None = None  # without it, packets go over the serial port
    time_lapse: TimeLapse | None = None  # in place of `fps`
    raw: bool = False  # ask the sensor for pixels, even if it can make JPEG

    def __post_init__(self) -> None:
        _check_text("the camera's name", self.camera.name, 0, 24)
        if self.camera.key:
            leave_room(Settings(self.width, self.height, mtu=self.camera.mtu))

    def values(self) -> dict[str, int | str]:
        """Return the settings by the names that the programs use."""
        wifi, lapse = self.wifi, self.time_lapse or TimeLapse(0)
        return {
            "WIDTH": self.width,
            "HEIGHT": self.height,
            "COLOUR": self.colour,
            "RAW": self.raw,
            "QP": self.camera.qp,
            "FPS": self.fps,
            "MTU": self.camera.mtu,
            "LATENCY_MS": self.camera.latency_ms,
            "HEARTBEAT_MS": self.camera.heartbeat_ms,
            "RING": self.camera.ring or 0,
            "INTERVAL_S": lapse.interval_s,
            "DEEP_SLEEP": lapse.deep_sleep,
            "WAKE_PIN": -1 if lapse.wake_pin is None else lapse.wake_pin,
            "NAME": self.camera.name,
            "BAUD": self.baud,
            "UDP_HOST": wifi.host if wifi else "",
            "UDP_PORT": wifi.port if wifi else 0,
            "WIFI_SSID": wifi.ssid if wifi else "",
            "WIFI_PASSWORD": wifi.password if wifi else "",
            "KEYED": bool(self.camera.key),
            "KEY": self.camera.key.hex() if self.camera.key else "",
        }

    def public_values(self) -> dict[str, int | str]:
        return {
            name: HIDDEN if name in SECRETS and value else value
            for name, value in self.values().items()
        }

    def hide_secrets(self, text: str) -> str:
        """Make a tool's or a board's words fit to print: errors like to quote their source."""
        for name, value in self.values().items():
            if name in SECRETS and isinstance(value, str) and value:
                spellings = (ascii(value)[1:-1], _c_literal(value)[1:-1], printable(value), value)
                for spelling in spellings:
                    text = text.replace(spelling, HIDDEN)
        return text

    def build_id(self, files: Mapping[str, bytes]) -> int:
        """Name a build. Secrets are left out, or the id would let anyone test guesses at them."""
        digest = hashlib.sha256(repr((self.public_values(), sorted(files.items()))).encode())
        return int.from_bytes(digest.digest()[:4], "big")

    def python_module(self, build_id: int, backend: str | None) -> bytes:
        """Return a board's wzcam_config.py."""
        values: dict[str, Value] = {**self.values(), "BACKEND": backend, "BUILD_ID": build_id}
        del values["WAKE_PIN"]  # only the C programs have one
        lines = [f"{name} = {value!a}\n" for name, value in values.items()]
        return "".join(["# Written by `wzcam flash`.\n", *lines]).encode()

    def c_header(self, build_id: int) -> bytes:
        """Return a program's wzcam_config.h."""
        values = {**self.values(), "BUILD_ID": build_id}
        lines = [f"#define WZCAM_{name} {_c_literal(value)}\n" for name, value in values.items()]
        return "".join(["/* Written by `wzcam flash`. */\n", *lines]).encode()


def host_and_port(link: str) -> tuple[str, int]:
    """Parse the address that a board is to send to. Boards look up no names."""
    found = re.fullmatch(r"udp://([0-9.]+):([0-9]{1,5})/?", link)
    try:
        address = ipaddress.IPv4Address(found[1] if found else "")
    except ValueError:
        address = None
    if not found or not address or not 0 < int(found[2]) < 65536:
        raise WzcamError(f"bad link '{link}': write serial, or udp://IPV4_ADDRESS:PORT")
    if address.is_unspecified or address.is_multicast or address.is_reserved:
        raise WzcamError(f"a board cannot send to {address}: give the host's address on the Wi-Fi")
    return str(address), int(found[2])


def _check_text(what: str, text: str, shortest: int, longest: int) -> None:
    if re.search("[\0\ud800-\udfff]", text) or not shortest <= len(text.encode()) <= longest:
        raise WzcamError(f"{what} must be {shortest} to {longest} bytes of UTF-8")


def _c_literal(value: int | str) -> str:
    if isinstance(value, int):
        return str(int(value))
    # Octal for all that is not plain, so that nothing can end the string or form a trigraph.
    parts = (
        chr(b) if bytes([b]).isalnum() or b in b" .-_" else f"\\{b:03o}" for b in value.encode()
    )
    return f'"{"".join(parts)}"'
