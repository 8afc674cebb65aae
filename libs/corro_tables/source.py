"""A file's bytes, unpacked, and what kind of file they make."""

import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from corro_messages.errors import CorroError
from corro_tables.cells import MAX_FILE_BYTES
from corro_tables.compression import unpacked
from corro_tables.encoding import encoding_of

WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
OTHER_FORMATS = {
    b"%PDF": "a PDF; save the table as xlsx or CSV",
    b"PAR1": "Parquet; save the table as CSV",
    **dict.fromkeys((b"DBN\x01", b"DBN\x02", b"DBN\x03"), "Databento's binary form; convert it with `dbn --csv`"),
    **dict.fromkeys((b"\xfd7zXZ", b"7z\xbc\xaf", b"BZh91AY"), "compressed, but not as .gz or .zst; unpack it first"),
}
BLOCK_CHARACTERS = 1 << 20


class Source:
    """`data` is the whole file, or the start of one that `is_long`."""

    def __init__(self, name: str, data: bytes, sheet: str | None = None) -> None:
        self.name = name
        self.data = unpacked(name, io.BufferedReader(cast(io.RawIOBase, io.BytesIO(data)))).read(MAX_FILE_BYTES + 1)
        self.sheet = sheet
        self.is_workbook = self.data.startswith(WORKBOOKS)
        self.is_long = len(self.data) > MAX_FILE_BYTES
        self._whole: str | None = None
        self._spool: IO[bytes] | None = None
        self._encoding: str | None = None
        for start, what in OTHER_FORMATS.items():
            if self.data.startswith(start):
                raise CorroError(f"{name}: this is {what}")
        if (
            name.lower().endswith((".xlsx", ".ods"))
            and not self.is_workbook
            and re.search(rb"[\x01-\x08]", self.data[:4096])
        ):
            raise CorroError(f"{name}: this is no workbook, or a damaged one; save it again as xlsx or CSV")
        if sheet is not None and not self.is_workbook:
            raise CorroError(f"{name}: this is no workbook, so it has no sheet {sheet!r}")

    @classmethod
    def read(cls, path: str | Path) -> "Source":
        """`-` is standard input, and `book.xlsx#Name` one sheet of a workbook. It may not be long."""
        name, sheet = "standard input" if path == "-" else str(path), None
        if not os.path.exists(name) and os.path.isfile(name.rpartition("#")[0]):
            name, _, sheet = name.rpartition("#")
        try:
            with ExitStack() as stack:
                file = sys.stdin.buffer if path == "-" else stack.enter_context(open(name, "rb"))
                source = cls(name, unpacked(name, cast(io.BufferedReader, file)).read(MAX_FILE_BYTES + 1), sheet)
        except OSError as error:
            raise CorroError(f"{name}: {error.strerror}") from None
        source.check_short()
        return source

    @classmethod
    def go_on(cls, name: str, start: bytes, rest: io.BufferedReader) -> "Source":
        """Of any length. It is read more than once, so a long one from a pipe is kept in a temporary file."""
        source = cls(name, start + rest.read(max(MAX_FILE_BYTES + 1 - len(start), 0)))
        if source.is_long and not source.is_workbook and os.path.isfile(name):
            source._whole = name
        elif source.is_long and not source.is_workbook:
            source._spool = spool = tempfile.NamedTemporaryFile(prefix="corro-")  # noqa: SIM115
            spool.write(source.data)
            shutil.copyfileobj(rest, spool)
            spool.flush()
            source._whole = spool.name
        return source

    def check_short(self) -> None:
        if self.is_long:
            raise CorroError(f"{self.name}: a table may be at most {MAX_FILE_BYTES // 2**20} MiB")

    def blocks(self, encoding: str | None, note: Callable[[str], None]) -> Iterator[str]:
        """Its text, in pieces that end with a line."""
        if self._encoding is None:
            try:
                self._encoding = encoding_of(self.data, encoding, note, self.is_long)
            except ValueError as error:
                raise CorroError(f"{self.name}: {error}") from None
        with self._opened() as file:
            text, mark = io.TextIOWrapper(file, self._encoding, newline=""), "\ufeff"
            try:
                while block := text.read(BLOCK_CHARACTERS):
                    yield (block + text.readline(BLOCK_CHARACTERS)).lstrip(mark)
                    mark = ""
            except UnicodeDecodeError:
                raise CorroError(f"{self.name}: it starts as {self._encoding}, but is not that throughout") from None

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        if self._whole is None:
            self.check_short()
            yield io.BytesIO(self.data)
        else:
            with open(self._whole, "rb") as file:
                yield unpacked(self.name, file)
