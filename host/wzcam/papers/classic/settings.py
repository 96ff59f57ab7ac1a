"""What a classic camera is set up with. It tells the host all of it, in its HELLO."""

from dataclasses import dataclass
from typing import ClassVar, Self

from wzcam.errors import WzcamError
from wzcam.media import stills
from wzcam.transport.board import Board
from wzcam.transport.protocol.bits import BitReader, BitWriter, MalformedPacket
from wzcam.transport.protocol.control import CLASSIC
from wzcam_target import Settings

KEY_QPS = (37, 36, 36, 33, 33, 31, 29, 24)
"""The key frames' QP that gives about the quality of each quantisation matrix."""

MATRICES = tuple(range(1, len(KEY_QPS) + 1))
CHOICES: dict[str, tuple[object, ...]] = {
    "qi": MATRICES,
    "gop": (2, 4, 8),
    "code": ("ldpca", "turbo"),
    "key_codec": stills.NAMES,
    "key_qp": (None, *range(52)),
    "reconstruction": ("mmse", "clip"),
    "refine": (False, True),
    "grouping": (False, True),
    "perceptual": (False, True),
    "keys_once": (False, True),
    "buddy": (False, True),
}
"""Each setting's values. The wire format sends their places, in this order."""

SCHEDULED = bytes([CLASSIC, 128])
"""Starts the profile of a camera on a schedule, in place of the version."""

_VERSION = 1
_OPTIONAL = ("keys_once", "buddy")  # left out of a HELLO unless the first is set


def nearest_matrix(qp: int) -> int:
    return min(MATRICES, key=lambda qi: abs(KEY_QPS[qi - 1] - qp))


@dataclass(frozen=True, kw_only=True)
class ClassicSettings:
    """The classic profile's settings; docs/guide/classic.md describes them."""

    feature: ClassVar[str] = "classic"

    qi: int = 4
    gop: int = 2
    code: str = "ldpca"
    key_codec: str = "h264"
    key_qp: int | None = None  # None for the one that is paired with `qi`
    reconstruction: str = "mmse"
    refine: bool = False
    grouping: bool = False
    perceptual: bool = False
    keys_once: bool = False
    buddy: bool = False

    def __post_init__(self) -> None:
        for name, values in CHOICES.items():
            if getattr(self, name) not in values:
                legal = "0 to 51" if name == "key_qp" else f"one of {', '.join(map(str, values))}"
                raise WzcamError(f"{name} must be {legal}, not {getattr(self, name)!r}")
        if self.buddy and self.gop == 2:
            raise WzcamError("--buddy needs --gop 4 or 8: at 2 every frame would be a key frame")
        if self.buddy and not self.keys_once:
            raise WzcamError("--buddy needs --keys-once: without it no key frame is ever lost")

    @property
    def qp(self) -> int:
        """Of the key frames."""
        return KEY_QPS[self.qi - 1] if self.key_qp is None else self.key_qp

    @property
    def has_map(self) -> bool:
        """Whether the host says which macroblocks go together."""
        return self.grouping or self.perceptual

    def open_encoder(self, settings: Settings) -> Board:
        from wzcam.papers.classic.encoder import ClassicCamera

        return ClassicCamera(settings, self)

    def to_bytes(self) -> bytes:
        writer = BitWriter()
        writer.u(CLASSIC << 8 | _VERSION, 16)
        for name, values in CHOICES.items():
            if self.keys_once or name not in _OPTIONAL:
                writer.eg(values.index(getattr(self, name)), 0)
        return writer.to_bytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        if data.startswith(SCHEDULED):
            raise MalformedPacket(
                "it follows a schedule of several cameras, which only simulate --multiview decodes"
            )
        reader = BitReader(data, 8)
        if (version := reader.u(8)) != _VERSION:
            raise MalformedPacket(f"it speaks classic format {version}, and this host {_VERSION}")
        found = {}
        for name, values in CHOICES.items():
            rest = int.from_bytes(data) % (1 << 8 * len(data) - reader.position)
            if name == _OPTIONAL[0] and not rest:
                break
            if (place := reader.eg(0)) >= len(values):
                raise MalformedPacket(f"its {name} needs a later wzcam")
            found[name] = values[place]
        reader.finish()
        try:
            return cls(**found)  # type: ignore[arg-type]
        except WzcamError as error:
            raise MalformedPacket(f"its settings do not go together: {error}") from error

    def __str__(self) -> str:
        switches = "refine", "grouping", "perceptual", *_OPTIONAL
        tools = [name.replace("_", " ") for name in switches if getattr(self, name)]
        keys = f"{self.key_codec} key frames at qp {self.qp}"
        return ", ".join([f"classic, matrix {self.qi}, GOP {self.gop}", self.code, keys, *tools])
