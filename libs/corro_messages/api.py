"""What `/v1` answers and streams. The server, its OpenAPI document and the client all use these classes."""

import datetime as dt
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, Generic, Literal, TypeVar, Union

from msgspec import Meta, Struct

from corro_messages import fields, public
from corro_messages.fields import Capacity, Kind, Mode, Name, OrderType, PhaseName, Role, Side, TradeKind

Item = TypeVar("Item")
MAX_UPLOAD_BYTES = 3 << 20
MAX_SHORT_CODES = 500
Status = Literal["open", "filled", "cancelled"]


class Refusal(Struct, frozen=True):
    """Why a request was refused. `rule` is the circular's section, where one applies."""

    reason: str
    rule: str | None
    text: str


class Page(Struct, Generic[Item], frozen=True):
    """Where `next` is not null, send it as `after` to get more."""

    items: list[Item]
    next: int | None


class Order(Struct, frozen=True, omit_defaults=True):
    """An order as it stands. `number` is its permanent id in the venue, and `value` the worth of its fills."""

    number: int
    at: dt.datetime
    symbol: str
    member: str
    id: str
    side: Side
    type: OrderType
    price: Decimal | None
    quantity: int
    open: int
    filled: int
    value: Decimal
    status: Status
    cancel_reason: str | None = None
    valid_until: dt.date | None = None
    execution: fields.Execution | None = None
    min_quantity: int | None = None
    peak: int | None = None
    hidden: bool = False
    block_quantity: int | None = None
    retail: bool = False
    retail_liquidity: bool = False
    quote: bool = False
    capacity: Capacity | None = None
    client: int | None = None
    investment_decision: int | None = None
    execution_decision: int | None = None
    algorithmic: bool = False
    direct_access: bool = False
    post_only: bool = False
    stop_price: Decimal | None = None
    expire_time: dt.datetime | None = None
    good_till_cancelled: bool = False
    self_trade: fields.SelfTrade | None = None
    self_trade_by: fields.SelfTradeBy | None = None
    waiting: bool = False


class Fill(public.Event, tag="fill", frozen=True):
    """A member's side of a trade. The book is anonymous, so only other trades name the `counterparty`."""

    trade_id: str
    kind: TradeKind
    id: str | None
    side: Side
    price: Decimal
    quantity: int
    counterparty: str | None = None
    fee: Decimal | None = None
    transaction_id: str | None = None


class FillConsent(public.Event, tag="fill_consent", frozen=True):
    """A party, you if it is your `own`, consents to give a trade these terms; to cancel it if `quantity` is 0.

    If it has `declined`, the trade stays as it is, and earlier consents have lapsed. The `old_` terms are the
    trade's as it stands, and `side` is yours in it.
    """

    trade_id: str
    own: bool
    price: Decimal
    quantity: int
    agreed: bool
    declined: bool = False
    side: Side | None = None
    traded_at: dt.datetime | None = None
    old_price: Decimal | None = None
    old_quantity: int | None = None


class TradeRecord(public.Trade, tag="trade", frozen=True):
    """A trade as it stands, with the quantity 0 if it was cancelled."""

    correction: Literal["amended", "cancelled"] | None = None
    transaction_id: str | None = None


class FillCorrected(public.Event, tag="fill_corrected", frozen=True):
    """A fill now has this price and quantity; 0 if it was cancelled. Its order stays as it is."""

    trade_id: str
    id: str | None
    side: Side
    price: Decimal
    quantity: int
    old_price: Decimal
    old_quantity: int
    fee: Decimal | None = None
    transaction_id: str | None = None


class Repriced(public.Event, tag="restated", frozen=True):
    """A market-to-limit order got its limit."""

    member: str
    id: str
    price: Decimal


PRIVATE_EVENTS: public.Classes = (*public.VENUE_EVENTS, Repriced)

if TYPE_CHECKING:
    OwnEvent = public.Event
    FeedEvent = public.Event
    SupervisionEvent = public.Event
else:
    OwnEvent = Union[(*PRIVATE_EVENTS, Fill, FillConsent, FillCorrected)]
    FeedEvent = Union[public.FEED_EVENTS]  # noqa: UP007
    SupervisionEvent = Union[public.SUPERVISION_EVENTS]  # noqa: UP007


class Outcome(Struct, frozen=True):
    """What a command did, once the log holds it as record `seq`. `order` is the order that it concerned."""

    seq: int
    at: dt.datetime
    events: list[OwnEvent]
    order: Order | None


class FixSession(Struct, frozen=True):
    """`name` is the member, its SenderSubID and the version. The numbers are the next each way, as last stored."""

    name: str
    member: str
    logged_on: bool
    last_logon: dt.date | None
    next_in: int
    next_out: int


class FixMessage(Struct, frozen=True):
    """`text` runs from MsgType to the last field before CheckSum, with `|` between. It has no password."""

    direction: Literal["in", "out"]
    text: str


class Result(Struct, frozen=True, omit_defaults=True):
    """One command's answer among several: the HTTP status that it would have had alone, and its outcome or refusal.

    On the WebSocket, `replayed` marks the answer that an earlier copy of the request got.
    """

    status: int
    outcome: Outcome | None = None
    refusal: Refusal | None = None
    replayed: bool = False


class Results(Struct, frozen=True):
    results: list[Result]


