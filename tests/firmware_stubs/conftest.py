import subprocess
from pathlib import Path

import pytest
from c_rig import GCC

from wzcam_target import sources


@pytest.fixture(scope="session")
def core(tmp_path_factory: pytest.TempPathFactory) -> list[Path]:
    folder = tmp_path_factory.mktemp("core")
    subprocess.run([*GCC, "-c", *sources.path("core").rglob("*.c")], cwd=folder, check=True)
    return list(folder.glob("*.o"))
