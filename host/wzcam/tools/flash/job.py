"""What the command, the list of boards and the routes share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from wzcam.tools.flash.settings import CameraSettings
from wzcam.tools.flash.tools import Tool

Size = tuple[int, int]


class Route(Protocol):
    """One way of getting a program onto a board."""

    @property
    def tools(self) -> tuple[Tool, ...]:
        """What must be installed."""

    @property
    def options(self) -> tuple[str, ...]:
        """Which of the options that only some boards have it takes."""

    def plan(self, job: "Job") -> list[str]:
        """Say what `install` would do, touching nothing."""

    def install(self, job: "Job") -> int:
        """Build, write, verify and restart. Return the build id that the board should report."""


@dataclass(frozen=True)
class Board:
    name: str
    summary: str
    route: Route
    sizes: tuple[Size, ...]  # the first is the default
    usb_vendors: tuple[int, ...] = ()  # of its serial port; none: any USB port may be it
    raw_sizes: tuple[Size, ...] = ()  # set if its program takes JPEG, which the other sizes need
    colour: bool = False
    wifi: bool = False
    deep_sleep: bool = False
    wake_pins: tuple[int, ...] = ()  # those that can end a deep sleep, and are free
    port_before_flashing: bool = True  # false if only our program gives it a serial port


@dataclass(frozen=True)
class Job:
    board: Board
    settings: CameraSettings
    port: str  # empty if there is none yet
    say: Callable[[str], None]
    backend: str | None = None
    gdb_server: str | None = None
