"""Splits text into rows and cells."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from statistics import median_low

from corro_tables.cells import HEADER_ROWS, MAX_COLUMNS, Line, tidy

SEPARATORS = ";\t,|"
DECLARED = re.compile(r'"?sep=(.)"?[;,]*(?=[\r\n])', re.IGNORECASE)
FENCE = re.compile(r"^```\w*[ \t]*(?=\r|$)", re.MULTILINE)


def find_separator(text: str, score: Callable[[Line], int]) -> str:
    """The one that the file declares, or else the one that gives the best header, or else the most even rows."""
    if (declared := DECLARED.match(text)) and declared[1] in SEPARATORS:
        return declared[1]

    def best(separator: str) -> tuple[int, int]:
        lines: list[Line] = []
        with suppress(ValueError):
            lines.extend(islice(split([text[:262_144]], separator, strict=False), HEADER_ROWS))
        headed = max([(score(line), len(line.cells)) for line in lines], default=(0, 0))
        return headed if headed[0] or not lines else (0, median_low(len(line.cells) for line in lines))

    return max(SEPARATORS, key=best)


def split(blocks: Iterable[str], separator: str, strict: bool = True) -> Iterator[Line]:
    """The rows that hold something, numbered as a spreadsheet would. Raises ValueError, in words."""
    rows = csv.reader(_lines(blocks, separator), delimiter=separator, skipinitialspace=True, strict=strict)
    number = 0
    try:
        for number, texts in enumerate(rows, 1):
            if strict and any(texts[MAX_COLUMNS:]):
                raise ValueError(f"row {number} has more than {MAX_COLUMNS} columns")
            if any(texts) and any(cells := [text and tidy(text) for text in texts[:MAX_COLUMNS]]):
                yield Line(number, cells)
    except csv.Error as error:
        cause = "a cell that is too long, or a quote" if "limit" in str(error) else "a quote"
        raise ValueError(f'row {number + 1} has {cause} (") that is not closed at the end of its cell') from None


def _lines(blocks: Iterable[str], separator: str) -> Iterator[str]:
    for place, text in enumerate(blocks):
        if not place and (declared := DECLARED.match(text)):
            text = text[declared.end() :]
        text = FENCE.sub("", text.removesuffix("\x1a"))
        yield from io.StringIO(re.sub(rf'" +(?=[{separator}\r\n]|\Z)', '"', text), newline="")
