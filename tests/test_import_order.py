"""Imports run one way, and folders stay small, as docs/design/architecture.md lays them out."""

import ast
import re
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
HOST = ROOT / "host" / "wzcam"
MOST_ENTRIES = 12


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (each.name.split(".") for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import, which these tests cannot follow"
            yield from ([*node.module.split("."), each.name] for each in node.names)


def named_in_strings(path):
    """Yield each string that could be given to `import_module`, or be the start of one."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Constant) and re.fullmatch(r"[\w.:]+(?<!\.h)", str(node.value)):
            yield re.split("[.:]", str(node.value))


def packages_used(folder):
    paths = list(folder.rglob("*.py"))
    assert paths
    return {parts[0] for path in paths for parts in (*imported(path), *named_in_strings(path))}


def order_of_folders(split):
    """Return the host's folders, each after all that it imports. Those in `split` go by parts."""

    def folder(parts):
        return ".".join(parts[: 1 + (parts[0] in split)])

    uses = defaultdict(set)
    for path in HOST.rglob("*.py"):
        own = folder(path.relative_to(HOST).with_suffix("").parts)
        uses[own] |= {folder(each[1:]) for each in imported(path) if each[0] == "wzcam"} - {own}
    return list(TopologicalSorter(uses).static_order())


def test_the_hosts_folders_have_no_cycle():
    # The papers' benches build on the product's, which in turn have the papers' codec as a rival.
    order = order_of_folders(split={"papers", "tools"})
    layers = ["transport", "codec", "modes", "recording", "server", "camera", "tools.cli"]
    assert [name for name in order if name in layers] == layers


def test_the_target_needs_nothing_of_ours_and_the_host_no_rig():
    assert not packages_used(ROOT / "target" / "wzcam_target") & {"wzcam", "wzcam_hil", "research"}
    assert not packages_used(HOST) & {"wzcam_hil", "research", "torch"}


def test_no_default_path_loads_the_papers_or_the_rig():
    script = """
import argparse, sys, wzcam
from wzcam.tools import cli
for command in (*cli.COMMANDS.values(), *(cli.BENCHES[name] for name in ("rd", "encoder", "host"))):
    if isinstance(command.target, str):
        command.load().add_arguments(argparse.ArgumentParser())
wzcam.send, wzcam.receive, wzcam.play
assert cli.main("simulate scene --size 32x32 --frames 1".split()) == 0
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "wzcam.api" in loaded
    assert not {"wzcam.papers", "wzcam_hil", "research"} & set(loaded)


@pytest.mark.parametrize(
    "folder", ["host/wzcam", "target/core", "hil/wzcam_hil", "research", "docs"]
)
def test_a_folder_can_be_taken_in_at_a_glance(folder):
    names = [path.name for path in (ROOT / folder).iterdir()]
    entries = [name for name in names if not name.startswith(("__", ".")) and name != "py.typed"]
    assert len(entries) <= MOST_ENTRIES, entries
