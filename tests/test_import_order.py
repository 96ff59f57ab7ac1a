"""Imports run one way, as docs/design/architecture.md lays them out."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
HOST = ROOT / "host" / "wzcam"


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (each.name.split(".") for each in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from ([*node.module.split("."), each.name] for each in node.names)


def packages_used(folder):
    return {parts[0] for path in folder.rglob("*.py") for parts in imported(path)}


def test_the_hosts_folders_have_no_cycle():
    uses = defaultdict(set)
    for path in HOST.rglob("*.py"):
        own = path.relative_to(HOST).parts[0].removesuffix(".py")
        uses[own] |= {parts[1] for parts in imported(path) if parts[0] == "wzcam"} - {own}
    order = list(TopologicalSorter(uses).static_order())
    assert order.index("protocol") < order.index("decoding") < order.index("cli")


def test_the_target_needs_nothing_of_ours_and_the_host_no_rig():
    assert not packages_used(ROOT / "target" / "wzcam_target") & {"wzcam", "wzcam_hil", "research"}
    assert not packages_used(HOST) & {"wzcam_hil", "research", "torch"}
