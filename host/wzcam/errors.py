"""The one error that users see, and the means to show outside text safely."""


class BadRecord(Exception):
    """A record whose checksum holds, but whose content cannot be used."""


def printable(text: str) -> str:
    """Return `text` on one line, with whatever a terminal could act on spelled as an escape."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


class WzcamError(Exception):
    """A failure that is not a bug. Its message is the one line that a user sees."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))
