"""What a joint decoder is set up with. The cameras learn only their own patterns from it."""

from dataclasses import dataclass

from wzcam.errors import WzcamError
from wzcam.papers.schedules.patterns import LONGEST_PERIOD, SCHEDULES, Pattern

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
