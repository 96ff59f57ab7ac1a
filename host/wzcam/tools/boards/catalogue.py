"""Every place that an encoder can run, by the name that `--board` takes.

One of the product's joins by a line in `BOARDS`. Another package adds its own by naming an `Entry`
in the entry point group `wzcam.boards`, as the test rig does for the float reference.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from importlib.metadata import entry_points

from wzcam.camera.description import CameraDescription
from wzcam.camera.features import BackEnd
from wzcam.errors import WzcamError
from wzcam.media.video.format import VideoFormat
from wzcam.modes.layers.encoder import LayeredCamera, Module
from wzcam.modes.layers.settings import LayerSettings
from wzcam.tools.boards.interface import Board
from wzcam.tools.boards.micropython import remote
from wzcam.tools.boards.micropython.cpython import ViperEncoder
from wzcam.tools.boards.qemu.board import MACHINES, QemuBoard
from wzcam.transport import board as transport
from wzcam_target import Encoder, Settings
from wzcam_target.layers import LayerEncoder, LayerSetup

_GROUP = "wzcam.boards"


@dataclass(frozen=True)
class Entry:
    back_end: BackEnd
    open: Callable[[Settings], AbstractContextManager[Board]]  # builds and starts it, then stops it
    layers: Callable[[Settings, LayerSetup], Module] = LayerEncoder  # if its back end has layers


BOARDS = {
    "native": Entry(BackEnd.HOST, lambda settings: nullcontext(Encoder(settings))),
    "qemu": Entry(BackEnd.CORTEX_M, QemuBoard),
    **{
        f"qemu-{name}": Entry(BackEnd.CORTEX_M, partial(QemuBoard, machine=name))
        for name in MACHINES
        if name != "m4"
    },
    "micropython": Entry(BackEnd.VIPER, partial(remote.on_unix, backend="viper")),
    "micropython-native": Entry(BackEnd.NATIVE_MODULE, partial(remote.on_unix, backend="native")),
    "micropython-cpython": Entry(BackEnd.VIPER, lambda each: nullcontext(ViperEncoder(each))),
    "micropython-qemu": Entry(BackEnd.VIPER, partial(remote.on_emulator, backend="viper")),
    "micropython-qemu-native": Entry(
        BackEnd.NATIVE_MODULE, partial(remote.on_emulator, backend="native")
    ),
}


def find(name: str) -> Entry:
    if name in BOARDS:
        return BOARDS[name]
    added = entry_points(group=_GROUP)
    if name not in added.names:
        names = ", ".join([*BOARDS, *sorted(added.names)])
        raise WzcamError(f"no board is called '{name}'; there are {names}")
    entry: Entry = added[name].load()
    return entry


def open_board(name: str, settings: Settings) -> AbstractContextManager[Board]:
    return find(name).open(settings)


@contextmanager
def open_camera(
    name: str, camera: CameraDescription, video: VideoFormat
) -> Iterator[transport.Board]:
    """Yield the whole camera, with its encoder on the named board."""
    entry, settings = find(name), camera.encoder_settings(video)
    if entry.back_end == BackEnd.HOST:
        yield camera.open(video)
    elif isinstance(camera.profile, LayerSettings):
        yield camera.open(video, LayeredCamera(settings, camera.profile, entry.layers))
    else:
        with entry.open(settings) as encoder:
            yield camera.open(video, encoder)
