"""Session days and local time, from the calendars in the log alone."""

import datetime as dt
from typing import Final

from corro_messages.commands import Calendar
from corro_messages.units import DAY, SECOND
from corro_rulebook.schema import WEEK, WORKING_WEEK

EPOCH: Final = dt.date(1970, 1, 1).toordinal()
ONE_DAY: Final = dt.timedelta(days=1)


class TradingCalendar:
    def __init__(self, years: dict[int, Calendar], added_holidays: list[dt.date]) -> None:
        self.years = years
        self.added_holidays = added_holidays
        self.offsets = sorted([offset for year in years.values() for offset in year.offsets])

    def is_session(self, day: dt.date) -> bool:
        """The calendar's weekdays, holidays aside (5/2020 §3.1)."""
        year = self.years.get(day.year)
        return self.is_weekday(day) and (year is None or day not in year.holidays) and day not in self.added_holidays

    def is_weekday(self, day: dt.date) -> bool:
        year = self.years.get(day.year)
        return WEEK[day.weekday()] in (WORKING_WEEK if year is None or year.weekdays is None else year.weekdays)

    def next_session(self, day: dt.date) -> dt.date:
        day += ONE_DAY
        while not self.is_session(day):
            day += ONE_DAY
        return day

    def date_at(self, at: int) -> dt.date:
        return dt.date.fromordinal(EPOCH + (at + self._offset(at)) // DAY)

    def instant(self, day: dt.date, time: dt.time) -> int:
        """The first moment at which local clocks show this time, or have jumped past it."""
        wall = (day.toordinal() - EPOCH) * DAY + (time.hour * 3600 + time.minute * 60 + time.second) * SECOND
        before, after = self._offset(wall - DAY), self._offset(wall + DAY)
        if self._offset(wall - before) != before and self._offset(wall - after) == after:
            return wall - after
        return wall - before

    def _offset(self, at: int) -> int:
        east = self.offsets[0][1] if self.offsets else 0
        for start, offset in self.offsets:
            if start * SECOND > at:
                break
            east = offset
        return east * SECOND
