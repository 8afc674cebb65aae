"""Where live orders stand in their queues."""

from corro_book.book import Level, Order
from corro_matching.instrument import Instrument


def standing(instrument: Instrument, member: str | None) -> list[tuple[Order, int]]:
    """Each live order, as they were entered, with the quantity that would trade before it at its price.

    That is 0 for one that waits outside the book.
    """
    orders = instrument.orders() if member is None else instrument.orders_of(member)
    ahead: dict[int, int] = {}
    for order in orders:
        if order.number not in ahead and (level := (order if order.open else order.tranche or order).level) is not None:
            _count(level, instrument.in_auction, ahead)
    if any(order.midpoint for order in orders):
        for side in (instrument.midpoints.buys, instrument.midpoints.sells):
            total = 0
            for order in sorted(side.values(), key=_by_size_and_time):
                ahead[order.number], total = total, total + order.open
    return [(order, ahead.get(order.number, 0)) for order in orders]


def _count(level: Level, in_auction: bool, ahead: dict[int, int]) -> None:
    """An iceberg's next peak goes behind shown orders, and still before unseen ones (5/2020 §6.3.4)."""
    shown = whole = 0
    for order in level.orders():
        ahead.setdefault(order.number, whole if order.unseen or in_auction else shown)
        shown, whole = shown + order.shown, whole + order.open


def _by_size_and_time(order: Order) -> tuple[int, int]:
    return -order.open, order.time
