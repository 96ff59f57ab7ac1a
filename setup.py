"""What pyproject.toml cannot say: three package roots, the C extensions, the bundled sources."""

import os
import runpy
import shutil
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_py import build_py

PACKAGES = {
    "wzcam": "host/wzcam",
    "wzcam_target": "target/wzcam_target",
    "wzcam_hil": "hil/wzcam_hil",
}
# `wzcam flash` and the emulated boards build from these, so an installed copy needs them too.
BUNDLED_SOURCES = ("target/core", "target/micropython", "firmware_stubs")
BUILD_PRODUCTS = shutil.ignore_patterns("__pycache__", "build", "*.o", "*.so", "*.mpy")


def extensions() -> list[Extension]:
    builders = [
        runpy.run_path("target/wzcam_target/build.py")["ffibuilder"],
        *runpy.run_path("host/wzcam/codec/kernels/build.py")["builders"](),
    ]
    found = [builder.distutils_extension("build/cffi", verbose=False) for builder in builders]
    for extension in found:
        # setuptools takes only relative paths.
        extension.sources = [os.path.relpath(path) for path in extension.sources]
        extension.depends = [os.path.relpath(path) for path in extension.depends]
    return found


class BuildWithSources(build_py):
    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        bundle = Path(self.build_lib, "wzcam_target", "_sources")
        shutil.rmtree(bundle, ignore_errors=True)
        for folder in map(Path, BUNDLED_SOURCES):
            shutil.copytree(folder, bundle / folder.name, ignore=BUILD_PRODUCTS)


setup(
    package_dir=PACKAGES,
    packages=[
        package
        for name, folder in PACKAGES.items()
        for package in find_packages(os.path.dirname(folder), include=[name, f"{name}.*"])
    ],
    ext_modules=extensions(),
    cmdclass={"build_py": BuildWithSources},
)
