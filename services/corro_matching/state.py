"""What matching remembers beside its books, and its snapshot."""

import datetime as dt
from typing import Any, Literal

from msgspec import Struct, field

from corro_book.state import OrderRow
from corro_messages.commands import CorporateAction, Prolong
from corro_messages.events import Trade
from corro_messages.fields import PhaseName
from corro_reference.state import RegisterState


class Pause(Struct, array_like=True):
    """An intraday auction or a break. `until` is its end by the timetable, and `end` its real one."""

    phase: PhaseName
    start: int
    until: int
    end: int


class Timetable(Struct):
    """One instrument's session. Each auction is (its end by the timetable, its real end)."""

    start: int
    auctions: list[tuple[int, int]]
    closing_auction: int | None = None
    pauses: list[Pause] = []  # in continuous trading


class Closing(Struct):
    """What the closing price was set from, so that it can be set again.

    The last auction's trades start at `auction_from` among the day's, and `nav` is one reported since the close before.
    """

    at: int
    auction_from: int
    nav: int | None
    confirmed: bool = False


class Limits(Struct, array_like=True):
    """The reference price and the static range, from this place among the day's trades on."""

    first_trade: int
    reference: int
    low: int
    high: int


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
    reference_before: int | None = None  # what the first price replaced, in case its trade is cancelled
    limits: list[Limits] = []
    next_pause: int | None = None  # the first to start after the running phase did
    next_batch: int | None = None  # while anything could trade
    at_last: tuple[int, int] | None = None  # the closing auction's price, and its first trade's place in the day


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
    fee: int | None = None
    nav_date: dt.date | None = None


class ReportedNav(Struct):
    """A NAV that can still be corrected: the value that it followed, and its trades with their fees in percent."""

    price: int
    previous: int
    reported_on: dt.date
    trades: list[tuple[Trade, int]] = []


class Fund(Struct):
    """`nav` is the newest, after the corporate `actions` since its date."""

    nav: int | None = None
    nav_date: dt.date | None = None
    nav_since_close: bool = False
    waiting: list[NavOrder] = []
    redeemed: dict[dt.date, int] = {}
    actions: list[CorporateAction] = []
    reported: dict[dt.date, ReportedNav] = {}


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


class Allowance(Struct, array_like=True):
    """What risk last said that a member's unbounded orders may gain in any one instrument, and what each has since."""

    most: int
    used: dict[str, int] = {}


class MarketState(Struct):
    """Today's interruptions and those that still last, and today's prolongations of more than one instrument."""

    interruptions: list[Interruption] = []
    prolongations: list[Prolong] = []


class MatchingState(Struct):
    register: RegisterState = field(default_factory=RegisterState)
    instruments: dict[str, InstrumentState] = {}
    market: MarketState = field(default_factory=MarketState)
    leases: dict[str, int] = {}
    allowances: dict[str, Allowance] = {}
