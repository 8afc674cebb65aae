"""Excel's workbooks. With defusedxml installed, openpyxl refuses XML entities."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any

import openpyxl

from corro_tables.cells import TOO_LONG, Broken, Cell, Line, Refused, shown_number, tidy

LAST_SHEET_ROW = 1_048_576
FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


class Xlsx:
    def __init__(self, data: bytes, parts: dict[str, bytes]) -> None:
        if any(STRICT.search(part, 0, 4096) for part in parts.values()):
            data = _transitional(parts)
        has_formulas = any(FORMULA.search(part) for name, part in parts.items() if "sheet" in name)
        self._values = _load(data, results=True)
        self._formulas = _load(data, results=False) if has_formulas else None
        self.names: list[str] = [sheet.title for sheet in self._values.worksheets]
        self.visible = [name for name in self.names if self._values[name].sheet_state == "visible"]

    def rows(self, sheet: str) -> Iterator[Line]:
        formulas = repeat(()) if self._formulas is None else _rows(self._formulas[sheet])
        for number, (row, written) in enumerate(zip(_rows(self._values[sheet]), formulas, strict=False), 1):
            if number > LAST_SHEET_ROW:
                raise Refused(TOO_LONG)
            yield Line(number, [_cell(cell, source) for cell, source in zip(row, written or row, strict=True)])


def _transitional(parts: dict[str, bytes]) -> bytes:
    """Strict Open XML differs from the usual form in its namespaces, which openpyxl does not know."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", part))
    return file.getvalue()


def _load(data: bytes, results: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _rows(sheet: Any) -> Any:
    # Some programs state a smaller size than the sheet has.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _cell(cell: Any, source: Any) -> Cell:
    value = cell.value
    if value is None:
        if source.data_type == "f" and cell.data_type != "str":
            return Broken(str(source.value), "is a formula with no result; open the workbook and save it again")
        return ""
    if isinstance(value, bool | dt.datetime | dt.time):
        return value
    if isinstance(value, dt.date):
        return dt.datetime.combine(value, dt.time())
    if isinstance(value, int | float):
        return shown_number(value, cell.number_format)
    if isinstance(value, dt.timedelta) and not value.days:
        return (dt.datetime.min + value).time()
    return tidy(str(value))
