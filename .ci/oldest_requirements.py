"""Print the requirements of pyproject.toml and of the named extras, each pinned to its floor."""

import sys
import tomllib
from pathlib import Path

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
project = settings["project"]
requirements = settings["build-system"]["requires"] + project["dependencies"]
for extra in sys.argv[1:]:
    requirements += project["optional-dependencies"][extra]
print("\n".join(sorted({line.replace(">=", "==", 1) for line in requirements})))
