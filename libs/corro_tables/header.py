"""Finds a table's header, and what each of its columns gives."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from corro_messages.errors import CorroError
from corro_tables.cells import HEADER_ROWS, Line, column_letters, folded
from corro_tables.faults import Faults, spans
from corro_tables.layout import Layout

SKIP = "-"


class Header:
    """`told` names the columns in order, as `at,side,-,price`, or some of them by heading, as `px=price,Note=-`.

    `indexes` has the column of each field. `line` is numbered 0 where the file has no header.
    """

    def __init__(
        self, lines: Sequence[Line], layout: Layout, told: str | None, faults: Faults, note: Callable[[str], None]
    ) -> None:
        self.layout, self.name = layout, faults.name
        if not lines:
            raise CorroError(f"{self.name}: there is nothing in it")
        parts = [part.strip() for part in told.split(",")] if told else []
        if parts and not any("=" in part for part in parts):
            self.line, given = self._in_order(lines, parts), dict(enumerate(map(self._field, parts)))
        else:
            pairs = [self._pair(part) for part in parts]
            self.line = self._find(lines, {folded(side) for pair in pairs for side in pair} - {""})
            given = dict(map(self._by_heading, pairs))
        if above := [line.number for line in lines[:HEADER_ROWS] if line.number < self.line.number]:
            note(f"skipped above the header: row{'s' * (len(above) > 1)} {spans(above)}")
        self.skipped = {index for index, name in given.items() if name == SKIP}
        self.indexes = dict(sorted(self._match(given, faults).items(), key=lambda item: item[1]))
        faults.places = {name: self.place(index) for name, index in self.indexes.items()}

    def heading(self, index: int) -> str:
        return str(self.line.cells[index])[:40] if index < len(self.line.cells) else ""

    def place(self, index: int) -> str:
        return f"column {column_letters(index)} ({self.heading(index) or 'no heading'})"

    def hint(self, index: int) -> str:
        near = self.layout.nearest(self.heading(index))
        return f" [did you mean `{near}`?]" if near and near not in self.indexes else ""

    def _find(self, lines: Sequence[Line], named: set[str]) -> Line:
        def score(line: Line) -> int:
            return self.layout.score(line) + sum(folded(str(cell)) in named for cell in line.cells)

        best = max(lines[:HEADER_ROWS], key=score)
        if not score(best):
            wanted = ", ".join(group[0] for group in self.layout.required)
            text = f"no row names the columns; put a header above the data, with {wanted}, or give --columns"
            raise CorroError(f"{self.name}: {text}")
        return best

    def _in_order(self, lines: Sequence[Line], names: list[str]) -> Line:
        """A row of the same width that has no figure, above the first that has one, is a header."""
        rows = [line for line in lines[:HEADER_ROWS] if len(line.cells) > 1 or len(names) == 1]
        first = next((line for line in rows if _has_figure(line)), None)
        if first is not None and len(first.cells) > len(names) and any(first.cells[len(names) :]):
            text = f"--columns names {len(names)} columns, and row {first.number} has {len(first.cells)}"
            raise CorroError(f"{self.name}: {text}; write {SKIP} for one to leave out")
        above = [line.number for line in rows if first is not None and line.number < first.number]
        return Line(max(above, default=0), list(names))

    def _pair(self, part: str) -> tuple[str, str]:
        heading, sign, name = part.rpartition("=")
        if not sign:
            raise CorroError(f"--columns has {part[:40]!r} among pairs; write each as HEADING=FIELD")
        return heading.strip(), name.strip()

    def _by_heading(self, pair: tuple[str, str]) -> tuple[int, str]:
        """A pair may be written either way round, and a column with no heading goes by its letter."""
        headings = [folded(str(cell)) for cell in self.line.cells]
        for heading, name in (pair, pair[::-1]):
            if folded(heading) and folded(heading) in headings and (name == SKIP or self.layout.match(name)):
                return headings.index(folded(heading)), self._field(name)
        for index in range(len(headings)):
            if column_letters(index) == pair[0] or folded(pair[0]) == headings[index] != "":
                return index, self._field(pair[1])
        raise CorroError(f"{self.name}: --columns names {pair[0][:40]!r}, which heads no column")

    def _field(self, name: str) -> str:
        if name in (SKIP, "", "_"):
            return SKIP
        if found := self.layout.match(name):
            return found[1].name
        raise CorroError(f"--columns: there is no field {name[:40]!r}; there are: {', '.join(self.layout.columns)}")

    def _match(self, given: dict[int, str], faults: Faults) -> dict[str, int]:
        layout, cells = self.layout, self.line.cells
        matches = [(-1, name, index) for index, name in given.items() if name != SKIP]
        for index, cell in enumerate(cells):
            if index not in given and (found := layout.match(cell)):
                matches.append((found[0], found[1].name, index))
        indexes: dict[str, int] = {}
        ranks: dict[str, int] = {}
        for rank, name, index in sorted(matches, key=lambda match: match[0]):
            if ranks.setdefault(name, rank) == rank and indexes.setdefault(name, index) != index:
                twins = f"{self.place(indexes[name])} and {self.place(index)}"
                faults.add(self.line.number, "", f"{twins} both give `{name}`; remove or rename one")
        for _, _, index in matches:
            if index not in indexes.values() and (second := layout.second_choices.get(folded(self.heading(index)))):
                indexes.setdefault(second, index)
        return indexes


def _has_figure(line: Line) -> bool:
    return any(isinstance(cell, Decimal) or str(cell).lstrip("-$€£")[:1].isdigit() for cell in line.cells)
