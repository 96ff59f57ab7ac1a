"""A library's warnings as lines on standard error."""

import logging
import sys

WIPE_LINE = "\r\x1b[K"  # of a progress bar, which then draws itself again


class _WarningLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        wipe = WIPE_LINE if sys.stderr.isatty() else ""
        print(f"{wipe}wzcam: warning: {record.getMessage()}", file=sys.stderr)


WARNING_LINES = _WarningLines()
