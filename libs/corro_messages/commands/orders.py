"""Orders, and what a fund's manager does about them."""

import datetime as dt

from corro_messages.commands.envelope import Command
from corro_messages.fields import (
    Amount,
    Capacity,
    Execution,
    Name,
    Note,
    OrderType,
    Price,
    Quantity,
    SelfTrade,
    ShortCode,
    Side,
)


class Order(Command, tag="order"):
    """Risk sets two fields for a member with a daily limit, once it has an order whose value no limit bounds.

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
    allowance: Amount | None = None
    valued_at: Amount | None = None


class Modify(Command, tag="modify"):
    symbol: Name
    member: Name
    id: Name
    quantity: Quantity | None = None
    price: Price | None = None
    confirmed: bool = False
    allowance: Amount | None = None
    valued_at: Amount | None = None


class Cancel(Command, tag="cancel"):
    symbol: Name
    member: Name
    id: Name


class CancelAll(Command, tag="cancel_all"):
    """Cancels a member's book and midpoint orders: all, or those that fit every filter given."""

    member: Name
    symbol: Name | None = None
    side: Side | None = None
    quotes: bool = False
    connection: Name | None = None


class Show(Command, tag="show"):
    symbol: Name


class Nav(Command, tag="nav"):
    symbol: Name
    date: dt.date
    price: Price
    confirmed: bool = False


class CorrectNav(Command, tag="correct_nav"):
    """Corrects a NAV that was reported wrongly, and amends the trades that it priced."""

    symbol: Name
    date: dt.date
    price: Price
    confirmed: bool = False
    note: Note | None = None


class Refuse(Command, tag="refuse"):
    """A hedge fund's manager turns down a waiting `nav` order (5/2016 §8.3)."""

    symbol: Name
    member: Name
    id: Name
    note: Note | None = None
