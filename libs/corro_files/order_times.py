"""The times of a table's orders: dates and hours, epoch times in any unit, or nothing but the rows' order."""

import datetime as dt
import re
from decimal import Decimal

from corro_files.records import Records
from corro_messages.units import DAY, SECOND
from corro_tables.dates import Moment
from corro_tables.table import Row

TIMING = ("at", "utc", "time", "seconds", "date")
ANY_DAY, ANY_HOUR = dt.date(2024, 3, 4), "10:00:00"
"""In continuous trading under every built-in rulebook."""
EPOCH_SECONDS = (631_152_000, 4_102_444_800)  # 1990 to 2099
UNITS = {"seconds": SECOND, "milliseconds": 10**6, "microseconds": 10**3, "nanoseconds": 1}
SINCE_MIDNIGHT = {"microseconds after midnight": (1000, 240_000_000), "nanoseconds after midnight": (1, 86_400_000_000)}
"""Each unit's size, and the least number that could be nothing else."""
SERIALS = (32_874, 73_051)  # the same years, as a spreadsheet counts days
COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3}|\d{6}|\d{9})?")
SHORTENED = re.compile(r"\d\.\d{1,5}E\+\d+")


class OrderTimes:
    """Rows are never sorted: among equal times, that would choose who has priority. `day` is for those with no date."""

    def __init__(self, records: Records, day: dt.date | None) -> None:
        self.records, self.day = records, day
        self.field = next((name for name in TIMING if name in records.columns), "")
        self.last = 0
        self.unit: str | None = None
        self.count = Decimal(0)
        self.untimed = 0

    def of(self, row: Row) -> int | None:
        """None if it has a fault."""
        records = self.records
        if records.faults.has_any(row.number, TIMING):
            return None
        given = [row.values[name] for name in TIMING if name in row.values]
        try:
            at = records.instant(given[0]) if records.is_json and given else self._instant(row, given)
            last, self.last = self.last, at
            if at < last:
                raise ValueError("is before the row above; sort the rows by time")
        except ValueError as error:
            records.faults.add(row.number, self.field, str(error), given[0] if given else None)
            return None
        return at

    def _instant(self, row: Row, given: list[Moment | Decimal]) -> int:
        moments = [each for each in given if isinstance(each, Moment)]
        if isinstance(utc := row.values.get("utc"), Moment) and utc.time and not re.search("[Z+-]", utc.time):
            moments.insert(0, Moment(utc.day, f"{utc.time}Z"))
        if "seconds" in row.values:
            moments.insert(0, Moment(None, clock_text(int(row.values["seconds"] * SECOND))))
        if not given and self.field:
            raise ValueError("this needs a value")
        if any(moment.time for moment in moments):
            return self.records.instant(self._joined(moments))
        if numbers := [each for each in given if isinstance(each, Decimal)]:
            return self._from_number(numbers[0], moments)
        if self.field in ("", "date"):
            return self._in_turn(moments, "it has no times of day")
        raise ValueError("has no time of day; add it, or a column headed `time` or `hora`")

    def _joined(self, given: list[Moment]) -> Moment:
        days = {moment.day for moment in given if moment.day}
        if len(days) > 1:
            raise ValueError("is not on the row's date")
        if not days and "date" in self.records.columns:
            raise ValueError("has no date beside it")
        if not days and self.day is None:
            raise ValueError(
                "has no date; add a column headed `date` or `fecha`, or give --day, such as --day 2024-03-04"
            )
        return Moment(days.pop() if days else self.day, next(moment.time for moment in given if moment.time))

    def _from_number(self, number: Decimal, dates: list[Moment]) -> int:
        """The first row settles what the numbers count."""
        if SHORTENED.fullmatch(str(number)) and number >= EPOCH_SECONDS[0]:
            raise ValueError("has lost digits to the spreadsheet; format the column as a number, and save it again")
        parts = COMPACT.fullmatch(str(number)) if self.unit in (None, "digits") else None
        if parts and not any(_is_epoch(number, size) for size in UNITS.values()):
            self.unit = "digits"
            return self.records.instant("{}-{}-{}T{}:{}:{}.{}".format(*parts.groups("0")))
        if self.unit is None:
            self.unit = self._unit_of(number, bool(dates))
        if self.unit in UNITS and _is_epoch(number, UNITS[self.unit]):
            return int(number * UNITS[self.unit])
        if self.unit in SINCE_MIDNIGHT:
            clock = Moment(None, clock_text(int(number * SINCE_MIDNIGHT[self.unit][0])))
            return self.records.instant(self._joined([clock, *dates]))
        if self.unit != "counter":
            raise ValueError("does not count time as the first row does")
        last, self.count = self.count, number
        if number < last:
            raise ValueError("is before the row above; sort the rows by time")
        return self._in_turn(
            dates, "its times are taken for counters (--columns can name one as `seconds` after midnight)"
        )

    def _unit_of(self, number: Decimal, has_date: bool) -> str:
        if SERIALS[0] <= number < SERIALS[1]:
            raise ValueError(
                "is a spreadsheet's serial number, or seconds after midnight; format the column as dates, "
                "or name it `seconds` with --columns"
            )
        for name, size in UNITS.items():
            if _is_epoch(number, size):
                self.records.note(f"times were read as {name} since 1970, in UTC")
                return name
        for name, (size, least) in SINCE_MIDNIGHT.items():
            if least <= number < DAY // size:
                self.records.note(f"times were read as {name}")
                return name
        if has_date and number >= 100:
            raise ValueError(
                "may be hhmmss or a count from midnight; write it like 09:30:00, or name it `seconds` with --columns"
            )
        return "counter"

    def _in_turn(self, dates: list[Moment], why: str) -> int:
        day = next((each.day for each in dates if each.day), self.day or ANY_DAY)
        if not self.untimed:
            self.records.note(f"{why}, so its rows are played a microsecond apart from {ANY_HOUR[:5]} on {day}")
        self.untimed += 1
        return self.records.instant(Moment(day, ANY_HOUR)) + (self.untimed - 1) * 1000


def _is_epoch(number: Decimal, unit_ns: int) -> bool:
    return EPOCH_SECONDS[0] * SECOND <= number * unit_ns < EPOCH_SECONDS[1] * SECOND


def clock_text(since_midnight_ns: int) -> str:
    seconds, fraction = divmod(since_midnight_ns, SECOND)
    if not 0 <= seconds < 86_400:
        raise ValueError("is no number of seconds after midnight")
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:09}"
