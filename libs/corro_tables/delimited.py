"""Splits text into rows and cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from corro_tables.cells import HEADER_ROWS, MAX_COLUMNS, MAX_ROWS, Line, tidy

SEPARATORS = ";\t,|"
DECLARED = re.compile(r'"?sep=(.)"?[;,]*(?=[\r\n])', re.IGNORECASE)
FENCE = re.compile(r"^```\w*[ \t]*(?=\r|$)", re.MULTILINE)


def find_separator(text: str, score: Callable[[Line], int]) -> str:
    """The one that the file declares, or else the one that gives the best header."""
    if (declared := DECLARED.match(text)) and declared[1] in SEPARATORS:
        return declared[1]

    def best(separator: str) -> tuple[int, int]:
        found = [(0, 0)]
        with suppress(ValueError):
            for line in islice(split(text[:262_144], separator, strict=False), HEADER_ROWS):
                found.append((score(line), len(line.cells)))
        return max(found)

    return max(SEPARATORS, key=best)


def split(text: str, separator: str, strict: bool = True) -> Iterator[Line]:
    """The rows that hold something, numbered as a spreadsheet would. Raises ValueError, in words."""
    if declared := DECLARED.match(text):
        text = text[declared.end() :]
    text = FENCE.sub("", text.removesuffix("\x1a"))
    text = re.sub(rf'" +(?=[{separator}\r\n]|\Z)', '"', text)
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)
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


def check_length(text: str) -> None:
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        raise ValueError(f"a table may have at most {MAX_ROWS:,} rows")
