"""Dates that do not name one place in a recording, because a clock was changed."""

from datetime import UTC, datetime

SET_BACK_S = 1.0
"""A step back in a recording's dates that is worth a mention."""


def doubt_about(moment: datetime) -> str | None:
    """Say how a time without a zone is taken, if it does not name exactly one instant."""
    if moment.tzinfo is not None:
        return None
    first, second = (moment.replace(fold=fold).timestamp() for fold in (0, 1))
    if first == second:
        return None
    taken, other = (second, first) if moment.fold else (first, second)
    if first < second:
        doubt = "is ambiguous, for the local clocks went back and showed it twice"
    else:
        doubt = "does not exist, for the local clocks went forward past it"
    return (
        f"{moment.isoformat()} {doubt}; it is taken as {_with_offset(taken)}, "
        f"and {_with_offset(other)} names the other reading"
    )


def _with_offset(timestamp: float) -> str:
    return datetime.fromtimestamp(timestamp, UTC).astimezone().isoformat()
