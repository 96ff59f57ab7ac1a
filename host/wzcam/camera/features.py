"""What combines with what, and where it runs. A feature joins by a row in `FEATURES`.

The API, the commands and `wzcam flash` refuse by this table, and docs/guide/features.md is made
from it by tests/feature_page.py.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum

from wzcam.errors import WzcamError


class BackEnd(Enum):
    """Where an encoder runs."""

    HOST = "the host"
    CORTEX_M = "the C core on a Cortex-M"
    NATIVE_MODULE = "MicroPython's native module"
    VIPER = "viper"
    REFERENCE = "the float reference"
    FLASHED = "a flashed board"


_ANY = frozenset(BackEnd)
_UNFLASHED = _ANY - {BackEnd.FLASHED}
_HOST = frozenset({BackEnd.HOST})
_FLASHED = frozenset({BackEnd.FLASHED})


@dataclass(frozen=True)
class Feature:
    """A clash is written once, in the row that its refusal should name first."""

    summary: str
    flag: str  # how the commands ask for it
    keyword: str = ""  # how the Python API does, if it can
    needs: tuple[str, ...] = ()  # one of these
    clashes: Mapping[str, str] = field(default_factory=dict)  # each with the reason
    runs_on: frozenset[BackEnd] = _UNFLASHED


_NO_BUDGET = "it needs feedback, for it is the host that holds the budget"
_OWN_PARITY = "layers have parity of their own"
_NO_HELP = "without feedback, a camera sends the same bits whatever the host knows"
_NO_RING = "without feedback, a camera sends each frame at once and holds nothing"
_NEEDS_PIXELS = "that works on pixels, and the encoder never makes any of a JPEG"
_LIVE_PROTOCOL_ONLY = {
    "one_way": _NO_RING,
    "layers": _NO_RING,
    "classic": "it is for the live profile, and the classic one waits to be asked",
}

FEATURES = {
    "key": Feature("Sealed packets", "--key-file", "key", runs_on=_ANY),
    "one_way": Feature("One way", "--no-feedback", "feedback=False"),
    "stored": Feature("A stored stream", "wzcam encode", runs_on=_HOST),
    "bitrate": Feature(
        "A budget",
        "--bitrate",
        "bitrate",
        clashes={
            "one_way": _NO_BUDGET,
            "layers": _NO_BUDGET,
            "classic": "the classic profile has no rate control, so choose a matrix",
        },
    ),
    "no_overlap": Feature(
        "Half the default ring",
        "--no-overlap",
        clashes={"classic": "it is for the live profile, and the classic one holds a whole group"},
    ),
    "latency": Feature(
        "A sleeping radio", "--latency", "latency", clashes=_LIVE_PROTOCOL_ONLY, runs_on=_ANY
    ),
    "heartbeat": Feature(
        "A heartbeat period", "--heartbeat", "heartbeat", clashes=_LIVE_PROTOCOL_ONLY, runs_on=_ANY
    ),
    "ring": Feature("A ring's size", "--ring", "ring", clashes=_LIVE_PROTOCOL_ONLY, runs_on=_ANY),
    "refresh": Feature(
        "A refresh period",
        "--refresh",
        needs=("one_way", "stored"),
        clashes={"layers": "every base stands alone"},
    ),
    "expect_loss": Feature(
        "Protection against loss",
        "--expect-loss",
        "expect_loss",
        needs=("one_way",),
        clashes={"layers": _OWN_PARITY},
        runs_on=_UNFLASHED - {BackEnd.VIPER},
    ),
    "two_links": Feature(
        "Two descriptions",
        "--second-link",
        "second_link",
        needs=("one_way",),
        clashes={"layers": _OWN_PARITY},
        runs_on=_UNFLASHED - {BackEnd.VIPER},
    ),
    "layers": Feature(
        "Layers", "--layers", "profile=LayerSettings(...)", runs_on=_HOST | {BackEnd.REFERENCE}
    ),
    "classic": Feature(
        "The classic profile",
        "--profile classic",
        "profile=ClassicSettings(...)",
        clashes={
            "one_way": "it needs feedback, for the host asks for every bit plane",
            "layers": "it needs feedback, and a layered stream has none",
            "stored": "it needs feedback, which a file cannot give, so simulate it with --record",
        },
        runs_on=_HOST,
    ),
    "privacy": Feature(
        "Private regions",
        "--private",
        "private",
        clashes={"schedule": "a schedule's decoder has no private regions"},
    ),
    "jpeg": Feature(
        "JPEG files as frames",
        "--pixel-format jpeg",
        clashes=dict.fromkeys(("layers", "classic", "privacy"), _NEEDS_PIXELS),
        runs_on=_ANY - {BackEnd.VIPER},
    ),
    # Only a board has these. `wzcam flash` also asks its own table of boards.
    "interval": Feature("Time-lapse", "--interval", runs_on=_FLASHED),
    "deep_sleep": Feature("Deep sleep", "--deep-sleep", needs=("interval",), runs_on=_FLASHED),
    "wake_pin": Feature("A trigger", "--wake-pin", needs=("deep_sleep",), runs_on=_FLASHED),
    # The rest belong to a simulation's host and link, and not to its camera.
    "keyless_host": Feature(
        "A host without the privacy key", "--keyless-host", "keyless_host", needs=("privacy",)
    ),
    "take": Feature("Taking some layers", "--take", "layers", needs=("layers",)),
    "conceal": Feature("A method of concealment", "--conceal", needs=("one_way", "layers")),
    "multiview": Feature(
        "Joint decoding",
        "--multiview",
        "simulate_together",
        clashes={"one_way": _NO_HELP, "layers": _NO_HELP},
    ),
    "schedule": Feature("A schedule of key frames", "--multiview --profile classic", runs_on=_HOST),
    "record": Feature(
        "Recording",
        "--record",
        "record",
        clashes={"schedule": "a recording holds one camera, and these need each other to decode"},
    ),
    "pace": Feature(
        "Dropping late frames",
        "--pace",
        "pace",
        clashes={"schedule": "every camera must code every frame, for its neighbours' sake"},
    ),
}

FLAGS = {name: feature.flag for name, feature in FEATURES.items()}
KEYWORDS = {name: feature.keyword or name for name, feature in FEATURES.items()}


def check(used: Collection[str], spelling: Mapping[str, str]) -> None:
    """Refuse features that do not go together, calling them what the user did."""
    rows = {name: feature for name, feature in FEATURES.items() if name in used}
    # Clashes come first, or a user would be sent to add something that cannot help.
    for name, feature in rows.items():
        for other, reason in feature.clashes.items():
            if other in used:
                raise WzcamError(f"{spelling[name]} does not work with {spelling[other]}: {reason}")
    for name, feature in rows.items():
        if feature.needs and not any(other in used for other in feature.needs):
            needed = " or ".join(spelling[other] for other in feature.needs)
            raise WzcamError(f"{spelling[name]} needs {needed}")


def check_back_end(
    used: Collection[str], spelling: Mapping[str, str], back_end: BackEnd, board: str
) -> None:
    """Refuse a feature that `back_end` lacks. `board` is how the user chose that back end."""
    for name, feature in FEATURES.items():
        if name in used and back_end not in feature.runs_on:
            places = " or ".join(each.value for each in BackEnd if each in feature.runs_on)
            raise WzcamError(
                f"{spelling[name]} does not work with {board}, which runs {back_end.value}: "
                f"it works on {places} only"
            )
