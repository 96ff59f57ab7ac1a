"""Which of a camera's frames are key frames, and the schedules that are made of such patterns.

After Maugey and Pesquet-Popescu, "Side information estimation and new symmetric schemes for
multi-view distributed video coding".
"""

from collections.abc import Callable
from dataclasses import dataclass

from wzcam.errors import WzcamError
from wzcam.papers.classic.settings import SCHEDULED, ClassicSettings
from wzcam.transport.protocol.bits import BitReader, MalformedPacket

LONGEST_PERIOD = 4


@dataclass(frozen=True)
class Pattern:
    """All that a camera is told of its schedule."""

    period: int  # frames for each key frame, or 0 for no key frames
    offset: int = 0  # the first key frame's number

    def __post_init__(self) -> None:
        if self.period not in (0, 1, 2, LONGEST_PERIOD) or not 0 <= self.offset < self.group_size:
            raise WzcamError(
                f"a pattern needs a period of 0, 1, 2 or 4 and an offset below it, "
                f"not {self.period} and {self.offset}"
            )

    @property
    def group_size(self) -> int:
        return max(self.period, 1)

    def phase(self, number: int) -> int:
        """Return how many frames ago a group last ended."""
        return (number - self.offset) % self.group_size

    def is_key(self, number: int) -> bool:
        return bool(self.period) and not self.phase(number)


ALL_KEY, NO_KEY = Pattern(1), Pattern(0)

SCHEDULES: dict[str, Callable[[int], Pattern]] = {
    "asymmetric": lambda camera: NO_KEY if camera % 2 else ALL_KEY,
    "hyb2": lambda camera: Pattern(2) if camera % 2 else ALL_KEY,
    "sym2": lambda camera: Pattern(2, camera % 2),
    "sym4": lambda camera: Pattern(4, camera % 4),
}
"""Each gives the pattern of a camera, counted from 0 along the line."""


def write_profile(settings: ClassicSettings, pattern: Pattern) -> bytes:
    return SCHEDULED + bytes([pattern.period << 4 | pattern.offset]) + settings.to_bytes()


def read_profile(data: bytes) -> tuple[ClassicSettings, Pattern]:
    if not data.startswith(SCHEDULED):
        raise MalformedPacket("it follows no schedule")
    reader = BitReader(data, 8 * len(SCHEDULED))
    try:
        pattern = Pattern(reader.u(4), reader.u(4))
        settings = ClassicSettings.from_bytes(data[reader.position // 8 :])
        check_settings(settings)
    except WzcamError as error:
        raise MalformedPacket(str(error)) from error
    return settings, pattern


def check_settings(settings: ClassicSettings) -> None:
    for option, given, reason in (
        ("--gop", settings.gop != ClassicSettings.gop, "the schedule places the key frames"),
        ("--keys-once", settings.keys_once, "other cameras depend on every key frame"),
        ("--perceptual", settings.perceptual, "it needs a key frame on each side in time"),
    ):
        if given:
            raise WzcamError(f"{option} does not work with --schedule: {reason}")


ORDERS = {"sides-first": (1, 2), "middle-first": (2, 1), "together": (1, 1)}
"""The paper's strategies 1 to 3: the stage of a run's two side frames, and that of its middle."""

AUTO, USUAL = "auto", "middle-first"
MASK_RULES = ("key-frames", "motion", "encoder")
FUSIONS = ("weighted", *MASK_RULES, "time", "view")
CHOICES = {"schedule": tuple(SCHEDULES), "order": (AUTO, *ORDERS), "fusion": FUSIONS}


def stage(pattern: Pattern, number: int, order: str) -> int:
    """A frame is predicted from those of lower stages. Key frames are stage 0."""
    if pattern.is_key(number):
        return 0
    return ORDERS[order][pattern.phase(number) == 2] if pattern.period == LONGEST_PERIOD else 1


@dataclass(frozen=True)
class Plan:
    """What a joint decoder is set up with. The cameras learn only their own patterns from it."""

    schedule: str = "sym2"
    order: str = AUTO
    fusion: str = FUSIONS[0]

    def __post_init__(self) -> None:
        for name, values in CHOICES.items():
            if (value := getattr(self, name)) not in values:
                raise WzcamError(f"{name} must be one of {', '.join(values)}, not {value!r}")
        if self.order != AUTO and self.schedule != "sym4":
            raise WzcamError("--order needs --schedule sym4: the others have only one")
        if self.schedule == "asymmetric" and self.fusion in (*MASK_RULES, "time"):
            raise WzcamError(
                f"--fusion {self.fusion} needs key frames from every camera, "
                "and with --schedule asymmetric every second one sends none"
            )

    def patterns(self, cameras: int) -> list[Pattern]:
        return [SCHEDULES[self.schedule](camera) for camera in range(cameras)]
