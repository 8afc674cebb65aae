"""Prices and times as Python's own types. Neighbouring events mostly share them, so the last ones are kept."""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from typing import Any, Final, final

from corro_messages.units import MINUTE, SECOND, decimal_text

CACHED_PRICES: Final = 50_000
_datetime: Final[Any] = dt.datetime


@final
class Values:
    def __init__(self, local: Callable[[int], dt.datetime]) -> None:
        self.local = local
        self.decimals: dict[int, Decimal] = {}
        self.texts: dict[int, str] = {}
        self.at = -1
        self.last = dt.datetime.min
        self.start = -MINUTE  # of the last time's minute
        self.minute: list[object] = []  # empty in the hour that comes twice, which needs a `fold` too

    def text(self, value: int) -> str:
        text = self.texts.get(value)
        if text is None:
            if len(self.texts) >= CACHED_PRICES:
                self.texts.clear()
            text = self.texts[value] = decimal_text(value)
        return text

    def decimal(self, value: int) -> Decimal:
        number = self.decimals.get(value)
        if number is None:
            if len(self.decimals) >= CACHED_PRICES:
                self.decimals.clear()
            number = self.decimals[value] = Decimal(decimal_text(value))
        return number

    def moment(self, at: int) -> dt.datetime:
        if at == self.at:
            return self.last
        if not 0 <= at - self.start < MINUTE:
            self.start = at - at % MINUTE
            first = self.local(self.start)
            self.minute = (
                [] if first.fold else [first.year, first.month, first.day, first.hour, first.minute, first.tzinfo]
            )
        minute, within = self.minute, at - self.start
        if minute:
            second, micro = within // SECOND, within % SECOND // 1000
            self.last = _datetime(minute[0], minute[1], minute[2], minute[3], minute[4], second, micro, minute[5])
        else:
            self.last = self.local(at)
        self.at = at
        return self.last
