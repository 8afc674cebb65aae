"""Market-data's snapshot. The depth is not in it: the live orders give it."""

import datetime as dt

from msgspec import Struct, field

from corro_book.state import LiveRow
from corro_reference.state import RegisterState


class Figures(Struct):
    date: dt.date
    reference_price: int
    open: int | None = None
    high: int = 0
    low: int = 0
    volume: int = 0
    turnover: int = 0
    trades: int = 0


class ChannelState(Struct):
    number: int = 0
    in_auction: bool = False
    figures: Figures | None = None


class MarketDataState(Struct):
    register: RegisterState = field(default_factory=RegisterState)
    channels: dict[str, ChannelState] = {}
    orders: list[LiveRow] = []
    unrevealed: dict[dt.date, str] = {}
