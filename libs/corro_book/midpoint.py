"""The unseen book of midpoint orders (5/2020 §7.3)."""

from corro_book.book import Book, Order
from corro_book.ranges import PriceRanges


def midpoint_price(book: Book, ranges: PriceRanges) -> int:
    """The exact mean of the best shown limits, if it is strictly inside the static range; else 0."""
    bid, ask = book.bids.best_shown(), book.asks.best_shown()
    if not bid or not ask or (bid + ask) % 2:
        return 0
    price = (bid + ask) // 2
    return 0 if ranges.at_static_limit(price) else price


class MidpointBook:
    def __init__(self) -> None:
        self.buys: dict[int, Order] = {}
        self.sells: dict[int, Order] = {}
        self.settled_at = 0  # nothing can trade at this price until an order is added

    def add(self, order: Order) -> None:
        (self.buys if order.buy else self.sells)[order.number] = order
        self.settled_at = 0

    def remove(self, order: Order) -> None:
        (self.buys if order.buy else self.sells).pop(order.number, None)

    def first(self, buy: bool, price: int) -> Order | None:
        """§7.3.4: the largest open quantity, then the oldest."""
        best: Order | None = None
        for order in (self.buys if buy else self.sells).values():
            if order.accepts(price) and (
                best is None or order.open > best.open or (order.open == best.open and order.time < best.time)
            ):
                best = order
        return best
