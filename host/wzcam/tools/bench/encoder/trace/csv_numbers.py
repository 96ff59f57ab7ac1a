"""Reads rows and numbers from a CSV file, however a meter or a spreadsheet saved it."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from wzcam.transport.text_files import marked_encoding

DELIMITERS = ",;\t|"
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_OTHER_MARK = {".": ",", ",": "."}


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(1 << 16)
    if encoding := marked_encoding(start):
        return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # only the micro sign matters, and Western code pages agree on it
    return "utf-8"


def rows(path: Path, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and trimmed cells of each row that is not empty."""
    with path.open(encoding=_encoding(path), errors="replace") as file:
        for number, line in enumerate(file, 1):
            if not line.isascii():
                line = unicodedata.normalize("NFKC", line).replace("\N{MINUS SIGN}", "-")
                line = "".join(c for c in line if unicodedata.category(c) != "Cf")
            # Line by line, so that a stray quote in a title cannot swallow the samples.
            parsed = next(
                csv.reader([line.rstrip("\n\x1a")], delimiter=delimiter, skipinitialspace=True), []
            )
            if any(cells := [cell.strip() for cell in parsed]):
                yield number, cells


def _is_grouped(text: str, mark: str) -> bool:
    """Whether `mark` could be a thousands separator here."""
    group, other = re.escape(mark), re.escape(_OTHER_MARK.get(mark, "."))
    return bool(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+({other}\d*)?", text))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """Return "." or ",". Raises ValueError with a cell that could be read either way."""
    doubtful: dict[str, str] = {}
    for cell in cells:
        marks = [mark for mark in ".," if mark in cell]
        if len(marks) == 2:
            return max(marks, key=cell.rfind)
        for mark in marks:
            if cell.count(mark) > 1:
                return _OTHER_MARK[mark]
            if not _is_grouped(cell, mark):
                return mark
            doubtful.setdefault(mark, cell)
    # Semicolons are what spreadsheets write where the comma is the decimal mark.
    usual = "," if delimiter == ";" else "."
    if unusual := doubtful.get(_OTHER_MARK[usual]):
        raise ValueError(unusual)
    return usual


def number(cell: str, mark: str) -> float:
    """Raises ValueError unless `cell` is a number with this decimal mark."""
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", cell)
    if _is_grouped(text, _OTHER_MARK[mark]):
        text = text.replace(_OTHER_MARK[mark], "")
    if _OTHER_MARK[mark] in text or not _PLAIN_NUMBER.fullmatch(text := text.replace(mark, ".")):
        raise ValueError(cell)
    return float(text)
