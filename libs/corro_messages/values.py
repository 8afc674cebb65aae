"""Prices and times as Python's own types. Neighbouring events mostly share them, so the last ones are kept."""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from typing import Any, Final, final

from librt.strings import BytesWriter, write_i32_be
from mypy_extensions import i32, i64

from corro_messages.units import MINUTE, SECOND, decimal_text

CACHED_PRICES: Final = 50_000
BYTES_TO_THE_MINUTE: Final = 6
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
        self.state = BytesWriter()  # of that minute's datetime as pickle has it, the quickest form to make one from
        self.zone: object = None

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
            state: Any = first.__reduce_ex__(4)[1]
            self.state, self.zone = BytesWriter(), first.tzinfo
            self.state.write(state[0])
        within: i64 = at - self.start
        self.state.truncate(BYTES_TO_THE_MINUTE)
        write_i32_be(self.state, i32(within // SECOND << 24 | within % SECOND // 1000))
        moment: dt.datetime = _datetime(self.state.getvalue(), self.zone)
        self.at, self.last = at, moment
        return moment
