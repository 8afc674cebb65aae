"""Dates and times of day. A file's plain cases settle whether the day or the month comes first."""

import datetime as dt
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, NamedTuple

from corro_tables.cells import Cell

Order = Literal["dmy", "mdy"]

MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
MONTHS = {
    name[:length]: number
    for names in MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for length in (3, 4, len(name))
}
WEEKDAY = re.compile(r"(?:(?:mon|tues|wednes|thurs|fri|satur|sun)day|lunes|martes|mi.rcoles|jueves|viernes),? ")
TIME = re.compile(
    r"(?:^|,? |(?<=\d)t|(?<=^\d{8})-)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:([ap])\.? ?m\.?|h)? ?"
    r"(z|utc|[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)
YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|((?:19|20)\d\d)(\d\d)(\d\d)", re.ASCII)
YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|(?<!-)\d\d)", re.ASCII)
DAY_THEN_NAME = re.compile(r"(?P<day>\d\d?)(?: de |[-/ ])(?P<month>[a-z]+)\.?(?: de |[-/ ])(?P<year>\d\d|\d{4})")
NAME_THEN_DAY = re.compile(r"(?P<month>[a-z]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})")
SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
NO_DATE = "is no date or time; write it like 2024-03-04 or 2024-03-04 09:30:00"


class Moment(NamedTuple):
    """A day, a time of day, or both. The time is ISO text, since it may have nanoseconds and an offset."""

    day: dt.date | None
    time: str | None

    def __str__(self) -> str:
        return " ".join(str(part) for part in self if part is not None)


class Dates:
    """`continental` says that the file was saved where the day comes first; `assumed`, that a date relied on it."""

    def __init__(self, cells: Iterable[Cell], told: Order | None, continental: bool) -> None:
        days = {_parts(cell)[0] for cell in cells if isinstance(cell, str)}
        pairs = [(int(match[1]), int(match[3])) for day in days if (match := YEAR_LAST.fullmatch(day))]
        shown: set[Order] = {"dmy" if one > 12 else "mdy" for one, other in pairs if (one > 12) != (other > 12)}
        self.mixed = told is None and len(shown) > 1
        self.order = told or (shown.pop() if len(shown) == 1 else None)
        self.continental = continental
        self.assumed = False

    def read(self, cell: Cell) -> Moment:
        """Raises ValueError with what follows the value in a sentence."""
        if isinstance(cell, dt.datetime):
            return Moment(cell.date(), cell.time().isoformat() if cell.time() != dt.time() else None)
        if isinstance(cell, dt.time):
            return Moment(None, cell.isoformat())
        if not isinstance(cell, str | Decimal):
            raise ValueError(NO_DATE)
        day, time = _parts(str(cell))
        return Moment(self._day(day) if day else None, _time(time) if time else None)

    def _day(self, text: str) -> dt.date:
        if match := YEAR_FIRST.fullmatch(text):
            year, month, day = (part for part in match.groups() if part and part.isdigit())
        elif match := YEAR_LAST.fullmatch(text):
            day, month, year = match[1], match[3], match[4]
            if int(day) != int(month) and self._order(match[2]) == "mdy":
                day, month = month, day
        elif (match := DAY_THEN_NAME.fullmatch(text) or NAME_THEN_DAY.fullmatch(text)) and match["month"] in MONTHS:
            day, month, year = match["day"], str(MONTHS[match["month"]]), match["year"]
        elif SERIAL.fullmatch(text):
            raise ValueError("is a spreadsheet's serial number; format the column as dates, and save it again")
        else:
            raise ValueError(NO_DATE)
        century = 0 if len(year) == 4 else 1900 if int(year) >= 90 else 2000
        try:
            return dt.date(century + int(year), int(month), int(day))
        except ValueError:
            raise ValueError("is no day of the calendar") from None

    def _order(self, separator: str) -> Order:
        if self.order is not None:
            return self.order
        if self.mixed:
            raise ValueError("is among dates with the day first and dates with the month first; write them all alike")
        if not self.continental and separator != ".":
            raise ValueError("may have the day or the month first; settle it with --date-order dmy or --date-order mdy")
        self.assumed = True
        return "dmy"


def _parts(text: str) -> tuple[str, re.Match[str] | None]:
    text = WEEKDAY.sub("", text[:80].lower())
    time = TIME.search(text)
    return (text[: time.start()] if time else text), time


def _time(match: re.Match[str]) -> str:
    hours, minutes, seconds, fraction, half, offset = match.groups("")
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    if int(hours) > (12 if half else 23) or int(minutes) > 59 or int(seconds or 0) > 59:
        raise ValueError("is no time of day")
    offset = "Z" if offset.isalpha() else offset
    return f"{hour:02}:{minutes}:{seconds or '00'}{fraction and '.'}{fraction}{offset}"
