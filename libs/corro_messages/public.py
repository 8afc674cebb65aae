"""Events as users get them, in Python and (by the same names) in JSON. A field that is not here is not offered."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from corro_messages.fields import (
    ActionKind,
    ActionStatus,
    AgreementRole,
    AlertKind,
    BookSide,
    CaseState,
    FindingKind,
    Flag,
    Kind,
    Mode,
    NoticeKind,
    OrderType,
    PhaseName,
    ProviderStatus,
    ReportedAct,
    ReportKind,
    Side,
    TradeKind,
)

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


class Activated(Event, tag="activated", frozen=True):
    """A stop order has been set off, or an order for auctions joins one."""

    member: str
    id: str


class Deactivated(Event, tag="deactivated", frozen=True):
    """An order for auctions leaves the book until the next."""

    member: str
    id: str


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


class Consented(Event, tag="consented", frozen=True):
    """A party's consent to a correction, which is a cancellation if `quantity` is 0. Once `agreed`, both have."""

    member: str
    trade_id: str
    price: Decimal
    quantity: int
    agreed: bool
    declined: bool = False


class Corrected(Event, tag="corrected", frozen=True):
    """A trade now has this price and quantity; 0 if it was cancelled."""

    trade_id: str
    action: Literal["cancelled", "amended"]
    kind: TradeKind
    traded_at: dt.datetime
    price: Decimal
    quantity: int
    old_price: Decimal
    old_quantity: int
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
    currency: str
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
    provisional: bool = False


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


class Totals(Event, tag="totals", frozen=True):
    """The session's figures so far, counted again after a book trade was corrected."""

    open: Decimal | None
    high: Decimal | None
    low: Decimal | None
    last: Decimal | None
    volume: int
    turnover: Decimal
    trades: int


class Notice(Event, tag="notice", frozen=True):
    """A measure, as the market is told of it. Without a `symbol` it is for a `segment`, or else for the market."""

    kind: NoticeKind
    text: str
    segment: str | None = None


class CorporateAction(Event, tag="corporate_action", frozen=True):
    """A corporate action has been entered, withdrawn or applied. `date` is its ex-date."""

    status: ActionStatus
    kind: ActionKind
    date: dt.date
    amount: Decimal | None = None
    new_shares: int | None = None
    old_shares: int | None = None
    price: Decimal | None = None


class Reopened(Event, tag="reopened", frozen=True):
    pass


# Only in the feed


class Opened(Event, tag="opened", frozen=True):
    date: dt.date
    reference_price: Decimal


class Indicative(Event, tag="indicative", frozen=True):
    price: Decimal | None
    quantity: int


class Depth(Event, tag="depth", frozen=True):
    """The new quantity at each price that changed; 0 removes the level."""

    changes: list[tuple[BookSide, Decimal | None, int]]


class Print(Event, tag="print", frozen=True):
    """A trade without its parties. `traded_at` is given when it is published late, cancelled or amended."""

    trade_id: str
    kind: TradeKind
    price: Decimal
    quantity: int
    flags: tuple[Flag, ...] = ()
    traded_at: dt.datetime | None = None
    transaction_id: str | None = None
    isin: str | None = None
    mic: str | None = None
    currency: str | None = None


class Secret(Event, tag="secret", frozen=True):
    """A secret behind a day's random ends: its SHA-256 beforehand, and itself once the last auction has ended."""

    date: dt.date
    hash: str
    secret: str | None = None


# From supervision


class Alert(Event, tag="alert", frozen=True):
    """Conduct that may be abuse. Each later `state` repeats it whole, with who ordered that and why.

    The evidence is in `text`, `orders` (their numbers) and `trades` (their ids). `score` is 50 where the conduct only
    just meets its thresholds, and nears 100 far past them. `client` is the short code that the orders name.
    """

    id: str
    kind: AlertKind
    state: CaseState
    raised_at: dt.datetime
    member: str | None
    text: str
    orders: list[int]
    trades: list[str]
    by: str | None = None
    note: str | None = None
    score: int | None = None
    client: int | None = None


