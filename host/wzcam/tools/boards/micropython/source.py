"""MicroPython's source tree, which native modules and the emulator are built from."""

import os
import shutil
import tempfile
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.tools.boards.micropython import tools

_SUITE = "trixie"  # Debian 13, whose MicroPython is 1.25
_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
_ADVICE = "set MPY_DIR to a copy of MicroPython's source, version 1.25"


def tree() -> Path:
    """Return $MPY_DIR, or else Debian's source package, which is fetched once."""
    given = os.environ.get("MPY_DIR")
    if not given:
        return tools.cached(f"source-{_SUITE}", _fetch)
    if not Path(given, "py", "dynruntime.mk").is_file():
        raise WzcamError(f"MPY_DIR is {given}, which is not MicroPython's source")
    return Path(given).absolute()


def _fetch(folder: Path) -> None:
    apt = shutil.which("apt-get")
    # The machine's own mirror, so that a proxy or a private one is honoured.
    query = ["indextargets", "--no-release-info", "--format", "$(REPO_URI)", "Component: main"]
    known = tools.run("list apt's sources", [apt, *query]).split() if apt else []
    mirror = next((uri for uri in known if uri.rstrip("/").endswith("/debian")), None)
    if apt is None or mirror is None or not _KEYRING.is_file():
        raise tools.MissingToolError(f"there is no Debian mirror to fetch from: {_ADVICE}")

    # Private lists leave the system's package state alone, and need no privileges.
    with tempfile.TemporaryDirectory() as scratch:
        state = Path(scratch)
        for name in ("lists/partial", "cache", "parts"):
            (state / name).mkdir(parents=True)
        (state / "list").write_text(f"deb-src [signed-by={_KEYRING}] {mirror} {_SUITE} main\n")
        private = [
            apt,
            f"-oDir::Etc::sourcelist={state}/list",
            f"-oDir::Etc::sourceparts={state}/parts",
            f"-oDir::State::lists={state}/lists",
            f"-oDir::Cache={state}/cache",
        ]
        purpose = f"fetch MicroPython (or {_ADVICE})"
        tools.run(purpose, [*private, "update"])
        tools.run(purpose, [*private, "source", "--download-only", "micropython"], state)
        (archive,) = state.glob("micropython_*.orig.tar.*")
        tools.run(purpose, ["tar", "-xf", archive, "--strip-components=1"], folder)
