import datetime as dt
import io

import openpyxl
import pytest

from corro_files import Options
from corro_messages.errors import CorroError
from corro_tables.source import Source


class Reader:
    """Reads text, bytes or a workbook as a file named `f`, and keeps the notes."""

    def __init__(self):
        self.notes = []

    def __call__(self, read, content, *arguments, sheet=None, **options):
        if isinstance(content, openpyxl.Workbook):
            content.save(saved := io.BytesIO())
            content = saved.getvalue()
        data = content.encode() if isinstance(content, str) else content
        return read(Source("f", data, sheet), Options(note=self.notes.append, **options), *arguments)

    def faults(self, *arguments, **options):
        with pytest.raises(CorroError) as caught:
            self(*arguments, **options)
        return list(caught.value.args)


@pytest.fixture
def read():
    return Reader()


@pytest.fixture
def workbook():
    def make(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        return book

    return make


@pytest.fixture
def madrid():
    return lambda text: int(dt.datetime.fromisoformat(f"{text}+01:00").timestamp()) * 10**9