class Finding(Event, tag="finding", frozen=True):
    """A breach, or a matter that waits for supervision. It is repeated like an alert, and closes once it is mended."""

    id: str
    kind: FindingKind
    state: CaseState
    raised_at: dt.datetime
    member: str | None
    text: str
    rule: str | None
    by: str | None = None
    note: str | None = None


class RegulatorNotice(Event, tag="regulator_notice", frozen=True):
    """An act that must be reported, with who ordered it and why. It is repeated whole once it is sent."""

    id: str
    kind: ReportedAct
    state: Literal["queued", "sent"]
    raised_at: dt.datetime
    member: str | None
    text: str
    rule: str | None
    ordered_by: str | None
    reason: str | None
    by: str | None = None
    note: str | None = None


class Provider(Event, tag="provider", frozen=True):
    """An entry in the public register of providers, whenever it changes."""

    member: str
    role: AgreementRole
    status: ProviderStatus
    max_spread: Decimal | None
    min_value: Decimal | None
    min_presence: Decimal | None


class LivePresence(Event, tag="live_presence", frozen=True):
    """A provider's session so far. `percent` is None until some time has counted."""

    member: str
    role: AgreementRole
    quoting: bool
    duty: Literal["normal", "stressed", "lifted"]
    percent: Decimal | None


class LiveOtr(Event, tag="live_otr", frozen=True):
    """A member's order-to-trade ratios in the session so far."""

    member: str
    by_number: Decimal
    by_volume: Decimal


class MonthlyPresence(Event, tag="monthly_presence", frozen=True):
    """`month` is its first day, and `failed_months` counts those in a row up to it."""

    member: str
    role: AgreementRole
    month: dt.date
    percent: Decimal
    met: bool
    failed_months: int


class MidpointShare(Event, tag="midpoint_share", frozen=True):
    """Midpoint trades as a percentage of all the volume, in this session and over twelve months."""

    today: Decimal
    percent: Decimal
    cap: Decimal
    suspended: bool


class Liquidity(Event, tag="liquidity", frozen=True):
    """A share's five measures (5/2020 §8.3), and the mode, band and average daily turnover that they imply."""

    since: dt.date
    sessions: int
    daily_turnover: Decimal
    daily_trades: Decimal
    spread: Decimal | None
    rotation: Decimal | None
    frequency: Decimal
    mode: Mode
    implied_mode: Mode
    implied_band: int
    implied_adt: Decimal


Classes = tuple[type[Event], ...]
_OWN: Classes = (Rejected, Accepted, Modified, Cancelled, Trade, Consented, Corrected, Reported, Activated, Deactivated)
_DAY: Classes = (Listed, Delisted, Reopened, Phase, Ranges, Close, Nav, Day, Totals, Notice, CorporateAction, Provider)
_OVERSIGHT: Classes = (Alert, Finding, RegulatorNotice, Otr, Presence, MonthlyPresence, MidpointShare, Liquidity)

FEED_EVENTS: Classes = (*_DAY, Depth, Print, Secret, Opened, Indicative)
"""What anyone may see. Market-data publishes all but `Provider`, which comes from the supervision stage."""

SUPERVISION_EVENTS: Classes = (*_OVERSIGHT, LiveOtr, LivePresence)
"""The rest of the supervision stage's events: for supervisors and auditors only."""

VENUE_EVENTS: Classes = (*_OWN, *_DAY, *_OVERSIGHT, Auction, Book)
"""What a scenario shows."""


NESTED = ("order", "report", "terms")


def sources(source: type[Struct], target: type[Struct]) -> list[str]:
    """Where a stage's event has each field of its public class: by the same name, or in the command that it holds."""
    own = source.__struct_fields__
    nested = next((name for name in NESTED if name in own), "")
    return [
        name if name in own else "seq" if name == "number" else f"{nested}.{name}" for name in target.__struct_fields__
    ]
