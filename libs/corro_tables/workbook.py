"""Opens a workbook of any kind, once it is known that reading it will not take long."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from corro_tables.cells import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, TOO_LONG, Line, Refused

TAGS_A_BYTE = 20
"""No spreadsheet's file comes near so many XML tags for each of its own bytes."""
MAX_OTHER_TAGS = 200_000
"""In one part that holds no cells, such as the styles."""


class Sheets(Protocol):
    names: list[str]
    visible: list[str]

    def rows(self, sheet: str) -> Iterator[Line]: ...


@contextmanager
def _carefully() -> Iterator[None]:
    """A damaged workbook makes its reader raise almost anything."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Refused:
        raise
    except Exception:
        raise Refused("this is no workbook, or a damaged one; save it again as xlsx or CSV") from None


class Workbook:
    """Raises ValueError, in words."""

    def __init__(self, data: bytes) -> None:
        with _carefully():
            self._sheets = _open(data)
        self.sheets, self.visible = self._sheets.names, self._sheets.visible

    def lines(self, sheet: str, most: int | None = None) -> list[Line]:
        """The rows that hold something, or the first few."""
        found: list[Line] = []
        size = 0
        with _carefully():
            for number, cells in self._sheets.rows(sheet):
                size += len(cells)
                if len(found) >= MAX_ROWS or size > MAX_CELLS:
                    raise Refused(TOO_LONG)
                while cells and cells[-1] == "":
                    cells.pop()
                if len(cells) > MAX_COLUMNS:
                    raise Refused(f"row {number} has more than {MAX_COLUMNS} columns")
                if cells:
                    found.append(Line(number, cells))
                    if len(found) == most:
                        break
        return found


def _open(data: bytes) -> Sheets:
    if not data.startswith(b"PK"):
        from corro_tables.xls import Xls

        return Xls(data)
    parts = _parts(data)
    if "content.xml" in parts:
        from corro_tables.ods import Ods

        return Ods(parts["content.xml"])
    from corro_tables.xlsx import Xlsx

    return Xlsx(data, parts)


def _parts(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise Refused(f"a workbook may unpack to at most {MAX_UNPACKED_BYTES // 2**20} MiB")
        parts = {part.filename: archive.read(part) for part in archive.infolist()}
    tags = {name: part.count(b"<") for name, part in parts.items() if name.endswith((".xml", ".rels"))}
    others = [count for name, count in tags.items() if name.endswith(("styles.xml", "workbook.xml", "].xml", ".rels"))]
    if any(part.count(b"</row>") > MAX_ROWS for part in parts.values()):
        raise Refused(TOO_LONG)
    if sum(tags.values()) > MAX_OTHER_TAGS + TAGS_A_BYTE * len(data) or max(others, default=0) > MAX_OTHER_TAGS:
        raise Refused("this workbook has far more cells or styles than its size suggests; save its table as CSV")
    return parts
