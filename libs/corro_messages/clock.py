"""Times as text: ISO 8601 to the nanosecond, in the venue's time zone unless they carry an offset."""

import datetime as dt
import re
from typing import Final
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from corro_messages.units import SECOND

FIRST_YEAR: Final = 1990
LAST_YEAR: Final = 2099
TIME: Final = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:[Tt ](\d\d:\d\d)(:\d\d)?(?:(?<=:\d\d:\d\d)[.,](\d{1,9}))?([Zz]|[+-]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)
ZERO: Final = 48


class Zone:
    def __init__(self, name: str) -> None:
        try:
            self.info = ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is no time zone; use an IANA name such as Europe/Madrid") from None
        self.name = name
        # Neighbouring times share their second, so the last one read and the last one written are kept.
        self._read_text = "?"
        self._read_second = 0
        self._read_short = ("?", 0)  # the last that had no seconds, or an offset
        self._written_at = -1
        self._written = ""
        self._written_second = -1
        self._written_head = ""
        self._written_offset = ""

    def read(self, text: str) -> int:
        if text.startswith(self._read_text):
            fraction = _fraction(text)
            if fraction >= 0:
                return self._read_second + fraction
        if text == self._read_short[0]:
            return self._read_short[1]
        match = TIME.fullmatch(text)
        if match is None:
            raise ValueError(f'{text[:40]!r} is no time; write it like "2024-03-04T09:30:00"')
        day, minute, seconds, digits, offset = match.groups()
        try:
            moment = dt.datetime.fromisoformat(f"{day}T{minute or '00:00'}{seconds or ''}{(offset or '').upper()}")
        except ValueError as error:
            raise ValueError(f"{text!r} is no time: {error}") from None
        second = self.instant(moment)
        if seconds and not offset:
            self._read_text, self._read_second = text[:19], second
        elif not digits:
            self._read_short = (text, second)
        return second + int((digits or "").ljust(9, "0"))

    def instant(self, moment: dt.datetime) -> int:
        if not FIRST_YEAR <= moment.year <= LAST_YEAR:
            raise ValueError(f"is in {moment.year}, outside the years {FIRST_YEAR} to {LAST_YEAR}")
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.info)
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                raise ValueError("falls in a change of the clocks; give its offset, such as +01:00")
        return int(moment.replace(microsecond=0).timestamp()) * SECOND + moment.microsecond * 1000

    def start_of(self, day: dt.date) -> int:
        return int(dt.datetime.combine(day, dt.time(), self.info).timestamp()) * SECOND

    def moment(self, at: int) -> dt.datetime:
        return dt.datetime.fromtimestamp(at // SECOND, self.info).replace(microsecond=at % SECOND // 1000)

    def write(self, at: int) -> str:
        if at != self._written_at:
            self._written_at, self._written = at, self._text(at)
        return self._written

    def _text(self, at: int) -> str:
        second, fraction = at // SECOND, at % SECOND
        if second != self._written_second:
            text = dt.datetime.fromtimestamp(second, self.info).isoformat()
            self._written_second, self._written_head, self._written_offset = second, text[:19], text[19:]
        if not fraction:
            return self._written_head + self._written_offset
        digits = str(fraction + SECOND)[1 : 10 if fraction % 1000 else 7]
        return f"{self._written_head}.{digits}{self._written_offset}"


def _fraction(text: str) -> int:
    """The nanoseconds after a whole second, or -1 if anything else follows it."""
    size = len(text)
    if size == 19:
        return 0
    if not 20 < size < 30 or text[19] != ".":
        return -1
    value = 0
    for index in range(20, 29):
        digit = ord(text[index]) - ZERO if index < size else 0
        if not 0 <= digit <= 9:
            return -1
        value = value * 10 + digit
    return value
