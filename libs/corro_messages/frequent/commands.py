"""A member's commands on one order, and any command's record in the log."""

import datetime as dt

from msgspec import Struct

from corro_messages.envelope import CommandStruct
from corro_messages.fields import (
    Amount,
    Capacity,
    Execution,
    Name,
    OrderType,
    Price,
    Quantity,
    SelfTrade,
    SelfTradeBy,
    ShortCode,
    Side,
    Time,
)


class Order(CommandStruct, tag="order"):
    """For a member with a daily limit, risk sets `daily_value`: how much of that is used, with this order.

    It sets two more fields once the member has an order whose value no limit bounds.
    `valued_at` is the price at which such an order was counted. `allowance` is how much more all of them may come to be
    worth in any one instrument.
    """

    symbol: Name
    member: Name
    id: Name
    side: Side
    quantity: Quantity
    type: OrderType = "limit"
    price: Price | None = None
    valid_until: dt.date | None = None
    execution: Execution | None = None
    min_quantity: Quantity | None = None
    peak: Quantity | None = None
    hidden: bool = False
    block_quantity: Quantity | None = None
    cross_hidden: bool = False
    retail: bool = False
    retail_liquidity: bool = False
    self_trade: SelfTrade | None = None
    confirmed: bool = False
    first_subscription: bool | None = None
    quote: bool = False
    capacity: Capacity | None = None
    client: ShortCode | None = None
    investment_decision: ShortCode | None = None
    execution_decision: ShortCode | None = None
    algorithmic: bool = False
    defer: bool = False
    direct_access: bool = False
    post_only: bool = False
    stop_price: Price | None = None
    expire_time: Time | None = None
    good_till_cancelled: bool = False
    self_trade_by: SelfTradeBy | None = None
    allowance: Amount | None = None
    valued_at: Amount | None = None
    daily_value: Amount | None = None


class Modify(CommandStruct, tag="modify"):
    """A `valued_at` of 0 says that risk does not know the order, and has counted nothing for it."""

    symbol: Name
    member: Name
    id: Name
    quantity: Quantity | None = None
    price: Price | None = None
    confirmed: bool = False
    allowance: Amount | None = None
    valued_at: Amount | None = None
    daily_value: Amount | None = None


class Cancel(CommandStruct, tag="cancel"):
    symbol: Name
    member: Name
    id: Name


class Record(Struct, gc=False):
    """A command in the log: `body` is its JSON, and `link` the SHA-256 of the previous link and that body."""

    command: CommandStruct
    body: bytes
    link: bytes
