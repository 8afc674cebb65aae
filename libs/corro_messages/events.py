"""Events: what the stages decided, in integers. They name members and hidden orders, so they are never public."""

import datetime as dt
from typing import Literal

from corro_messages.commands import AnyCommand, Command, Listing, Refusal, Report, name_of
from corro_messages.envelope import EventStruct
from corro_messages.fields import (
    ActionKind,
    ActionStatus,
    AgreementRole,
    AlertKind,
    CaseState,
    FindingKind,
    Mode,
    NoticeKind,
    PhaseName,
    ProviderStatus,
    ReportedAct,
    TradeKind,
)
from corro_messages.frequent import events as frequent
from corro_messages.native.base import Event as Event
from corro_messages.native.events import Accepted as Accepted
from corro_messages.native.events import Cancelled as Cancelled
from corro_messages.native.events import Indicative as Indicative
from corro_messages.native.events import Modified as Modified
from corro_messages.native.events import Received as Received
from corro_messages.native.events import Trade as Trade

FUND = "FUND"
"""The counterparty of every `nav` order."""

UNNAMED_CLIENT = -1


class Passed(EventStruct, tag="passed"):
    """A command on its way to a later stage."""

    command: AnyCommand


class Due(EventStruct, tag="due"):
    """From one of several matching services: its events so far with this `seq` fell due before the command."""


class Done(EventStruct, tag="done"):
    """The answer to a command that has no event of its own."""

    do: str


class Rejected(EventStruct, tag="rejected"):
    member: str | None
    id: str | None
    reason: str
    rule: str | None
    text: str
    do: str


class Restated(EventStruct, tag="restated"):
    """The venue gave a market-to-limit order its limit, or changed what an iceberg shows."""

    member: str
    id: str
    number: int
    price: int
    shown: int
    reserve: int


class Activated(EventStruct, tag="activated"):
    """A stop order has been set off, or an order for auctions joins one. It enters the book as a new order does."""

    member: str
    id: str
    number: int


class Deactivated(EventStruct, tag="deactivated"):
    """An order for auctions leaves the book until the next."""

    member: str
    id: str
    number: int


class Recounted(EventStruct, tag="recounted"):
    """The static range has risen, so an order with no limit counts for this much more of its member's daily limit."""

    member: str
    id: str
    value: int


class Consented(EventStruct, tag="consented"):
    """A party's consent to a correction, which is a cancellation if `quantity` is 0. Once `agreed`, both have."""

    member: str
    trade_id: str
    price: int
    quantity: int
    agreed: bool
    buyer: str
    seller: str
    manager: str | None = None  # who answers for the fund, where that is a party
    declined: bool = False  # the trade is to stay as it is
    traded: tuple[int, int, int] | None = None  # when, and its price and quantity as they stand


class Corrected(EventStruct, tag="corrected"):
    """A trade now has this price and quantity; 0 if it was cancelled. Its orders stay as they are."""

    trade_id: str
    action: Literal["cancelled", "amended"]
    kind: TradeKind
    traded_at: int
    price: int
    quantity: int
    old_price: int
    old_quantity: int
    buyer: str
    buy_id: str | None
    buy_number: int
    seller: str
    sell_id: str | None
    sell_number: int
    fee: int | None = None


class Totals(EventStruct, tag="totals"):
    """The session's figures so far, counted again after a book trade was corrected."""

    open: int | None
    high: int | None
    low: int | None
    last: int | None
    volume: int
    turnover: int
    trades: int


class Reported(EventStruct, tag="reported"):
    """A report now waits for its counterparty or for supervision."""

    report: Report
    price: int
    awaits: Literal["confirmation", "authorisation"]


# An instrument's day


class Listed(EventStruct, tag="listed"):
    """An instrument's terms, when it is listed and whenever they change."""

    terms: Listing
    rulebook: str
    currency: str


class Delisted(EventStruct, tag="delisted"):
    pass


class Opened(EventStruct, tag="opened"):
    """A session starts, even for a halted instrument.

    `base` is the previous close after any corporate action, where a fund's reference price is something else.
    """

    date: dt.date
    reference_price: int
    base: int | None = None


class Reopened(EventStruct, tag="reopened"):
    """A closed session goes on, and will close again."""


class ActionChanged(EventStruct, tag="corporate_action"):
    """A corporate action has been entered, withdrawn or applied."""

    status: ActionStatus
    kind: ActionKind
    date: dt.date
    amount: int | None = None
    new_shares: int | None = None
    old_shares: int | None = None
    price: int | None = None


class SecretNotice(EventStruct, tag="secret"):
    """A day's secret: its SHA-256 beforehand, and itself once the last auction has ended."""

    date: dt.date
    hash: str
    secret: str | None = None


class Notice(EventStruct, tag="notice"):
    """A measure, as the market is told of it. Without a `symbol` it is for a `segment`, or else for the market."""

    kind: NoticeKind
    text: str
    segment: str | None = None


class Phase(EventStruct, tag="phase"):
    """`until` is the phase's end by the timetable, without the random end."""

    phase: PhaseName
    until: int | None = None
    breach: Literal["static", "dynamic"] | None = None


class Ranges(EventStruct, tag="ranges"):
    reference_price: int
    static_price: int
    static_low: int
    static_high: int


