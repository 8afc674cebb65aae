"""Reads a file as the rows of a layout, each cell as its column's kind of value."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple

from corro_messages.codes import CONTROL
from corro_tables.cells import MAX_ROWS, Broken, Cell, Line, column_letters, folded
from corro_tables.dates import Dates, Order
from corro_tables.faults import Faults
from corro_tables.header import Header
from corro_tables.layout import Column, Layout, Meaning, Unsupported
from corro_tables.lines import Lines
from corro_tables.numbers import Mark, Numbers
from corro_tables.source import Source

TOTALS = frozenset({"total", "totals", "totales", "totalgeneral", "grandtotal", "sum", "suma"})
DASHES = ("-", "–", "—")
NOTHING = frozenset({"", "false", "no", "n", "none", "null", "nan", "na"})
COUNT = re.compile(r"\d{1,30}(?:[.,]\d{1,30})?(?:[eE][+-]?\d\d?)?")
COMPACT_DATE = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d")
FEW_WORDS = 12
"""A column with more kinds of value holds free text, in which a keyword means nothing."""
PART_ROWS = MAX_ROWS


@dataclass(frozen=True)
class Dialect:
    """What settles a file that could be read in two ways. `Header` says how `columns` is written."""

    decimal: Mark | None = None
    date_order: Order | None = None
    encoding: str | None = None
    columns: str | None = None


class Row(NamedTuple):
    """`values` has the cells that hold something and could be read."""

    number: int
    values: dict[str, Any]


class Table:
    """What stops the reading raises CorroError. What is wrong with a row is left in `faults`, for more to join it.

    It is read a part at a time, and the first part settles how numbers and dates are written.
    """

    def __init__(self, source: Source, layout: Layout, dialect: Dialect, note: Callable[[str], None]) -> None:
        self._lines = Lines(source, layout, dialect.encoding, note)
        self.name, self.layout, self._note = self._lines.name, layout, note
        self.faults = Faults(self.name)
        self._first = list(islice(self._lines, PART_ROWS + 1))
        self.is_long = len(self._first) > PART_ROWS
        self.header = header = Header(self._first, layout, dialect.columns, self.faults, self.note)
        self._wordy: set[int] = set()
        self._has_comments = False
        body = self._body(self._first, not self.is_long)
        if unused := self._look_at_the_rest(body):
            self.note(f"not used: {', '.join(header.place(index) + header.hint(index) for index in unused)}")
        self.names = {*header.indexes, *self._said_by_keywords(body)}
        self._check_required()
        self._numbers = Numbers(self._cells(body, "whole", "number"), dialect.decimal)
        semicolons = self._lines.separator == ";" and len(header.line.cells) > 1
        continental = semicolons or "comma" in (dialect.decimal, self._numbers.mark) or self._has_spanish_dates()
        self._dates = Dates(self._cells(body, "moment", "stamp"), dialect.date_order, continental)
        self._first = [] if self.is_long else body
        if self._has_comments:
            self.note("rows that start with # or // were skipped, as comments")

    def note(self, text: str) -> None:
        self._note(f"{self.name}: {text}")

    def parts(self) -> Iterator[list[Row]]:
        for body in self._bodies() if self.is_long else [self._first]:
            was_assumed, rows = self._dates.assumed, [self._row(line) for line in body]
            if self._dates.assumed and not was_assumed:
                self.note("dates were read with the day first (--date-order mdy reads the month first)")
            yield rows

    def _bodies(self) -> Iterator[list[Line]]:
        lines = iter(self._lines)
        while part := list(islice(lines, PART_ROWS // 4)):
            self._look_at_the_rest(body := self._body(part, False))
            yield body

    def _body(self, lines: list[Line], has_the_end: bool) -> list[Line]:
        header = self.header.line
        body = [line for line in lines if line.number > header.number and line.cells != header.cells]
        body = [line for line in body if not self._is_comment(line)]
        return [line for line in body if self._is_data(line, has_the_end and line is body[-1])]

    def _is_comment(self, line: Line) -> bool:
        """A whole row that starts with a name such as #12 is none."""
        first = line.cells[0]
        if not isinstance(first, str) or not first.startswith(("#", "//")):
            return False
        kinds = [self.layout.columns[name].kind for name, index in self.header.indexes.items() if index == 0]
        is_whole = sum(cell != "" for cell in line.cells) > 1 and len(line.cells) == len(self.header.line.cells)
        if kinds in ([], ["text"]) and is_whole and first[0] == "#" and first[1:2].strip("# "):
            return False
        self._has_comments = True
        return True

    def _is_data(self, line: Line, is_last: bool) -> bool:
        extra, separator = line.cells[len(self.header.line.cells) :], self._lines.separator
        if separator and (any(extra) or (extra and separator == ",")):
            advice = "a decimal comma" if separator == "," else f"a {separator!r}"
            self.faults.add(line.number, "", f"there are more cells than headings; a value with {advice} needs quotes")
            return False
        words = [c for c in line.cells if isinstance(c, str) and re.search(r"[^\W\d]{2}", c)] if is_last else []
        if len(words) == 1 and folded(words[0]) in TOTALS:
            self.faults.add(
                line.number, "", "looks like a row of totals; delete it, or move it up if it is data", *words
            )
            return False
        return True

    def _look_at_the_rest(self, body: list[Line]) -> list[int]:
        """Takes up or refuses the other columns that change what a row means, and gives those that do not."""
        header, unused = self.header, []
        width = max(len(line.cells) for line in chain([header.line], body))
        for index in sorted(set(range(width)) - {*header.indexes.values(), *header.skipped, *self._wordy}):
            cells = {line.cells[index] for line in body if index < len(line.cells)} - {"", *DASHES}
            words = {_word(cell) for cell in islice(cells, 1000)}
            if folded(header.heading(index)) in self.layout.unsupported and any(map(_is_something, cells)):
                text = f"{header.place(index)} changes what a row means, and cannot be honoured; {self._way_out(index)}"
                self.faults.add(header.line.number, "", text)
            elif len(words) <= FEW_WORDS and any(
                self.layout.keywords.get(word, Meaning()) != Meaning() for word in words
            ):
                self._wordy.add(index)
                self.faults.places[column_letters(index)] = header.place(index)
            elif len(cells) > 1 and (field := self._may_give(index)):
                say_so = f"say so with --columns '{self._name_of(index)}={field}'; {self._way_out(index)}"
                self.faults.add(header.line.number, "", f"{header.place(index)} may give `{field}`: {say_so}")
            elif cells or header.heading(index):
                unused.append(index)
        return unused

    def _may_give(self, index: int) -> str | None:
        heading, given = folded(self.header.heading(index)), self.header.indexes.keys()
        open = ((pattern, fields) for pattern, fields in self.layout.doubtful.items() if given.isdisjoint(fields))
        return next((fields[0] for pattern, fields in open if re.search(pattern, heading)), None)

    def _name_of(self, index: int) -> str:
        heading = self.header.heading(index)
        return heading if folded(heading) and "," not in heading else column_letters(index)

    def _way_out(self, index: int) -> str:
        return f"to go without the column, give --columns '{self._name_of(index)}=-'"

    def _said_by_keywords(self, body: list[Line]) -> set[str]:
        own = [index for name, index in self.header.indexes.items() if self.layout.columns[name].kind == "word"]
        cells = {line.cells[index] for index in (*own, *self._wordy) for line in body if index < len(line.cells)}
        meanings = [self.layout.keywords.get(_word(cell)) for cell in cells]
        return {meaning.name for meaning in meanings if isinstance(meaning, Meaning) and meaning.name}

    def _check_required(self) -> None:
        missing = [group for group in self.layout.required if self.names.isdisjoint(group)]
        for group in missing:
            headings = [heading for name in group for heading in (name, *self.layout.columns[name].headings[:2])]
            text = f"no column gives `{group[0]}`; head one with any of: {', '.join(headings)}; or give --columns"
            self.faults.add(self.header.line.number, "", text)
        if missing or self.header.line.number in self.faults.rows():
            self.faults.check()

    def _has_spanish_dates(self) -> bool:
        headings = map(self.header.heading, self.header.indexes.values())
        return any(folded(heading).startswith(("fecha", "hora")) for heading in headings)

    def _cells(self, lines: list[Line], *kinds: str) -> Iterator[Cell]:
        for name, index in self.header.indexes.items():
            if self.layout.columns[name].kind in kinds:
                yield from (line.cells[index] for line in lines if index < len(line.cells))

    def _row(self, line: Line) -> Row:
        values: dict[str, Any] = {}
        said: list[tuple[str, Cell, Meaning]] = []
        for name, index in chain(self.header.indexes.items(), ((column_letters(i), i) for i in self._wordy)):
            cell = line.cells[index] if index < len(line.cells) else ""
            column = self.layout.columns.get(name)
            if (
                cell != ""
                and cell not in DASHES
                and (cell not in self.layout.blanks or (column and column.kind == "text"))
            ):
                try:
                    value = self._keyword(cell, index) if column is None else self._value(column, cell)
                except ValueError as error:
                    self.faults.add(line.number, name, str(error), cell)
                    continue
                if type(value) is Meaning:
                    said.append((name, cell, value))
                else:
                    values[name] = value
        for name, cell, meaning in said:
            if meaning.name and values.setdefault(meaning.name, meaning.value) != meaning.value:
                self.faults.add(line.number, name, f"goes against the row's `{meaning.name}`", cell)
        return Row(line.number, values)

    def _keyword(self, cell: Cell, index: int) -> Meaning:
        meaning = self.layout.keywords.get(_word(cell), Unsupported("is unknown, and stands among keywords"))
        if isinstance(meaning, Unsupported):
            raise ValueError(f"{meaning.cause}; {self._way_out(index)}")
        return meaning

    def _value(self, column: Column, cell: Cell) -> object:
        if isinstance(cell, Broken):
            raise ValueError(cell.cause)
        if column.words and (word := _word(cell)) in column.words:
            return column.words[word]
        if column.kind == "word":
            return self._stray_word(column, cell)
        if column.kind == "stamp" and COUNT.fullmatch(text := str(cell)) and not COMPACT_DATE.fullmatch(text):
            return Decimal(text.replace(",", "."))
        if column.kind in ("moment", "stamp"):
            return self._dates.read(cell)
        if column.kind == "text":
            return _text(cell)
        if column.kind == "whole" and isinstance(cell, str) and len(cell) < 20 and cell.isascii() and cell.isdigit():
            return int(cell)
        number = self._numbers.read(cell, column.units, column.kind == "whole")
        return int(number) if column.kind == "whole" else number

    def _stray_word(self, column: Column, cell: Cell) -> Meaning:
        meaning = self.layout.keywords.get(_word(cell)) if column.takes_keywords else None
        if isinstance(meaning, Meaning):
            return meaning
        choices = dict.fromkeys(str(value).lower() for value in column.words.values() if type(value) is not Meaning)
        raise ValueError(f"is not one of {', '.join(choices)}" if meaning is None else meaning.cause)


@lru_cache(maxsize=4096, typed=True)
def _word(cell: Cell) -> str:
    """A sign makes another word of it: -1 is not 1."""
    text = str(cell)
    return text if any(c.isdigit() for c in text) else folded(text) or text


def _is_something(cell: Cell) -> bool:
    return folded(str(cell)) not in NOTHING and bool(str(cell).strip("0.,"))


def _text(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    if not isinstance(cell, str):
        raise ValueError("is no text: the spreadsheet has converted it; format the column as text, and type it again")
    if CONTROL.search(cell):
        raise ValueError("has a control character or a lost letter in it; type it again")
    return cell
