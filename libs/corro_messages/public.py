"""Events as users get them, in Python and (by the same names) in JSON. A field that is not here is not offered."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from corro_messages.fields import AgreementRole, Kind, Mode, OrderType, PhaseName, ReportKind, Side, TradeKind

Levels = list[tuple[Decimal | None, int]]


class Event(Struct, tag_field="event", frozen=True, gc=False, omit_defaults=True):
    """`symbol` is None only where the whole venue is concerned."""

    at: dt.datetime
    symbol: str | None


class Rejected(Event, tag="rejected", frozen=True):
    member: str | None
    id: str | None
    reason: str
    rule: str | None
    text: str


class Accepted(Event, tag="accepted", frozen=True):
    """`number` is the order's permanent id in the venue."""

    member: str
    id: str
    number: int
    side: Side
    type: OrderType
    quantity: int
    price: Decimal | None


class Modified(Event, tag="modified", frozen=True):
    member: str
    id: str
    quantity: int
    open: int
    price: Decimal | None
    kept_priority: bool


class Cancelled(Event, tag="cancelled", frozen=True):
    member: str
    id: str
    quantity: int
    reason: str


class Trade(Event, tag="trade", frozen=True):
    """`fee` is a fund's subscription fee or redemption discount, which is not in the price."""

    trade_id: str
    kind: TradeKind
    price: Decimal
    quantity: int
    buyer: str
    buy_id: str | None
    seller: str
    sell_id: str | None
    fee: Decimal | None = None


class Reported(Event, tag="reported", frozen=True):
    member: str
    id: str
    kind: ReportKind
    side: Side
    counterparty: str
    price: Decimal
    quantity: int
    awaits: Literal["confirmation", "authorisation"]


class Listed(Event, tag="listed", frozen=True):
    segment: str
    rulebook: str
    mode: Mode
    kind: Kind
    name: str | None
    isin: str | None
    liquidity_band: int
    tick: Decimal | None
    lot: int
    static_range: Decimal
    dynamic_range: Decimal
    midpoint_suspended: bool


class Delisted(Event, tag="delisted", frozen=True):
    pass


class Phase(Event, tag="phase", frozen=True):
    """`until` is the phase's end by the timetable, without the random end."""

    phase: PhaseName
    until: dt.datetime | None = None
    breach: Literal["static", "dynamic"] | None = None


class Ranges(Event, tag="ranges", frozen=True):
    reference_price: Decimal
    static_price: Decimal
    static_low: Decimal
    static_high: Decimal


class Auction(Event, tag="auction", frozen=True):
    phase: PhaseName
    outcome: Literal["allocated", "no_price", "static_limit", "dynamic_range", "uncovered"]
    price: Decimal | None
    quantity: int


class Close(Event, tag="close", frozen=True):
    price: Decimal
    basis: Literal["auction", "last_shares", "reference", "nav"]


class Nav(Event, tag="nav", frozen=True):
    date: dt.date
    price: Decimal


class Book(Event, tag="book", frozen=True):
    phase: PhaseName
    bids: Levels
    asks: Levels
    static_price: Decimal
    static_low: Decimal
    static_high: Decimal
    indicative: tuple[Decimal, int] | None
    retail_bids: Levels = []
    retail_asks: Levels = []


class Otr(Event, tag="otr", frozen=True):
    member: str
    by_number: Decimal
    by_volume: Decimal


class Presence(Event, tag="presence", frozen=True):
    member: str
    role: AgreementRole
    percent: Decimal
    met: bool


class Day(Event, tag="day", frozen=True):
    """A session's figures, over its auction and continuous trades."""

    date: dt.date
    reference_price: Decimal
    open: Decimal | None
    high: Decimal | None
    low: Decimal | None
    close: Decimal
    volume: int
    turnover: Decimal
    trades: int


VENUE_EVENTS: tuple[type[Event], ...] = (
    Rejected,
    Accepted,
    Modified,
    Cancelled,
    Trade,
    Reported,
    Listed,
    Delisted,
    Phase,
    Ranges,
    Auction,
    Close,
    Nav,
    Book,
    Otr,
    Presence,
    Day,
)
