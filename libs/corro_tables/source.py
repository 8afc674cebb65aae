"""A file's bytes, within the size limit, and what kind of file they make."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from corro_messages.errors import CorroError
from corro_tables.cells import MAX_FILE_BYTES
from corro_tables.encoding import decode

OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as xlsx, with none, or as CSV",
    b"%PDF": "a PDF; save the table as xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
}


class Source:
    def __init__(self, name: str, data: bytes, sheet: str | None = None) -> None:
        self.name = name
        self.data = data
        self.sheet = sheet
        self.is_workbook = data.startswith(b"PK\x03\x04")
        self._text: str | None = None
        if len(data) > MAX_FILE_BYTES:
            raise CorroError(f"{name}: a table may be at most {MAX_FILE_BYTES // 2**20} MiB")
        for start, what in OTHER_FORMATS.items():
            if data.startswith(start):
                raise CorroError(f"{name}: this is {what}")
        if sheet is not None and not self.is_workbook:
            raise CorroError(f"{name}: this is no workbook, so it has no sheet {sheet!r}")

    @classmethod
    def read(cls, path: str | Path) -> "Source":
        """`-` is standard input, and `book.xlsx#Name` one sheet of a workbook."""
        if path == "-":
            return cls("standard input", sys.stdin.buffer.read(MAX_FILE_BYTES + 1))
        name, sheet = str(path), None
        if not os.path.exists(name) and os.path.isfile(name.rpartition("#")[0]):
            name, _, sheet = name.rpartition("#")
        try:
            with open(name, "rb") as file:
                return cls(name, file.read(MAX_FILE_BYTES + 1), sheet)
        except OSError as error:
            raise CorroError(f"{name}: {error.strerror}") from None

    def text(self, encoding: str | None, note: Callable[[str], None]) -> str:
        if self._text is None:
            try:
                self._text = decode(self.data, encoding, note).lstrip("\ufeff")
            except ValueError as error:
                raise CorroError(f"{self.name}: {error}") from None
        return self._text
