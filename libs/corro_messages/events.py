"""Events: what the stages decided, in integers. They name members and hidden orders, so they are never public."""

import datetime as dt
from typing import Literal

from msgspec import Struct

from corro_messages.commands import AnyCommand, Command, Listing, Order, Refusal, Report, name_of
from corro_messages.fields import AgreementRole, CancelReason, PhaseName, Side, TradeKind

FUND = "FUND"
"""The counterparty of every `nav` order."""


class Event(Struct, tag_field="event", gc=False, omit_defaults=True):
    """`seq` is the number of the command that caused it, or before which it fell due."""

    seq: int
    at: int
    symbol: str | None


class Passed(Event, tag="passed"):
    """A command on its way to a later stage."""

    command: AnyCommand


class Received(Event, tag="received"):
    """A live command. The events after it with its `seq` are its outcome; those before it fell due."""

    command: AnyCommand


class Due(Event, tag="due"):
    """From one of several matching services: its events so far with this `seq` fell due before the command."""


class Done(Event, tag="done"):
    """The answer to a command that has no event of its own."""

    do: str


class Rejected(Event, tag="rejected"):
    member: str | None
    id: str | None
    reason: str
    rule: str | None
    text: str
    do: str


# An order's life. Its `number` is the sequence number of the command that entered it.


class Accepted(Event, tag="accepted"):
    order: Order


class Modified(Event, tag="modified"):
    member: str
    id: str
    number: int
    quantity: int
    open: int
    price: int | None
    kept_priority: bool


class Restated(Event, tag="restated"):
    """The venue gave a market-to-limit order its limit, or changed what an iceberg shows."""

    member: str
    id: str
    number: int
    price: int
    shown: int
    reserve: int


class Cancelled(Event, tag="cancelled"):
    member: str
    id: str
    number: int
    quantity: int
    reason: CancelReason


class Trade(Event, tag="trade"):
    trade_id: str
    kind: TradeKind
    price: int
    quantity: int
    buyer: str
    buy_id: str | None
    buy_number: int
    seller: str
    sell_id: str | None
    sell_number: int
    aggressor: Side | None = None
    fee: int | None = None


class Reported(Event, tag="reported"):
    """A report now waits for its counterparty or for supervision."""

    report: Report
    price: int
    awaits: Literal["confirmation", "authorisation"]


# An instrument's day


class Listed(Event, tag="listed"):
    """An instrument's terms, when it is listed and whenever they change."""

    terms: Listing
    rulebook: str


class Delisted(Event, tag="delisted"):
    pass


class Opened(Event, tag="opened"):
    """A session starts, even for a halted instrument."""

    date: dt.date
    reference_price: int


class Phase(Event, tag="phase"):
    """`until` is the phase's end by the timetable, without the random end."""

    phase: PhaseName
    until: int | None = None
    breach: Literal["static", "dynamic"] | None = None


class Ranges(Event, tag="ranges"):
    reference_price: int
    static_price: int
    static_low: int
    static_high: int


class Indicative(Event, tag="indicative"):
    price: int | None
    quantity: int


class AuctionEnded(Event, tag="auction"):
    """`candidates` are (price, demand, supply), and `step` is the one of 5/2020 §6.2.4.1 that left one price."""

    phase: PhaseName
    outcome: Literal["allocated", "no_price", "static_limit", "dynamic_range", "uncovered"]
    price: int | None
    quantity: int
    step: int
    anchor: int
    candidates: list[tuple[int, int, int]]


class Close(Event, tag="close"):
    price: int
    basis: Literal["auction", "last_shares", "reference", "nav"]


class NavReported(Event, tag="nav"):
    date: dt.date
    price: int


Levels = list[tuple[int | None, int]]


class Book(Event, tag="book"):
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


class Otr(Event, tag="otr"):
    member: str
    by_number: int
    by_volume: int


class Presence(Event, tag="presence"):
    member: str
    role: AgreementRole
    percent: int
    met: bool


class Day(Event, tag="day"):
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


AnyEvent = (
    Passed
    | Received
    | Due
    | Done
    | Rejected
    | Accepted
    | Modified
    | Restated
    | Cancelled
    | Trade
    | Reported
    | Listed
    | Delisted
    | Opened
    | Phase
    | Ranges
    | Indicative
    | AuctionEnded
    | Close
    | NavReported
    | Book
    | Otr
    | Presence
    | Day
)


def done(command: Command) -> Done:
    return Done(command.seq, command.at, getattr(command, "symbol", None), name_of(command))


def rejected(command: Command, refusal: Refusal) -> Rejected:
    symbol, member, id = (getattr(command, name, None) for name in ("symbol", "member", "id"))
    return Rejected(
        command.seq, command.at, symbol, member, id, refusal.reason, refusal.rule, refusal.text, name_of(command)
    )
