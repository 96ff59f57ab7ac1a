"""ESP32 in C: built by ESP-IDF, written by esptool."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.tools.flash import c_project, ports, tools
from wzcam.tools.flash.job import Job

_WRITE_S = 300.0
_WRITE_BAUD = "460800"


@dataclass(frozen=True)
class EsptoolRoute:
    chip: str
    options: tuple[str, ...] = ("key_file",)
    tools = (tools.ESP_IDF, tools.ESPTOOL)

    def plan(self, job: Job) -> list[str]:
        return [
            f"build firmware_stubs/esp32 with: idf.py {' '.join(self._build_arguments())}",
            "replace the board's firmware, MicroPython and its files included, with: "
            f"esptool {' '.join(self._connection(job))} write-flash ...",
            "have esptool compare each part's MD5, and restart the board",
        ]

    def install(self, job: Job) -> int:
        with c_project.staged("esp32", job.settings) as (project, build_id):
            job.say("building with ESP-IDF, which takes a few minutes")
            built = tools.run(tools.ESP_IDF, self._build_arguments(), c_project.BUILD_S, project)
            if not built.ok:
                raise WzcamError(f"the firmware does not build: {built.cause}")
            job.say("writing with esptool")
            self._write(job, project / "build")
        return build_id

    def _build_arguments(self) -> list[str]:
        return ["-D", f"IDF_TARGET={self.chip}", "build"]

    def _connection(self, job: Job) -> list[str]:
        return ["--chip", self.chip, "--port", ports.device(job.port), "--baud", _WRITE_BAUD]

    def _write(self, job: Job, build: Path) -> None:
        parts: dict[str, str] = json.loads((build / "flasher_args.json").read_text())["flash_files"]
        # Version 5 renamed the command.
        old = re.search(r"\bv[1-4]\.", tools.run(tools.ESPTOOL, ["version"], _WRITE_S).output)
        command = [*self._connection(job), "write_flash" if old else "write-flash"]
        command += [word for part in parts.items() for word in part]
        written = tools.run(tools.ESPTOOL, command, _WRITE_S, build)
        if written.ok and written.output.count("Hash of data verified") >= len(parts):
            return
        if wrong := re.search(r"This chip is (\S+?),? not (\S+?)\.", written.output):
            raise WzcamError(
                f"wrong board: this chip is an {wrong[1]}, and {job.board.name} has an {wrong[2]}; "
                "`wzcam flash --list` names the boards"
            )
        if "Failed to connect" in written.output:
            raise WzcamError(
                f"no ESP32 boot loader answers on {job.port}: "
                "hold BOOT (or join IO0 to GND), press reset, and try again"
            )
        if written.ok or re.search("does not match|region is empty", written.output):
            raise WzcamError(
                "verify failed: the flash is not confirmed to hold what was written; "
                "try again with a shorter cable or a better supply"
            )
        raise WzcamError(f"esptool failed: {written.cause}")
