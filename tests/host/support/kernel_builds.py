"""A fixture that runs a test on every build of the kernels, NEON included."""

import platform

import pytest

from wzcam.codec import kernels

EMULATED = "neon-emulated"
_ON_ARM = platform.machine().lower() in ("aarch64", "arm64")  # where the portable build is NEON
BUILDS = (*kernels.supported_sets(), *([] if _ON_ARM else [EMULATED]))


@pytest.fixture(params=BUILDS)
def each_build(request, monkeypatch):
    if request.param != EMULATED:
        module = kernels.load(request.param)
    elif request.config.getoption("benchmark_only"):
        pytest.skip("an emulator's times mean nothing")
    else:
        from emulated_kernels import EmulatedKernels

        module = EmulatedKernels.get()
    monkeypatch.setattr(kernels, "lib", module.lib)
    monkeypatch.setattr(kernels, "ffi", module.ffi)
    if "benchmark" in request.fixturenames:  # so that one call's builds are listed side by side
        others = [
            str(v) for name, v in request.node.callspec.params.items() if name != "each_build"
        ]
        request.getfixturevalue("benchmark").group = " ".join([request.node.originalname, *others])
    return request.param
