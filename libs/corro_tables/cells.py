"""What a table holds before its columns are known, and how much of it may be read."""

import datetime as dt
import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

MAX_FILE_BYTES = 16 * 2**20
MAX_UNPACKED_BYTES = 64 * 2**20
MAX_ROWS = 200_000
MAX_CELLS = 5_000_000
MAX_COLUMNS = 256
HEADER_ROWS = 50
"""How many rows with something in them are searched for the header."""

INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
SPREADSHEET_ERROR = re.compile(r"#{3,}|#N/[AD]|#[¡¿]?[A-ZÁ-Ú/0]+[!?]|Err:\d+")
TOO_LONG = f"a sheet may have at most {MAX_ROWS:,} rows and {MAX_CELLS:,} cells"
LITERAL = re.compile(r'"[^"]*"|\\.|[_*].')


class Refused(ValueError):
    """A workbook that is not read, for a reason that this says."""


class Percentage(Decimal):
    """A workbook's number as its cell shows it, with a % sign: 10, where 0.1 is stored."""


class Broken(NamedTuple):
    text: str
    cause: str

    def __str__(self) -> str:
        return self.text


Cell = str | bool | Decimal | dt.datetime | dt.time | Broken
"""An empty cell is the empty string."""


class Line(NamedTuple):
    number: int
    cells: list[Cell]


def tidy(text: str) -> Cell:
    """Text as it looks: without the spaces, breaks and marks that nobody sees."""
    if text.isascii() and text.isalnum():
        return text
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(INVISIBLE))
    text = " ".join(text.strip("\0").split())
    if SPREADSHEET_ERROR.fullmatch(text):
        return Broken(text, "is a spreadsheet's error; mend the cell")
    # Exports write ="007" so that a spreadsheet keeps the zeros.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def shown_number(value: float, number_format: str) -> Decimal:
    """A spreadsheet shows 15 digits; those after them are binary noise."""
    number = Decimal(f"{value:.15g}" if isinstance(value, float) else value)
    return Percentage(number.scaleb(2)) if "%" in LITERAL.sub("", number_format) else number


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """A heading or a keyword without its case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", text[:200]).casefold() if c.isalnum())


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
