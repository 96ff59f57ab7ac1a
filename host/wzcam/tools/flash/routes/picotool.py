"""Pico in C: built by CMake and the Pico SDK, written by picotool."""

from wzcam.errors import WzcamError
from wzcam.tools.flash import c_project, tools
from wzcam.tools.flash.job import Job

_WRITE_S = 120.0
_BUILD_STEPS = (["-S", ".", "-B", "build"], ["--build", "build", "--parallel", "4"])
# Verify, run it, and first force a running program into the boot loader.
_LOAD = ["load", "-v", "-x", "build/wzcam.uf2", "-f"]


class PicotoolRoute:
    options = ("key_file",)
    tools = (tools.CMAKE, tools.ARM_GCC, tools.PICO_SDK, tools.PICO_HM01B0, tools.PICOTOOL)

    def plan(self, job: Job) -> list[str]:
        return [
            "build firmware_stubs/pico with CMake",
            f"replace the board's firmware, verify and restart with: picotool {' '.join(_LOAD)}",
        ]

    def install(self, job: Job) -> int:
        with c_project.staged("pico", job.settings) as (project, build_id):
            job.say("building with the Pico SDK")
            for step in _BUILD_STEPS:
                if not (built := tools.run(tools.CMAKE, step, c_project.BUILD_S, project)).ok:
                    raise WzcamError(f"the firmware does not build: {built.cause}")
            job.say("writing with picotool")
            written = tools.run(tools.PICOTOOL, _LOAD, _WRITE_S, project)
        if written.ok:
            return build_id
        if "did not match" in written.output:
            raise WzcamError(
                "verify failed: the flash differs from what was written; "
                "try again with a shorter cable or a better supply"
            )
        raise WzcamError(
            f"picotool failed: {written.cause}; "
            "plug in one Pico with its BOOTSEL button held, and try again"
        )
