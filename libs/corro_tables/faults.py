"""Gathers all that is wrong with a file, to be told at once."""

from collections.abc import Iterable
from itertools import groupby

from corro_messages.errors import CorroError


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

    def check(self) -> None:
        if self._found:
            found = sorted(self._found.items(), key=lambda item: min(item[1]))
            lines = [self._line(field, cause, rows) for (field, cause), rows in found]
            count = sum(map(len, self._found.values()))
            raise FileError(*lines, *([f"{self.name}: {count:,} faults, so nothing was loaded"] if count > 1 else []))

    def _line(self, field: str, cause: str, rows: dict[int, object]) -> str:
        place = f"{self.name}, {self.unit}{'s' * (len(rows) > 1)} {spans(sorted(rows))}"
        if field:
            place += f", {self.places.get(field, f'`{field}`')}"
        values = list(dict.fromkeys(str(value)[:40] for value in rows.values() if value is not None))
        others = f" (like {', '.join(map(repr, values[1:4]))}{', ...' * (len(values) > 4)})" if values[1:] else ""
        return f"{place}: {values[0]!r}{others} {cause}" if values else f"{place}: {cause}"


def spans(numbers: list[int]) -> str:
    """2, 3, 4 and 7 as `2-4, 7`."""
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda each: each[1] - each[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
