"""What matching remembers beside its books, and its snapshot."""

import datetime as dt

from msgspec import Struct, field

from corro_book.state import OrderRow
from corro_messages.fields import PhaseName
from corro_reference.state import RegisterState


class Timetable(Struct):
    """One instrument's session. Each auction is (its end by the timetable, its real end)."""

    start: int
    auctions: list[tuple[int, int]]
    closing_auction: int | None = None


class Session(Struct):
    """`timetable` is None on a day with no session."""

    timetable: Timetable | None = None
    started: bool = False
    closed: bool = False
    auction_end: int | None = None
    halted_with_market: bool = False
    next_reference: int | None = None
    previous_close: int = 0
    indicative: tuple[int, int] = (0, 0)


class NavOrder(Struct):
    number: int
    member: str
    id: str
    buy: bool
    open: int
    entered_on: dt.date
    priced_from: dt.date
    nav: int | None = None
    allotted: int = 0


class Fund(Struct):
    nav: int | None = None
    nav_date: dt.date | None = None
    nav_since_close: bool = False
    waiting: list[NavOrder] = []
    redeemed: dict[dt.date, int] = {}


class InstrumentState(Struct):
    phase: PhaseName
    reference: int
    static: int
    last: int = 0
    session: Session = field(default_factory=Session)
    fund: Fund = field(default_factory=Fund)
    book_time: int = 0
    trades: int = 0
    last_trades: list[tuple[int, int]] = []
    orders: list[OrderRow] = []
    spent_ids: dict[str, list[str]] = {}


class MatchingState(Struct):
    register: RegisterState = field(default_factory=RegisterState)
    instruments: dict[str, InstrumentState] = {}
    market_halted: bool = False
    leases: dict[str, int] = {}
