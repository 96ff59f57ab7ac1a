"""The manual's links and paths lead somewhere, and so do the source's mentions of the manual."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("firmware_stubs/*/README.md")),
]
FOLDERS = ["host", "target", "hil", "firmware_stubs", "research", "tests"]
SOURCE_SUFFIXES = {".py", ".pyi", ".c", ".h", ".js", ".html", ".toml", ".txt"}


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """GitHub's: lower case, without punctuation, and with hyphens for spaces."""
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


def links(page):
    return re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page))


def broken_links(page):
    broken = []
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def missing_pages(text):
    return [name for name in re.findall(r"\bdocs/[\w/-]+\.md", text) if not (ROOT / name).exists()]


def missing_paths(text):
    """Paths in code type that start at the top of the tree. They may hold wildcards."""
    paths = re.findall(rf"`((?:{'|'.join(FOLDERS)})/[\w/.*-]*)`", text)
    return [path for path in paths if not any(ROOT.glob(path.rstrip("/")))]


def missing_modules(text):
    """Modules that a command runs with `python -m`."""
    names = re.findall(r"python -m ((?:wzcam|research)[\w.]*\w)", text)
    files = {name: name.replace(".", "/") + ".py" for name in names}
    roots = [ROOT, ROOT / "host", ROOT / "hil", ROOT / "target"]
    return [name for name in names if not any((root / files[name]).exists() for root in roots)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_resolve(page):
    assert broken_links(page) == []


def test_a_missing_file_or_heading_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("## Format, version 1\n[a](#format-version-1) [b](#gone) [c](gone.md)\n")
    assert broken_links(page) == ["#gone", "gone.md"]


def test_the_index_links_to_every_page():
    index = ROOT / "docs/README.md"
    listed = {(index.parent / link.partition("#")[0]).resolve() for link in links(index)}
    assert {page.resolve() for page in ROOT.glob("docs/**/*.md")} - listed == {index.resolve()}


def test_paths_and_modules_in_the_manual_exist():
    text = "\n".join(map(prose, PAGES))
    assert missing_paths(text) + missing_modules(text) == []


def test_pages_that_the_source_names_exist():
    sources = [
        path
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*")
        if path.suffix in SOURCE_SUFFIXES and path != Path(__file__)
    ]
    missing = {
        path.relative_to(ROOT).as_posix(): pages
        for path in [*sources, ROOT / "Makefile", ROOT / "pyproject.toml"]
        if (pages := missing_pages(path.read_text(encoding="utf-8", errors="replace")))
    }
    assert missing == {}


def test_a_missing_page_path_or_module_is_noticed():
    assert missing_pages("See docs/README.md and docs/guide/gone.md.") == ["docs/guide/gone.md"]
    assert missing_paths("`host/wzcam/`, `tests/test_*.py`, `host/gone.py`") == ["host/gone.py"]
    assert missing_modules("python -m wzcam.api, python -m research.gone") == ["research.gone"]


@pytest.mark.parametrize(
    ("bench", "name"), [("claims", "papers.md"), ("multiview", "multiview-papers.md")]
)
def test_a_generated_page_has_its_templates_text(bench, name):
    template = (ROOT / "host/wzcam/papers/bench" / bench / "page.md").read_text(encoding="utf-8")
    page = (ROOT / "docs/results" / name).read_text(encoding="utf-8")
    assert [text for text in re.split(r"\$\{?\w+\}?", template) if text not in page] == []
