"""The events of an order's life."""

from corro_messages.commands import AnyCommand
from corro_messages.envelope import EventStruct
from corro_messages.fields import CancelReason, Side, TradeKind
from corro_messages.frequent.commands import Order


class Received(EventStruct, tag="received"):
    """A live command. The events after it with its `seq` are its outcome; those before it fell due."""

    command: AnyCommand


# An order's life. Its `number` is the sequence number of the command that entered it.


class Accepted(EventStruct, tag="accepted"):
    order: Order


class Modified(EventStruct, tag="modified"):
    member: str
    id: str
    number: int
    quantity: int
    open: int
    price: int | None
    kept_priority: bool


class Cancelled(EventStruct, tag="cancelled"):
    member: str
    id: str
    number: int
    quantity: int
    reason: CancelReason


class Trade(EventStruct, tag="trade"):
    """`defer` marks a reported trade whose parties may ask for late publication, and did.

    Its `clients` are the buyer's and the seller's: a short code, `UNNAMED_CLIENT`, or null for the member itself.
    """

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
    defer: bool = False
    clients: tuple[int | None, int | None] | None = None


class Indicative(EventStruct, tag="indicative"):
    price: int | None
    quantity: int
