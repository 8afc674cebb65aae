"""Reads a file as the rows of a layout, each cell as its column's kind of value."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from corro_messages.codes import CONTROL
from corro_messages.errors import CorroError
from corro_tables import delimited
from corro_tables.cells import HEADER_ROWS, Broken, Cell, Line, column_letters, folded
from corro_tables.dates import Dates, Order
from corro_tables.faults import Faults, spans
from corro_tables.layout import Column, Layout
from corro_tables.numbers import Mark, Numbers
from corro_tables.source import Source

TOTALS = frozenset({"total", "totals", "totales", "totalgeneral", "grandtotal", "sum", "suma"})
DASHES = ("-", "–", "—")


@dataclass(frozen=True)
class Dialect:
    """What settles a file that could be read in two ways."""

    decimal: Mark | None = None
    date_order: Order | None = None
    encoding: str | None = None


class Row(NamedTuple):
    """`values` has the cells that hold something and could be read."""

    number: int
    values: dict[str, Any]


class Table:
    """What stops the reading raises CorroError. What is wrong with a row is left in `faults`, for more to join it."""

    def __init__(self, source: Source, layout: Layout, dialect: Dialect, note: Callable[[str], None]) -> None:
        self.name = source.name
        self.layout = layout
        self._note = note
        self._separator = ""
        try:
            lines = self._sheet(source) if source.is_workbook else self._text(source, dialect)
        except ValueError as error:
            raise CorroError(f"{self.name}: {error}") from None
        self.faults = Faults(self.name)
        self.header = self._find_header(lines)
        self.indexes = self._find_columns(lines)
        body = [line for line in lines if line.number > self.header.number and line.cells != self.header.cells]
        body = [line for line in body if self._is_data(line, line is body[-1])]
        self._numbers = Numbers(self._cells(body, "whole", "number"), dialect.decimal)
        semicolons = self._separator == ";" and len(self.header.cells) > 1
        continental = semicolons or "comma" in (dialect.decimal, self._numbers.mark) or self._has_spanish_dates()
        self._dates = Dates(self._cells(body, "moment"), dialect.date_order, continental)
        self.rows = [self._row(line) for line in body]
        if self._dates.assumed:
            self.note("dates were read with the day first (--date-order mdy reads the month first)")

    def note(self, text: str) -> None:
        self._note(f"{self.name}: {text}")

    def _text(self, source: Source, dialect: Dialect) -> list[Line]:
        text = source.text(dialect.encoding, self.note)
        delimited.check_length(text)
        self._separator = delimited.find_separator(text, self.layout.score)
        return list(delimited.split(text, self._separator))

    def _sheet(self, source: Source) -> list[Line]:
        from corro_tables.workbook import Workbook

        book, layout = Workbook(source.data), self.layout
        if source.sheet is not None:
            names = [name for name in book.sheets if name.casefold() == source.sheet.casefold()]
            if not names:
                raise ValueError(f"there is no sheet {source.sheet!r}; there are: {', '.join(book.sheets)}")
        else:
            headers = {name: layout.header(book.lines(name, HEADER_ROWS)) for name in book.visible}
            names = [name for name, header in headers.items() if not layout.missing(header)]
            names = [name for name in names if folded(name) in layout.titles] or names
            if len(names) > 1:
                raise ValueError(f"the sheets {', '.join(names)} all fit; choose one, as in '{self.name}#{names[0]}'")
            names = names or [name for name, header in headers.items() if header] or book.visible
        if names and len(book.sheets) > 1:
            if source.sheet is None:
                self.note(f"only the sheet {names[0]} was read")
            self.name += f"#{names[0]}"
        return book.lines(names[0]) if names else []

    def _find_header(self, lines: list[Line]) -> Line:
        if not lines:
            raise CorroError(f"{self.name}: there is nothing in it")
        header = self.layout.header(lines)
        if header is None:
            wanted = ", ".join(group[0] for group in self.layout.required)
            raise CorroError(f"{self.name}: no row names the columns; put a header above the data, with {wanted}")
        if above := [line.number for line in lines if line.number < header.number]:
            self.note(f"skipped above the header: row{'s' * (len(above) > 1)} {spans(above)}")
        return header

    def _find_columns(self, lines: list[Line]) -> dict[str, int]:
        header, layout = self.header, self.layout
        matches = [(*found, index) for index, cell in enumerate(header.cells) if (found := layout.match(cell))]
        indexes: dict[str, int] = {}
        ranks: dict[str, int] = {}
        for rank, column, index in sorted(matches, key=lambda match: match[0]):
            if ranks.setdefault(column.name, rank) == rank and indexes.setdefault(column.name, index) != index:
                twins = f"{self._place(indexes[column.name])} and {self._place(index)}"
                self.faults.add(header.number, "", f"{twins} both give `{column.name}`; remove or rename one")
        self.faults.places = {name: self._place(index) for name, index in indexes.items()}
        filled = {i for line in lines if line.number >= header.number for i, c in enumerate(line.cells) if c != ""}
        if unused := sorted(filled - set(indexes.values())):
            self.note(f"not used: {', '.join(self._place(index) + self._hint(index, indexes) for index in unused)}")
        if missing := layout.missing(header):
            for group in missing:
                headings = [heading for name in group for heading in (name, *layout.columns[name].headings[:2])]
                text = f"no column gives `{group[0]}`; head one with any of: {', '.join(headings)}"
                self.faults.add(header.number, "", text)
            self.faults.check()
        return dict(sorted(indexes.items(), key=lambda item: item[1]))

    def _heading(self, index: int) -> str:
        return str(self.header.cells[index])[:40] if index < len(self.header.cells) else ""

    def _place(self, index: int) -> str:
        return f"column {column_letters(index)} ({self._heading(index) or 'no heading'})"

    def _hint(self, index: int, found: dict[str, int]) -> str:
        near = self.layout.nearest(self._heading(index))
        return f" [did you mean `{near}`?]" if near and near not in found else ""

    def _has_spanish_dates(self) -> bool:
        return any(folded(self._heading(index)).startswith(("fecha", "hora")) for index in self.indexes.values())

    def _is_data(self, line: Line, is_last: bool) -> bool:
        extra = line.cells[len(self.header.cells) :]
        if self._separator and (any(extra) or (extra and self._separator == ",")):
            advice = "a decimal comma" if self._separator == "," else f"a {self._separator!r}"
            self.faults.add(line.number, "", f"there are more cells than headings; a value with {advice} needs quotes")
            return False
        words = [cell for cell in line.cells if isinstance(cell, str) and re.search(r"[^\W\d]{2}", cell)]
        if is_last and len(words) == 1 and folded(words[0]) in TOTALS:
            self.faults.add(
                line.number, "", "looks like a row of totals; delete it, or move it up if it is data", *words
            )
            return False
        return True

    def _cells(self, lines: list[Line], *kinds: str) -> Iterator[Cell]:
        for name, index in self.indexes.items():
            if self.layout.columns[name].kind in kinds:
                yield from (line.cells[index] for line in lines if index < len(line.cells))

    def _row(self, line: Line) -> Row:
        values = {}
        for name, index in self.indexes.items():
            cell = line.cells[index] if index < len(line.cells) else ""
            if cell != "" and cell not in DASHES:
                try:
                    values[name] = self._value(self.layout.columns[name], cell)
                except ValueError as error:
                    self.faults.add(line.number, name, str(error), cell)
        return Row(line.number, values)

    def _value(self, column: Column, cell: Cell) -> object:
        if isinstance(cell, Broken):
            raise ValueError(cell.cause)
        if column.words and (word := _word(cell)) in column.words:
            return column.words[word]
        if column.kind == "word":
            choices = dict.fromkeys(str(value).lower() for value in column.words.values())
            raise ValueError(f"is not one of {', '.join(choices)}")
        if column.kind == "moment":
            return self._dates.read(cell)
        if column.kind == "text":
            return _text(cell)
        number = self._numbers.read(cell, column.units, column.kind == "whole")
        return int(number) if column.kind == "whole" else number


def _word(cell: Cell) -> str:
    """A sign makes another word of it: -1 is not 1."""
    text = str(cell)
    return text if any(c.isdigit() for c in text) else folded(text)


def _text(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    if not isinstance(cell, str):
        raise ValueError("is no text: the spreadsheet has converted it; format the column as text, and type it again")
    if CONTROL.search(cell):
        raise ValueError("has a control character or a lost letter in it; type it again")
    return cell
