"""OpenDocument spreadsheets, as LibreOffice saves them.

python-calamine reads these too, but gives 0.1 for a cell that shows 10%, and nothing for one with an error.
"""

import datetime as dt
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from corro_tables.cells import MAX_COLUMNS, Cell, Line, shown_number, tidy

OFFICE, TABLE, TEXT, STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


class Ods:
    def __init__(self, content: bytes) -> None:
        root = fromstring(content)
        self._tables = {table.get(f"{TABLE}name", ""): table for table in root.iter(f"{TABLE}table")}
        hidden = {
            style.get(f"{STYLE}name")
            for style in root.iter(f"{STYLE}style")
            if any(part.get(f"{TABLE}display") == "false" for part in style)
        }
        self.names = list(self._tables)
        self.visible = [name for name, table in self._tables.items() if table.get(f"{TABLE}style-name") not in hidden]

    def rows(self, sheet: str) -> Iterator[Line]:
        number = 1
        for row in self._tables[sheet].iter(f"{TABLE}table-row"):
            cells, times = _cells(row), int(row.get(f"{TABLE}number-rows-repeated", 1))
            yield from (Line(number + step, cells.copy()) for step in range(times if cells else 0))
            number += times


def _cells(row: Element) -> list[Cell]:
    """Up to the last that holds something, or to one past the limit."""
    cells: list[Cell] = []
    empty = 0
    for element in row:
        cell, times = _cell(element), int(element.get(f"{TABLE}number-columns-repeated", 1))
        if cell == "":
            empty += times
        elif len(cells) <= MAX_COLUMNS:
            cells += [""] * min(empty, MAX_COLUMNS)
            cells += [cell] * min(times, MAX_COLUMNS + 1)
            empty = 0
    return cells


def _cell(cell: Element) -> Cell:
    kind = cell.get(f"{OFFICE}value-type")
    if kind in ("float", "currency", "percentage") and "error" not in cell.attrib.values():
        return shown_number(float(cell.attrib[f"{OFFICE}value"]), "%" if kind == "percentage" else "")
    if kind == "date":
        return dt.datetime.fromisoformat(cell.attrib[f"{OFFICE}date-value"])
    if kind == "boolean":
        return cell.get(f"{OFFICE}boolean-value") == "true"
    if kind == "time" and (parts := DURATION.fullmatch(cell.attrib[f"{OFFICE}time-value"])) and int(parts[1]) < 24:
        return (
            dt.datetime.min + dt.timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=float(parts[3]))
        ).time()
    for space in (each for each in cell.iter() if each.tag in (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break")):
        space.text = " "
    return tidy(" ".join("".join(paragraph.itertext()) for paragraph in cell.findall(f"{TEXT}p")))
