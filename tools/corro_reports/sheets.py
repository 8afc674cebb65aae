"""Tables as CSV, plain text and HTML. In each, what users wrote stays text."""

import html
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple, overload

from msgspec import Struct, structs

from corro_messages.units import decimal_text

FORMULA_STARTS = tuple("=+-@'＝＋－＠")  # and the apostrophe itself, so that a reader can always take one off
HEADINGS = {"isin": "ISIN", "mic": "MIC", "change": "Change %", "reference_price": "Reference", "implied_adt": "ADT"}
STYLE = """
body { font: 10pt/1.35 system-ui, sans-serif; margin: 2em; color: #111; background: #fff }
h1 { font-size: 16pt; margin: 0 0 .4em }
p { margin: .2em 0; overflow-wrap: anywhere }
table { border-collapse: collapse; margin-top: 1.6em; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: bold; font-size: 11pt; padding-bottom: .3em; white-space: nowrap }
th, td { padding: .15em .6em; text-align: left; border-bottom: 1px solid #ccc; unicode-bidi: isolate }
th { border-bottom-color: #111 }
tr { break-inside: avoid }
.number { text-align: right; white-space: nowrap }
@page { size: A4 landscape; margin: 12mm }
@media print { body { margin: 0; font-size: 7.5pt } th, td { padding: .15em .4em } }
"""


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]

    def numeric(self) -> list[bool]:
        return [any(type(row[index]) in (int, Decimal) for row in self.rows) for index in range(len(self.headings))]


class Page(NamedTuple):
    """Tables without rows are left out."""

    title: str
    lines: Sequence[str]
    tables: Sequence[Table]


@overload
def decimal(millionths: int) -> Decimal: ...
@overload
def decimal(millionths: int | None) -> Decimal | None: ...
def decimal(millionths: int | None) -> Decimal | None:
    return None if millionths is None else Decimal(decimal_text(millionths))


def table_of(title: str, kind: type[Struct], rows: Sequence[Struct], without: Sequence[str] = ()) -> Table:
    """For people, so a column with nothing in it is left out."""
    names = [name for name in kind.__struct_fields__ if name not in without]
    names = [name for name in names if any(getattr(row, name) is not None for row in rows)]
    headings = [HEADINGS.get(name) or name.replace("_", " ").capitalize() for name in names]
    return Table(title, headings, [[_cell(row, name) for name in names] for row in rows])


def _cell(row: Struct, name: str) -> object:
    value = getattr(row, name)
    return str(value) if name == "number" else value  # an id takes no thousands separator


def csv_rows(rows: Iterable[Iterable[object]]) -> bytes:
    """RFC 4180 in UTF-8. All text is quoted, so that no other separator can start a cell inside it."""
    return "".join([",".join([_csv_cell(cell) for cell in row]) + "\r\n" for row in rows]).encode()


def csv_of(kind: type[Struct], rows: Iterable[Struct]) -> bytes:
    return csv_rows([kind.__struct_fields__, *map(structs.astuple, rows)])


def _csv_cell(cell: object) -> str:
    if cell is None:
        return ""
    if type(cell) is str:
        is_formula = cell.lstrip().startswith(FORMULA_STARTS) or not cell[:1].isprintable()
        return ("\"'" if is_formula else '"') + cell.replace('"', '""') + '"'
    return str(cell).lower() if type(cell) is bool else str(cell)


def _for_people(cell: object) -> str:
    """Control characters are spelled out, so that they can neither drive a terminal nor reorder a line."""
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Decimal):
        whole, _, fraction = f"{cell:,f}".partition(".")
        return f"{whole}.{fraction:0<2}"
    text = f"{cell:,}" if isinstance(cell, int) else str(cell)
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def as_text(page: Page) -> bytes:
    """The same bytes on any terminal."""
    lines = [_for_people(line) for line in (page.title, *page.lines)]
    for table in [table for table in page.tables if table.rows]:
        rows = [[_for_people(cell) for cell in row] for row in (table.headings, *table.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        layout = "  ".join(f"{{:{'>' if right else '<'}{n}}}" for right, n in zip(table.numeric(), widths, strict=True))
        lines += ["", _for_people(table.title)] if table.title else [""]
        lines += [layout.format(*row).rstrip() for row in rows]
    return "\n".join([*lines, ""]).encode()


def as_html(page: Page) -> bytes:
    """One file that loads nothing and runs nothing."""
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        _element("title", page.title),
        f"<style>{STYLE}</style>",
        _element("h1", page.title),
        *[_element("p", line) for line in page.lines],
    ]
    for table in [table for table in page.tables if table.rows]:
        numeric = table.numeric()
        parts += ["<table>", _element("caption", table.title), f"<thead>{_row('th', table.headings, numeric)}</thead>"]
        parts += ["<tbody>", *[_row("td", row, numeric) for row in table.rows], "</tbody>", "</table>"]
    return "\n".join([*parts, "</html>", ""]).encode()


def _row(tag: str, cells: Sequence[object], numeric: list[bool]) -> str:
    return f"<tr>{''.join(_element(tag, cell, right) for cell, right in zip(cells, numeric, strict=True))}</tr>"


def _element(tag: str, content: object, is_number: bool = False) -> str:
    attributes = ' class="number"' if is_number else ""
    return f"<{tag}{attributes}>{html.escape(_for_people(content))}</{tag}>"
