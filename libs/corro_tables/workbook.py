"""Reads the sheets of an xlsx workbook. With defusedxml installed, openpyxl refuses XML entities."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import repeat
from typing import Any

import openpyxl

from corro_tables.cells import MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, Broken, Cell, Line, Percentage, tidy

LAST_SHEET_ROW = 1_048_576
MAX_CELLS = 5_000_000
TOO_LONG = f"a sheet may have at most {MAX_ROWS:,} rows and {MAX_CELLS:,} cells"
FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
LITERAL = re.compile(r'"[^"]*"|\\.|[_*].')


class Refused(ValueError):
    pass


@contextmanager
def _carefully() -> Iterator[None]:
    """A damaged workbook makes openpyxl raise almost anything."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Refused:
        raise
    except Exception:
        raise Refused("this is no xlsx workbook, or a damaged one; save it again as xlsx or CSV") from None


class Workbook:
    """Raises ValueError, in words."""

    def __init__(self, data: bytes) -> None:
        with _carefully(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise Refused(f"a workbook may unpack to at most {MAX_UNPACKED_BYTES // 2**20} MiB")
            if "content.xml" in archive.namelist():
                raise Refused("this is an OpenDocument file; save it as xlsx or CSV")
            sheets = [archive.read(part) for part in archive.infolist() if "sheet" in part.filename]
            if any(xml.count(b"</row>") > MAX_ROWS for xml in sheets):
                raise Refused(TOO_LONG)
            has_formulas = any(map(FORMULA.search, sheets))
            self._values = _load(data, results=True)
            self._formulas = _load(data, results=False) if has_formulas else None
            self.sheets: list[str] = [sheet.title for sheet in self._values.worksheets]
            self.visible = [name for name in self.sheets if self._values[name].sheet_state == "visible"]

    def lines(self, sheet: str, most: int | None = None) -> list[Line]:
        """The rows that hold something, or the first few."""
        found: list[Line] = []
        size = 0
        with _carefully():
            formulas = repeat(()) if self._formulas is None else _rows(self._formulas[sheet])
            for number, (row, written) in enumerate(zip(_rows(self._values[sheet]), formulas, strict=False), 1):
                size += len(row)
                if len(found) >= MAX_ROWS or number > LAST_SHEET_ROW or size > MAX_CELLS:
                    raise Refused(TOO_LONG)
                cells = [_cell(cell, source) for cell, source in zip(row, written or row, strict=True)]
                while cells and cells[-1] == "":
                    cells.pop()
                if len(cells) > MAX_COLUMNS:
                    raise Refused(f"row {number} has more than {MAX_COLUMNS} columns")
                if cells:
                    found.append(Line(number, cells))
                    if len(found) == most:
                        break
        return found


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
    if isinstance(value, int | float):
        # A spreadsheet shows 15 digits; those after them are binary noise.
        number = Decimal(f"{value:.15g}" if isinstance(value, float) else value)
        return Percentage(number.scaleb(2)) if "%" in LITERAL.sub("", cell.number_format) else number
    if isinstance(value, dt.timedelta) and not value.days:
        return (dt.datetime.min + value).time()
    return tidy(str(value))
