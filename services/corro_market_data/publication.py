"""A trade's flags, and when it is published (Regulation 2017/587; 5/2020 §7.1.2; 5/2016 §7.4)."""

from typing import Final

from corro_market_data.state import Held, Terms
from corro_messages import stored
from corro_messages.commands import Order
from corro_messages.feed import Print
from corro_messages.fields import Flag
from corro_messages.units import MINUTE, millionths
from corro_reference.calendar import ONE_DAY
from corro_reference.register import MIDNIGHT, Register
from corro_reference.security import rules_of

ALGORITHMIC: Final = 1
ASKS_TO_DEFER: Final = 2
OWN_ACCOUNT: Final = 4
DEFERRABLE: Final = ASKS_TO_DEFER | OWN_ACCOUNT  # either side may bring either
HOUR: Final = 60 * MINUTE

FLAGS: Final[dict[str, tuple[Flag, ...]]] = {
    "midpoint": ("RFPT",),
    "vwap": ("BENC", "PRIC"),
    "option": ("NPFT", "PRIC"),
    "special": ("PRIC",),
    "authorised": ("NPFT", "PRIC"),
    "nav": ("BENC",),
}


def marks_of(order: Order) -> int:
    marks = ALGORITHMIC if order.algorithmic else 0
    if order.type == "midpoint":
        marks |= (ASKS_TO_DEFER if order.defer else 0) | (OWN_ACCOUNT if order.capacity == "DEAL" else 0)
    return marks


def hold(trade: Print, may_defer: bool, terms: Terms, register: Register) -> Held | None:
    """None if the trade is to be published at once."""
    rulebook, calendar = register.state.rulebooks[terms.rulebook], register.calendar
    made, special, deferral = trade.traded_at or trade.at, rulebook.special, rulebook.deferral
    today = calendar.date_at(made)
    tomorrow = calendar.next_session(today)
    if trade.kind in ("special", "authorised") and special is not None and special.published_next_session_at:
        due = calendar.instant(tomorrow, special.published_next_session_at)
        return Held(stored.replace(trade, traded_at=made), due)
    if not may_defer or deferral is None or trade.kind not in deferral.kinds:
        return None
    row = [row for row in deferral.sizes if millionths(row[0]) <= terms.adt][-1]
    steps = len([least for least in row[1:] if millionths(least) <= trade.price * trade.quantity])
    if not steps:
        return None
    late = stored.replace(trade, flags=(*trade.flags, "LRGS"), traded_at=made)
    if steps < 3:
        return Held(late, made + steps * HOUR)
    hour = rules_of(terms.mode, rulebook).last_hour()
    close = calendar.instant(today, register.hour_on(today, hour, rulebook))
    day = tomorrow if terms.adt < millionths(deferral.next_day_below) else today
    if day == today and made >= close - 2 * HOUR:
        return Held(late, calendar.instant(tomorrow, deferral.next_morning))
    return Held(late, calendar.instant(day + ONE_DAY, MIDNIGHT), day)
