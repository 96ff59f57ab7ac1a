"""Lists the public interface, a name a line. Run it to add new names to golden/interface.txt."""

import argparse
import dataclasses
import enum
import inspect
import re
from pathlib import Path

import wzcam
import wzcam_target
from wzcam.server.viewer.connections import Connections
from wzcam.server.viewer.server import make_app
from wzcam.tools import cli
from wzcam_target import sources

GOLDEN = Path(__file__).parent / "golden" / "interface.txt"
DOCS = Path(__file__).parents[1] / "docs"


def _named_in(page):
    """Members and options that the manual does not name are not public."""
    code = re.findall(r"```.*?```|`[^`]*`", (DOCS / page).read_text(), flags=re.S)
    return set(re.findall(r"\w+", " ".join(code)))


def _parameters(function, named):
    """Those that may be given by position are listed with it, since programs rely on that."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "" if each.kind == each.KEYWORD_ONLY else f"{place}: "
        if where or each.name in named:
            yield f"({where}{each.name}{'' if each.default is each.empty else '='})"


def _python(package, named):
    for name in package.__all__:
        value, full = getattr(package, name), f"python {package.__name__}.{name}"
        yield full
        if inspect.isfunction(value):
            yield from (full + each for each in _parameters(value, named))
        elif isinstance(value, enum.EnumType):
            yield from (f"{full}.{member.name} = {member.value}" for member in value)
        elif inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            members = {*(field.name for field in fields), *vars(value)}
            yield from (f"{full}.{member}" for member in members if member in named)


def _commands(commands, prefix):
    for name, command in commands.items():
        if not isinstance(command.target, str):
            yield from _commands(command.target, f"{prefix} {name}")
            continue
        parser = argparse.ArgumentParser(add_help=False)
        command.load().add_arguments(parser)
        yield f"{prefix} {name}"
        for action in parser._actions:
            if action.help != argparse.SUPPRESS:
                yield from (f"{prefix} {name} {flag}" for flag in action.option_strings)


def _c():
    for header in sources.path("core").rglob("wzcam*.h"):
        text = re.sub(
            r"/\*.*?\*/|^#(ifndef|define) \w+_H$", "", header.read_text(), flags=re.S | re.M
        )
        for prototype in re.findall(r"^\w[^;{}#]*\bwzcam_\w+\([^;{}]*\);", text, flags=re.M):
            yield f"c {header.name} {' '.join(prototype.split())}"
        yield from (f"c {header.name} {name}" for name in re.findall(r"\bWZCAM_\w+", text))


def _micropython():
    text = (sources.path("micropython") / "wzcam" / "__init__.py").read_text()
    names = re.findall(r'"(\w+)"', text.partition("__all__")[2])
    return (f"micropython wzcam.{name}" for name in names)


def _routes():
    for route in make_app(None, None, Connections(1, print)).router.routes():
        if route.method != "HEAD" and route.resource.canonical != "/static":
            yield f"route {route.method} {route.resource.canonical}"


def names():
    return {
        *_python(wzcam, _named_in("api/python.md")),
        *_python(wzcam_target, _named_in("api/c.md")),
        *_commands(cli.COMMANDS, "command wzcam"),
        *_c(),
        *_micropython(),
        *_routes(),
    }


def pinned():
    return set(GOLDEN.read_text().splitlines())


if __name__ == "__main__":
    GOLDEN.touch()
    GOLDEN.write_text("".join(f"{name}\n" for name in sorted(pinned() | names())))
