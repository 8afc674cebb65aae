"""Numbers with a decimal point or a decimal comma. A file's plain cases settle those that could be either."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from corro_tables.cells import Cell, Percentage

Mark = Literal["point", "comma"]

FIGURE = re.compile(r"([^\d\s.,+-]{0,3}) ?([+-]?)([\d.,][\d.,'’ ]*?)(?:[eE]([+-]?\d{1,3}))? ?([^\d\s.,'’]*)")
SPELLINGS: dict[Mark, re.Pattern[str]] = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}([,'’ ])\d{3}(?:\2\d{3})*)(?:\.(\d+))?", re.ASCII),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}([.'’ ])\d{3}(?:\2\d{3})*)(?:,(\d+))?", re.ASCII),
}
SHORTENED_FROM = 11
"""From this exponent a spreadsheet rounds a number as it saves it."""


class Figure(NamedTuple):
    readings: dict[Mark, Decimal]
    unit: str


@lru_cache(maxsize=65_536)
def _figure(text: str) -> Figure:
    # Only full-width forms are folded: NFKC would turn 10² into 102.
    plain = "".join(unicodedata.normalize("NFKC", c) if "！" <= c <= "～" else c for c in text[:61])
    match = FIGURE.fullmatch(plain.replace("−", "-")) if len(text) <= 60 else None
    if match is None:
        return Figure({}, "")
    before, sign, digits, exponent, after = match.groups()
    readings = {}
    for mark, spelling in SPELLINGS.items():
        if (parts := spelling.fullmatch(digits)) and not (exponent and parts[2]):
            whole = re.sub(r"\D", "", parts[1]) or "0"
            readings[mark] = Decimal(f"{sign}{whole}.{parts[3] or ''}e{exponent or 0}")
    return Figure(readings, (before + after).casefold())


class Numbers:
    def __init__(self, cells: Iterable[Cell], told: Mark | None) -> None:
        figures = (_figure(cell).readings for cell in cells if isinstance(cell, str) and not cell.isdigit())
        shown = {mark for readings in figures if len(readings) == 1 for mark in readings}
        self.told = told
        self.mark = shown.pop() if len(shown) == 1 else None

    def read(self, cell: Cell, units: frozenset[str], whole: bool) -> Decimal:
        """Raises ValueError with what follows the value in a sentence."""
        if isinstance(cell, Decimal):
            number, unit = Decimal(cell), "%" if isinstance(cell, Percentage) else ""
        elif isinstance(cell, str):
            number, unit = self._from_text(cell, whole), _figure(cell).unit
        else:
            raise ValueError("is no number")
        if unit and unit not in units:
            remedy = "; a rulebook of your own sets another `currency`" if unit in ("$", "£", "€") and not whole else ""
            raise ValueError(f"has a unit, {unit}, that does not fit this column{remedy * ('%' not in units)}")
        if not number.is_finite() or (whole and number != number.to_integral_value()):
            raise ValueError("is no whole number" if whole else "is no number")
        return number

    def _from_text(self, text: str, whole: bool) -> Decimal:
        readings = _figure(text).readings
        if not readings:
            raise ValueError("is no number")
        if (exponent := re.search(r"[.,]\d{5}E\+(\d+)", text)) and int(exponent[1]) >= SHORTENED_FROM:
            raise ValueError("has lost digits to the spreadsheet; format the column as a number, and save it again")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if self.told is not None:
            # The option may be meant for another file of the same command.
            if self.mark not in (None, self.told) and not whole:
                raise ValueError(f"is among numbers with a decimal {self.mark}, against --decimal; write them alike")
            return readings[self.told]
        # Whoever types 1.000 shares means a thousand, however the prices are written.
        if self.mark is None or (whole and readings[self.mark] == min(readings.values(), key=abs)):
            raise ValueError("may have decimals or thousands; settle it with --decimal point or --decimal comma")
        return readings[self.mark]
