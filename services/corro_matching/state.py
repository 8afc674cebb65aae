"""What matching remembers beside its books, and its snapshot."""

import datetime as dt
from typing import Any, Literal

from msgspec import Struct, field

from corro_book.state import OrderRow
from corro_messages.commands import CorporateAction, Prolong
from corro_messages.fields import PhaseName
from corro_reference.state import RegisterState


class Timetable(Struct):
    """One instrument's session. Each auction is (its end by the timetable, its real end)."""

    start: int
    auctions: list[tuple[int, int]]
    closing_auction: int | None = None


class Closing(Struct):
    """What the closing price was set from, so that it can be set again.

    The last auction's trades start at `auction_from` among the day's, and `nav` is one reported since the close before.
    """

    at: int
    auction_from: int
    nav: int | None
    confirmed: bool = False


class Session(Struct):
    """`timetable` is None on a day with no session. `until` is the running phase's end without its random end."""

    timetable: Timetable | None = None
    started: bool = False
    closed: bool = False
    auction_end: int | None = None
    halted_with_market: bool = False
    next_reference: int | None = None
    previous_close: int = 0
    indicative: tuple[int, int] = (0, 0)
    until: int | None = None
    closing: Closing | None = None
    provisional: bool = False
    stopped_at: int = 0
    was_halted: bool = False
    prolonged_ns: int = 0
    has_traded: bool = False
    first_price_is_reference: bool = False
    actions: list[CorporateAction] = []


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
    key: str = ""


class Fund(Struct):
    nav: int | None = None
    nav_date: dt.date | None = None
    nav_since_close: bool = False
    waiting: list[NavOrder] = []
    redeemed: dict[dt.date, int] = {}


class InstrumentState(Struct):
    """Each of `todays` is a trade's fields, in order."""

    phase: PhaseName
    reference: int
    static: int
    last: int = 0
    session: Session = field(default_factory=Session)
    fund: Fund = field(default_factory=Fund)
    book_time: int = 0
    trades: int = 0
    todays: list[tuple[Any, ...]] = []
    orders: list[OrderRow] = []
    spent_ids: dict[str, list[str]] = {}
    consents: dict[str, dict[str, tuple[int, int]]] = {}
    special_range: int = 0


class Interruption(Struct):
    """A halt, a suspension or a stop of the market or of one segment. It has no `end` while it lasts."""

    kind: Literal["halt", "suspension", "system_stop"]
    segment: str | None
    start: int
    end: int | None = None


class MarketState(Struct):
    """Today's interruptions and those that still last, and today's prolongations of more than one instrument."""

    interruptions: list[Interruption] = []
    prolongations: list[Prolong] = []


class MatchingState(Struct):
    register: RegisterState = field(default_factory=RegisterState)
    instruments: dict[str, InstrumentState] = {}
    market: MarketState = field(default_factory=MarketState)
    leases: dict[str, int] = {}
