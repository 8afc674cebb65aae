"""Market-data's snapshot. The depth is not in it: the live orders give it."""

import datetime as dt

from msgspec import Struct, field

from corro_book.state import LiveRow
from corro_messages.feed import Print
from corro_messages.fields import Flag, Mode
from corro_reference.state import RegisterState


class FiguresState(Struct):
    date: dt.date
    reference_price: int
    open: int | None = None
    high: int = 0
    low: int = 0
    volume: int = 0
    turnover: int = 0
    trades: int = 0


class Terms(Struct):
    """What an instrument's publication depends on. `rulebook` is its place in the register."""

    rulebook: int
    mode: Mode
    adt: int
    isin: str | None = None


class ChannelState(Struct):
    """`flags` are those of today's prints that have more than their kind's, in case one must be repeated."""

    number: int = 0
    in_auction: bool = False
    in_session: bool = False
    figures: FiguresState | None = None
    terms: Terms | None = None
    flags: dict[str, tuple[Flag, ...]] = {}


class Held(Struct):
    """A print that waits until `due`, or until its instrument's close on `closes_on` if that comes first."""

    trade: Print
    due: int
    closes_on: dt.date | None = None


class Sealed(Struct):
    """A secret that is not yet public. It serves at least the commands up to `until_seq`."""

    date: dt.date
    secret: str
    until_seq: int = 0


class MarketDataState(Struct):
    register: RegisterState = field(default_factory=RegisterState)
    channels: dict[str, ChannelState] = {}
    orders: list[LiveRow] = []
    sealed: list[Sealed] = []
    held: list[Held] = []
    closing_seconds: int = 0
