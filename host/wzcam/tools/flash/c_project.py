"""A C program's sources with a camera's settings, laid out for its vendor's build system."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wzcam.tools.flash.settings import CameraSettings
from wzcam_target import sources

BUILD_S = 1800.0
_CONFIG = "firmware_stubs/common/wzcam_config.h"
# Left by a build in the checkout. An old sdkconfig would override our defaults.
_PRODUCTS = {"build", "managed_components", "dependencies.lock", "sdkconfig", "sdkconfig.old"}


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


@contextmanager
def staged(program: str, settings: CameraSettings) -> Iterator[tuple[Path, int]]:
    """Yield the project's folder and its build id.

    The folder is private and is removed afterwards, as sources and image hold secrets.
    """
    core = sources.path("core")
    files = {f"core/{p.relative_to(core).as_posix()}": p.read_bytes() for p in core.rglob("*.[ch]")}
    stubs = sources.path("firmware_stubs")
    for path in (*(stubs / "common").rglob("*"), *(stubs / program).rglob("*")):
        name = path.relative_to(stubs)
        if path.is_file() and _PRODUCTS.isdisjoint(name.parts):
            files[f"firmware_stubs/{name.as_posix()}"] = path.read_bytes()
    build_id = settings.build_id(files)
    with tempfile.TemporaryDirectory(prefix="wzcam-flash-") as scratch:
        write_files(Path(scratch), files | {_CONFIG: settings.c_header(build_id)})
        yield Path(scratch, "firmware_stubs", program), build_id
