"""MicroPython boards: files copied by mpremote. The interpreter itself is the vendor's."""

import hashlib
import itertools
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from wzcam.errors import WzcamError
from wzcam.tools.boards.micropython import native, package
from wzcam.tools.flash import ports, tools
from wzcam.tools.flash.c_project import write_files
from wzcam.tools.flash.job import Job
from wzcam.tools.flash.repl import Repl, Survey
from wzcam_target import sources

_OLDEST = (1, 24)
_NEW_MAIN = "main.new"  # until everything is verified, the board's own main.py stays in place
_KEY_FILES = ("wzcam/aead.py", "wzcam/seal.py", "wzcam_key.py")
_BACKUP = re.compile(r"main\.backup\d+\.py", re.IGNORECASE)


@dataclass(frozen=True)
class MpremoteRoute:
    program: str  # a folder of firmware_stubs
    camera_modules: tuple[str, ...] = ()  # the board must have one of these
    firmware: str = "MicroPython"
    options = ("backend", "key_file")
    tools = (tools.MPREMOTE,)

    def plan(self, job: Job) -> list[str]:
        backend = job.backend or "native if it can be built for the board, or else viper"
        return [
            f"stop the board's program, and check that it runs {self.firmware}",
            f"copy the wzcam package and wzcam_config.py with mpremote; back end: {backend}",
            "compare each file's SHA-256",
            "keep the board's main.py as main.backupN.py, with an N not yet used",
            f"install firmware_stubs/{self.program}/main.py, and restart the board",
        ]

    def install(self, job: Job) -> int:
        repl = Repl(ports.device(job.port))
        repl.wake()
        survey = repl.survey([*self.camera_modules, "network"])
        self._check_board(job, survey)
        modules = _native_modules(job, survey)
        backend = "native" if modules else "viper"
        raw_sizes, size = job.board.raw_sizes, (job.settings.width, job.settings.height)
        if raw_sizes and size not in raw_sizes and not modules:
            raise WzcamError("{}x{} needs JPEG input, and so the native module".format(*size))
        files = self._files(survey.library, modules, bool(job.settings.camera.key))
        build_id = job.settings.build_id(files)
        files["wzcam_config.py"] = job.settings.python_module(build_id, backend)

        job.say(f"copying to {survey.machine}, with the {backend} back end")
        _copy(repl, {name: files[name] for name in _differing(files, repl.hashes(list(files)))})
        earlier = [name for name in survey.files if _BACKUP.fullmatch(name)]
        old_main = [name for name in survey.files if name.lower() == "main.py"][:1]
        hashes = repl.hashes([*files, *earlier, *old_main])
        if wrong := _differing(files, hashes):
            raise WzcamError(
                f"verify failed: {wrong[0]} differs on the board, whose main.py is untouched; "
                "eject its USB drive if it has one, check that it has room, and try again"
            )

        code = ["import os"]
        for name in old_main:
            if hashes.get(name, "unread") in map(hashes.get, (_NEW_MAIN, *earlier)):
                code += [f"os.remove({name!r})"]
            else:
                backup = _unused_backup_name(earlier)
                job.say(f"keeping the board's main.py as {backup}")
                code += [f"os.rename({name!r}, {backup!r})"]
        code += [f"os.rename({_NEW_MAIN!r}, 'main.py')", "hasattr(os, 'sync') and os.sync()"]
        repl.restart_after("\n".join(code))
        return build_id

    def _check_board(self, job: Job, survey: Survey) -> None:
        if self.camera_modules and not set(self.camera_modules) & set(survey.modules):
            raise WzcamError(
                f"wrong board: {job.port} is {survey.machine}, which has no "
                f"{' or '.join(self.camera_modules)} module; install {self.firmware} on it, "
                "or choose another board from `wzcam flash --list`"
            )
        if survey.version < _OLDEST:
            has, needs = ("{}.{}".format(*version) for version in (survey.version, _OLDEST))
            raise WzcamError(f"the board has MicroPython {has}: update it to {needs} or later")
        if job.settings.camera.key and not survey.has_viper:
            raise WzcamError(f"a key needs viper, which the firmware of {survey.machine} lacks")
        if job.settings.wifi and "network" not in survey.modules:
            raise WzcamError(f"{survey.machine} has no network module: use --link serial")

    def _files(self, library: str, modules: dict[str, bytes], keyed: bool) -> dict[str, bytes]:
        stubs = sources.path("firmware_stubs")
        paths = {f"{library}{name}": path for name, path in package.files().items()}
        for name in ("wzcam_board.py", "wzcam_wifi.py", "wzcam_key.py", "wzcam_sleep.py"):
            paths[library + name] = stubs / "micropython" / name
        paths[_NEW_MAIN] = stubs / self.program / "main.py"
        files = {name: path.read_bytes() for name, path in paths.items()}
        if not keyed:
            files = {name: data for name, data in files.items() if not name.endswith(_KEY_FILES)}
        if modules:
            files = {name: data for name, data in files.items() if "wzcam/viper/" not in name}
            files |= {library + name: data for name, data in modules.items()}
        return files


def _native_modules(job: Job, survey: Survey) -> dict[str, bytes]:
    """Return the C core for this board, or nothing to use viper."""
    reason = "--backend is viper"
    if job.backend != "viper":
        try:
            return _build_modules(survey, jpeg=bool(job.board.raw_sizes))
        except WzcamError as error:
            if job.backend == "native":
                raise
            reason = str(error)
    if not survey.has_viper:
        raise WzcamError(f"this firmware has no viper, so it needs the native module, but {reason}")
    if job.backend is None:
        job.say(f"using viper, which is slower than the native module: {reason}")
    return {}


def _build_modules(survey: Survey, jpeg: bool) -> dict[str, bytes]:
    if survey.architecture not in native.COMPILERS:
        raise WzcamError(f"no native module can be built for {survey.machine}")
    built = native.modules(survey.architecture, jpeg)
    modules = {name: path.read_bytes() for name, path in built.items()}
    if not survey.can_load(modules[native.FILE_NAME]):
        raise WzcamError("the board wants another .mpy version: set MPY_DIR to its source")
    return modules


def _copy(repl: Repl, files: dict[str, bytes]) -> None:
    folders = sorted({str(folder) for name in files for folder in PurePosixPath(name).parents[:-1]})
    make = f"import os\nfor name in {folders!r}:\n try: os.mkdir(name)\n except OSError: pass"
    # By way of a private folder, so that no secret is ever on a command line.
    with tempfile.TemporaryDirectory(prefix="wzcam-flash-") as scratch:
        write_files(Path(scratch), files)
        copies = [["cp", "-f", name, f":{name}"] for name in files]
        repl.run("copy to the board", [["exec", make], *copies], Path(scratch))


def _differing(files: dict[str, bytes], hashes: dict[str, str]) -> list[str]:
    return [name for name in files if hashlib.sha256(files[name]).hexdigest() != hashes.get(name)]


def _unused_backup_name(earlier: list[str]) -> str:
    taken = {name.lower() for name in earlier}  # FAT ignores case
    names = (f"main.backup{number}.py" for number in itertools.count(1))
    return next(name for name in names if name not in taken)
