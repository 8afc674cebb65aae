"""Gathers all that is wrong with a file, to be told at once."""

from collections.abc import Iterable
from itertools import groupby

from corro_messages.errors import CorroError

FEW = 5
MOST_LINES = 50


class FileError(CorroError):
    """Each argument is one line."""

    def __str__(self) -> str:
        return "\n".join(self.args)


class Faults:
    """`places` says where each field is, such as `column C (Cierre)`. Rows with the same fault share a line."""

    def __init__(self, name: str, unit: str = "row") -> None:
        self.name = name
        self.unit = unit
        self.places: dict[str, str] = {}
        self._found: dict[tuple[str, str], dict[int, object]] = {}
        self._cells: set[tuple[int, str]] = set()

    def add(self, row: int, field: str, cause: str, value: object = None) -> None:
        """A cell keeps its first fault, since any other follows from it. `field` is empty for the whole row."""
        if not field or (row, field) not in self._cells:
            self._cells.add((row, field))
            self._found.setdefault((field, cause), {})[row] = value

    def excuse(self, row: int, field: str) -> None:
        """For a field that is wrong only because another one is."""
        self._cells.add((row, field))

    def has(self, row: int, field: str) -> bool:
        return (row, field) in self._cells

    def has_any(self, row: int, fields: Iterable[str]) -> bool:
        return bool(self._cells) and any((row, field) in self._cells for field in fields)

    def rows(self) -> set[int]:
        return {row for rows in self._found.values() for row in rows}

    def lines(self, most_runs: int | None = FEW) -> list[str]:
        found = sorted(self._found.items(), key=lambda item: min(item[1]))
        return [self._line(field, cause, rows, most_runs) for (field, cause), rows in found]

    def check(self) -> None:
        if self._found:
            lines, count = self.lines(), sum(map(len, self._found.values()))
            told = "" if len(lines) <= MOST_LINES else f"; these are the first {MOST_LINES} kinds"
            total = [f"{self.name}: {count:,} faults, so nothing was loaded{told}"] if count > 1 else []
            raise FileError(*lines[:MOST_LINES], *total)

    def _line(self, field: str, cause: str, rows: dict[int, object], most_runs: int | None) -> str:
        """With rows all over the file, the reason comes first."""
        column = f", {self.places.get(field, f'`{field}`')}" if field else ""
        values = list(dict.fromkeys(str(value)[:40] for value in rows.values() if value is not None))
        others = f" (like {', '.join(map(repr, values[1:4]))}{', ...' * (len(values) > 4)})" if values[1:] else ""
        reason, runs = f"{values[0]!r}{others} {cause}" if values else cause, spans(sorted(rows)).split(", ")
        if len(runs) <= FEW:
            return f"{self.name}, {self.unit}{'s' * (len(rows) > 1)} {', '.join(runs)}{column}: {reason}"
        some = ", ".join(runs[:most_runs]) + (", ..." if most_runs else "")
        return f"{self.name}{column}: {reason}, in {len(rows):,} {self.unit}s: {some}"


def spans(numbers: list[int]) -> str:
    """2, 3, 4 and 7 as `2-4, 7`."""
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda each: each[1] - each[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
