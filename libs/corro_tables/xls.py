"""Excel's workbooks from before 2007."""

import io
from collections.abc import Iterator
from typing import Any, cast

import xlrd

from corro_tables.cells import Cell, Line, Refused, shown_number, tidy

ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
PASSWORD = "this workbook has a password; save it with none"


class Xls:
    def __init__(self, data: bytes) -> None:
        try:
            self._book = xlrd.open_workbook(
                file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        except xlrd.XLRDError as error:
            if "encrypted" in str(error) or ENCRYPTED in data:
                raise Refused(PASSWORD) from None
            raise
        self.names: list[str] = self._book.sheet_names()
        self.visible: list[str] = [sheet.name for sheet in self._book.sheets() if not sheet.visibility]

    def rows(self, sheet: str) -> Iterator[Line]:
        for number, row in enumerate(self._book.sheet_by_name(sheet).get_rows(), 1):
            yield Line(number, [self._cell(cell) for cell in row])

    def _cell(self, cell: Any) -> Cell:
        book = self._book
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return shown_number(cell.value, style.format_str if style else "")
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return cast(Cell, moment.time() if cell.value < 1 else moment)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return tidy(xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value)
