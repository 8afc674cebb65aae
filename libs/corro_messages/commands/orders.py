"""The rarer commands on orders, and what a fund's manager does about them."""

import datetime as dt

from corro_messages.envelope import CommandStruct
from corro_messages.fields import (
    Name,
    Note,
    Price,
    Side,
)


class CancelAll(CommandStruct, tag="cancel_all"):
    """Cancels a member's book and midpoint orders: all, or those that fit every filter given."""

    member: Name
    symbol: Name | None = None
    side: Side | None = None
    quotes: bool = False
    connection: Name | None = None


class Show(CommandStruct, tag="show"):
    symbol: Name


class Nav(CommandStruct, tag="nav"):
    symbol: Name
    date: dt.date
    price: Price
    confirmed: bool = False


class CorrectNav(CommandStruct, tag="correct_nav"):
    """Corrects a NAV that was reported wrongly, and amends the trades that it priced."""

    symbol: Name
    date: dt.date
    price: Price
    confirmed: bool = False
    note: Note | None = None


class Refuse(CommandStruct, tag="refuse"):
    """A hedge fund's manager turns down a waiting `nav` order (5/2016 §8.3)."""

    symbol: Name
    member: Name
    id: Name
    note: Note | None = None
