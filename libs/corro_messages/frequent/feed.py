"""The feed's updates, each member's own reports, and what a FIX session has told of an order."""

from msgspec import Struct

from corro_messages import events
from corro_messages.commands import AnyCommand, Report
from corro_messages.envelope import EventStruct
from corro_messages.fields import BookSide, Flag, Side, TradeKind
from corro_messages.frequent.commands import Order
from corro_messages.frequent.events import Indicative


class Depth(EventStruct, tag="depth"):
    """The new quantity at each price that changed; 0 removes the level."""

    changes: list[tuple[BookSide, int | None, int]]


class Print(EventStruct, tag="print"):
    """A trade without its parties. `traded_at` is given when it is published late, cancelled or amended."""

    trade_id: str
    kind: TradeKind
    price: int
    quantity: int
    flags: tuple[Flag, ...] = ()
    traded_at: int | None = None
    transaction_id: str | None = None
    isin: str | None = None
    mic: str | None = None
    currency: str | None = None


AnyPublic = (
    Depth
    | Print
    | events.SecretNotice
    | events.Listed
    | events.Delisted
    | events.Opened
    | events.Phase
    | events.Ranges
    | Indicative
    | events.Close
    | events.NavReported
    | events.Day
    | events.Reopened
    | events.Totals
    | events.Notice
    | events.ActionChanged
)


class Update(Struct, gc=False):
    """`number` counts an instrument's updates from 1, without gaps. Venue-wide ones have a count of their own."""

    number: int
    event: AnyPublic


class MemberReport(Struct, gc=False):
    """An event as one member is told of it, with the state of its order afterwards. `number` counts from 1.

    `request` is the member's own FIX command that the event answers. An `Accepted` holds its own. `order` is the
    order as it was entered, and `price` and `quantity` are those that it has now. It may be `waiting` outside the book.
    """

    member: str
    number: int
    event: events.AnyEvent
    side: Side | None = None
    open: int = 0
    filled: int = 0
    value: int = 0
    request: AnyCommand | None = None
    order: Order | None = None
    price: int | None = None
    quantity: int = 0
    waiting: bool = False


class OrderState(Struct, gc=False, omit_defaults=True):
    """An order, or an off-book report, as a FIX session last told of it. `name` is its latest ClOrdID.

    FIX takes a corrected trade out of an order's totals, and the book does not: `undone` is the difference.
    """

    entry: Order | Report
    name: str
    quantity: int
    price: int | None = None
    status: str = "0"
    open: int = 0
    filled: int = 0
    value: int = 0
    undone: int = 0
    undone_value: int = 0
    waiting: bool = False
