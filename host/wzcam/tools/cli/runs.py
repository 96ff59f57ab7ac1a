"""Which frames something happened to, told briefly."""

_SHOWN = 12


class Runs:
    """Ascending numbers, kept as [first, last] pairs."""

    def __init__(self) -> None:
        self.pairs: list[list[int]] = []

    def add(self, number: int) -> None:
        if self.pairs and self.pairs[-1][1] == number - 1:
            self.pairs[-1][1] = number
        else:
            self.pairs.append([number, number])

    def __str__(self) -> str:
        shown = [str(a) if a == b else f"{a}-{b}" for a, b in self.pairs[:_SHOWN]]
        more = ", ... (--json lists all)" if len(self.pairs) > _SHOWN else ""
        count = sum(last - first + 1 for first, last in self.pairs)
        return f"{count}: {', '.join(shown)}{more}" if count else "none"
