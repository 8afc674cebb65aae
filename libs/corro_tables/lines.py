"""A file's rows as cells, from text of any length or from a workbook's sheet."""

from collections.abc import Callable, Iterator
from functools import partial

from corro_messages.errors import CorroError
from corro_tables import delimited
from corro_tables.cells import HEADER_ROWS, Line, folded
from corro_tables.layout import Layout
from corro_tables.source import Source


class Lines:
    """They can be read again and again. The `layout` only helps to choose the separator or the sheet."""

    def __init__(self, source: Source, layout: Layout, encoding: str | None, note: Callable[[str], None]) -> None:
        self.name = source.name
        self.separator = ""
        self._blocks = partial(source.blocks, encoding, lambda text: note(f"{source.name}: {text}"))
        self._sheet: list[Line] = []
        try:
            if source.is_workbook:
                source.check_short()
                self._sheet = self._choose_sheet(source, layout, note)
            else:
                self.separator = delimited.find_separator(next(self._blocks(), ""), layout.score)
        except ValueError as error:
            raise CorroError(f"{self.name}: {error}") from None

    def __iter__(self) -> Iterator[Line]:
        try:
            yield from delimited.split(self._blocks(), self.separator) if self.separator else self._sheet
        except ValueError as error:
            raise CorroError(f"{self.name}: {error}") from None

    def _choose_sheet(self, source: Source, layout: Layout, note: Callable[[str], None]) -> list[Line]:
        from corro_tables.workbook import Workbook

        book = Workbook(source.data)
        if source.sheet is not None:
            names = [name for name in book.sheets if name.casefold() == source.sheet.casefold()]
            if not names:
                raise ValueError(f"there is no sheet {source.sheet!r}; there are: {', '.join(book.sheets)}")
        else:
            headers = {name: layout.header(book.lines(name, HEADER_ROWS)) for name in book.visible}
            names = [name for name, header in headers.items() if not layout.missing(header)]
            names = [name for name in names if folded(name) in layout.titles] or names
            if len(names) > 1:
                raise ValueError(f"the sheets {', '.join(names)} all fit; choose one, as in '{self.name}#{names[0]}'")
            names = names or [name for name, header in headers.items() if header] or book.visible
        if names and len(book.sheets) > 1:
            if source.sheet is None:
                note(f"{self.name}: only the sheet {names[0]} was read")
            self.name += f"#{names[0]}"
        return book.lines(names[0]) if names else []