class Ticker(Struct, frozen=True):
    """An instrument at a glance. The day's figures cover auction and continuous trades; `until` has no random end."""

    symbol: str
    name: str | None
    isin: str | None
    segment: str
    phase: PhaseName
    until: dt.datetime | None
    reference_price: Decimal
    bid: Decimal | None
    ask: Decimal | None
    indicative: tuple[Decimal, int] | None
    last: Decimal | None
    open: Decimal | None
    high: Decimal | None
    low: Decimal | None
    close: Decimal | None
    volume: int
    turnover: Decimal
    trades: int


class Instrument(Struct, frozen=True):
    """All that an order must fit. Each of `ticks` is (from this price, the tick); `features` are the rulebook's."""

    ticker: Ticker
    rulebook: str
    currency: str
    mode: Mode
    kind: Kind
    lot: int
    ticks: list[tuple[Decimal, Decimal]]
    order_types: list[OrderType]
    features: list[str]
    static_range: Decimal
    static_price: Decimal
    static_low: Decimal
    static_high: Decimal
    dynamic_range: Decimal
    dynamic_price: Decimal
    block_size: Decimal
    iceberg_minimum: Decimal
    midpoint_minimum: Decimal
    confirm_from: Decimal | None
    max_quantity: int | None
    max_value: Decimal | None
    max_deviation: Decimal | None
    max_nav_change: Decimal | None = None


class Candle(Struct, frozen=True):
    at: dt.datetime
    open: Decimal
    high: Decimal
    low: Decimal
    close: Decimal
    volume: int
    turnover: Decimal
    trades: int


class Venue(Struct, frozen=True):
    """`speed` is how many of the venue's seconds pass in a real one."""

    now: dt.datetime
    time_zone: str
    speed: float
    test_clock: bool
    demo: bool
    fix: bool = False
    segments: list[str] = []


class Holiday(Struct, frozen=True):
    """One that supervision has `added` can be withdrawn."""

    date: dt.date
    added: bool


class Position(Struct, frozen=True):
    """Today's trades of every kind in one instrument, as corrected. `average_price` is that of the larger side."""

    symbol: str
    bought: int
    sold: int
    net: int
    average_price: Decimal | None
    average_buy_price: Decimal | None
    average_sell_price: Decimal | None


class Positions(Struct, frozen=True):
    """The last two are null for a member with no daily limit."""

    member: str
    positions: list[Position]
    max_daily_value: Decimal | None
    daily_value_left: Decimal | None


class Upload(Struct, frozen=True, forbid_unknown_fields=True):
    """A CSV, xlsx or JSON Lines file. `decimal` is its decimal mark, where a number such as 1.234 leaves that open."""

    kind: Literal["instruments", "members"]
    name: Name
    content: bytes
    decimal: Literal["point", "comma"] | None = None


class Preview(Struct, frozen=True):
    """How a file was read. Nothing has been done: each command is a body for `/v1/supervision/` and its `do`."""

    commands: list[dict[str, Any]]
    notes: list[str]


class ShortCode(Struct, frozen=True, forbid_unknown_fields=True):
    """Whom a member's `code` stands for. A `lei`, a `person` and an `algorithm` have an `identifier`.

    `aggregated` is several clients, and `pending` one yet to be allocated. `client` says that the client decided.
    """

    code: fields.ShortCode
    kind: fields.ShortCodeKind
    identifier: Annotated[str, Meta(max_length=50)] | None = None


class ShortCodes(Struct, frozen=True, forbid_unknown_fields=True):
    codes: Annotated[list[ShortCode], Meta(min_length=1, max_length=MAX_SHORT_CODES)]


class Count(Struct, frozen=True):
    count: int


class Kill(Struct, frozen=True):
    """A kill switch that is pulled: for one `key` or for all, and by the member itself or by supervision."""

    key: str | None
    own: bool


class Member(Struct, frozen=True):
    """`connections` counts its WebSocket and FIX sessions at this gateway."""

    member: str
    role: Role
    lei: str | None
    max_daily_value: Decimal | None
    suspended: bool
    kills: list[Kill] = []
    connections: int = 0


class Key(Struct, frozen=True):
    id: str
    member: str
    revoked: bool


class NewKey(Struct, frozen=True):
    """The venue keeps only the hash of `key`."""

    id: str
    member: str
    role: Role
    key: str


# What the WebSockets send


class Message(Struct, tag_field="type", frozen=True):
    pass


class Snapshot(Message, tag="snapshot", frozen=True):
    """A channel as of its update `number`. The venue-wide channel has no symbol and no book."""

    symbol: str | None
    number: int
    book: public.Book | None


class Update(Message, tag="update", frozen=True):
    """`number` counts each channel's updates without gaps."""

    number: int
    event: FeedEvent


class Tickers(Message, tag="tickers", frozen=True):
    """First every instrument, then those that changed."""

    now: dt.datetime
    tickers: list[Ticker]
    delisted: list[str]


class Welcome(Message, tag="welcome", frozen=True):
    """`last` is the number of the member's newest report."""

    member: str
    role: Role
    last: int


class Report(Message, tag="report", frozen=True):
    """One of a member's own events, and the order as it left it. `number` counts from 1 without gaps."""

    number: int
    event: OwnEvent
    order: Order | None


class Answer(Message, tag="answer", frozen=True):
    ref: Any
    results: list[Result]


class Failure(Message, tag="error", frozen=True):
    refusal: Refusal
