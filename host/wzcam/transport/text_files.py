"""Text files as editors and shells save them."""

import codecs

from wzcam.errors import WzcamError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LONGEST_BYTES = 1 << 20


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show, by a mark or by UTF-16's zeros."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if 4 * start.count(0) > len(start):
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def read_text(name: str) -> str:
    """Read a small file. Lines end in LF, and bytes that are not Unicode become U+FFFD."""
    try:
        with open(name, "rb") as file:
            data = file.read(_LONGEST_BYTES + 1)
    except OSError as error:
        raise WzcamError(f"cannot read {name}: {error.strerror}") from error
    if len(data) > _LONGEST_BYTES:
        raise WzcamError(f"{name}: too large to be a file of settings")
    text = data.decode(marked_encoding(data) or "utf-8", errors="replace")
    text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
