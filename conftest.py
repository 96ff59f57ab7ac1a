"""Settings shared by tests/ and hil/tests/."""

import os

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["kernel_builds"]

# As the command line does: the matrices are small, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Property tests try the same examples on every run, and never fail for being slow.
settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


def pytest_sessionfinish(session: pytest.Session) -> None:
    """CI installs every tool, so a test that is skipped there has been lost by mistake."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("WZCAM_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nWZCAM_NO_SKIPS is set: skipped tests fail this run", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