class AuctionEnded(EventStruct, tag="auction"):
    """`candidates` are (price, demand, supply), and `step` is the one of 5/2020 §6.2.4.1 that left one price.

    `bid` and `ask` are the best shown limits that an uncross left, or 0.
    """

    phase: PhaseName
    outcome: Literal["allocated", "no_price", "static_limit", "dynamic_range", "uncovered"]
    price: int | None
    quantity: int
    step: int
    anchor: int
    candidates: list[tuple[int, int, int]]
    bid: int = 0
    ask: int = 0


class Close(EventStruct, tag="close"):
    """A correction or a reopening gives the day another one, and another `Day`. The last stands."""

    price: int
    basis: Literal["auction", "last_shares", "reference", "nav"]
    provisional: bool = False


class NavReported(EventStruct, tag="nav"):
    date: dt.date
    price: int


Levels = list[tuple[int | None, int]]


class Book(EventStruct, tag="book"):
    phase: PhaseName
    bids: Levels
    asks: Levels
    retail_bids: Levels
    retail_asks: Levels
    static_price: int
    static_low: int
    static_high: int
    indicative: tuple[int, int] | None


# At the close


class Otr(EventStruct, tag="otr"):
    member: str
    by_number: int
    by_volume: int


class Presence(EventStruct, tag="presence"):
    member: str
    role: AgreementRole
    percent: int
    met: bool


class Day(EventStruct, tag="day"):
    """A session's figures, over its book trades."""

    date: dt.date
    reference_price: int
    open: int | None
    high: int | None
    low: int | None
    close: int
    volume: int
    turnover: int
    trades: int


# Supervision


class Alert(EventStruct, tag="alert"):
    """Conduct that may be abuse. Each later `state` repeats it whole, with who ordered that and why.

    The evidence is in `text`, `orders` (their numbers) and `trades` (their ids). `score` is 50 where the conduct only
    just meets its thresholds, and nears 100 far past them. `client` is the short code that the orders name.
    """

    id: str
    kind: AlertKind
    state: CaseState
    raised_at: int
    member: str | None
    text: str
    orders: list[int]
    trades: list[str]
    by: str | None = None
    note: str | None = None
    score: int | None = None
    client: int | None = None


class Finding(EventStruct, tag="finding"):
    """A breach, or a matter that waits for supervision. It is repeated like an alert, and closes once it is mended."""

    id: str
    kind: FindingKind
    state: CaseState
    raised_at: int
    member: str | None
    text: str
    rule: str | None
    by: str | None = None
    note: str | None = None


class RegulatorNotice(EventStruct, tag="regulator_notice"):
    """An act that must be reported, with who ordered it and why. It is repeated whole once it is sent."""

    id: str
    kind: ReportedAct
    state: Literal["queued", "sent"]
    raised_at: int
    member: str | None
    text: str
    rule: str | None
    ordered_by: str | None
    reason: str | None
    by: str | None = None
    note: str | None = None


class Provider(EventStruct, tag="provider"):
    """An entry in the public register of providers, whenever it changes."""

    member: str
    role: AgreementRole
    status: ProviderStatus
    max_spread: int | None
    min_value: int | None
    min_presence: int | None


class LivePresence(EventStruct, tag="live_presence"):
    """A provider's session so far. `percent` is None until some time has counted."""

    member: str
    role: AgreementRole
    quoting: bool
    duty: Literal["normal", "stressed", "lifted"]
    percent: int | None


class LiveOtr(EventStruct, tag="live_otr"):
    """A member's order-to-trade ratios in the session so far."""

    member: str
    by_number: int
    by_volume: int


class MonthlyPresence(EventStruct, tag="monthly_presence"):
    """`month` is its first day, and `failed_months` counts those in a row up to it."""

    member: str
    role: AgreementRole
    month: dt.date
    percent: int
    met: bool
    failed_months: int


class MidpointShare(EventStruct, tag="midpoint_share"):
    """Midpoint trades as a percentage of all the volume, in this session and over twelve months."""

    today: int
    percent: int
    cap: int
    suspended: bool


class Liquidity(EventStruct, tag="liquidity"):
    """A share's five measures (5/2020 §8.3), and the mode, band and average daily turnover that they imply."""

    since: dt.date
    sessions: int
    daily_turnover: int
    daily_trades: int
    spread: int | None
    rotation: int | None
    frequency: int
    mode: Mode
    implied_mode: Mode
    implied_band: int
    implied_adt: int


Answer = Passed | frequent.Received | Due | Done | Rejected
Frequent = frequent.Accepted | frequent.Modified | frequent.Cancelled | frequent.Trade
OrderEvent = Frequent | Restated | Activated | Deactivated | Reported | Consented | Corrected
DayEvent = (
    Listed | Delisted | Opened | Reopened | Phase | Ranges | frequent.Indicative | AuctionEnded | Close | NavReported
)
Figure = Day | Totals | Otr | Presence | LiveOtr | LivePresence | MonthlyPresence | MidpointShare | Liquidity
Case = Alert | Finding | RegulatorNotice
AnyEvent = Answer | OrderEvent | DayEvent | Figure | Case | Book | Notice | ActionChanged | Provider | Recounted
"""Every definition, for msgspec. `Event` is what a stage holds."""


def done(command: Command) -> Done:
    return Done(command.seq, command.at, getattr(command, "symbol", None), name_of(command))


def rejected(command: Command, refusal: Refusal) -> Rejected:
    symbol, member, id = (getattr(command, name, None) for name in ("symbol", "member", "id"))
    return Rejected(
        command.seq, command.at, symbol, member, id, refusal.reason, refusal.rule, refusal.text, name_of(command)
    )
