"""What an incoming order meets in continuous trading, and at which price (5/2020 §6.3)."""

from corro_book.book import Order, Side
from corro_book.ranges import PriceRanges


def first_met(incoming: Order, opposite: Side) -> Order | None:
    return opposite.unpriced.first or opposite.best_met_by(incoming)


def trade_price(incoming: Order, resting: Order, opposite: Side, ranges: PriceRanges) -> int:
    """The resting limit. Against a market order: the best of the anchor and the limits that it goes ahead of."""
    if resting.price:
        return resting.price
    prices = [ranges.anchor()]
    if incoming.price:
        prices.append(incoming.price)
    best = opposite.best_met_by(incoming)
    if best is not None:
        prices.append(best.price)
    return min(prices) if incoming.buy else max(prices)


def can_trade(incoming: Order, quantity: int, opposite: Side, ranges: PriceRanges) -> bool:
    """Whether this much would trade at once, without breaking a range (§6.3.3)."""
    market = opposite.unpriced.first
    if market is not None:
        if ranges.is_breach(trade_price(incoming, market, opposite, ranges)):
            return False
        quantity -= opposite.unpriced.volume
    for level in reversed(opposite.levels):
        if quantity <= 0 or not incoming.accepts(level.price):
            break
        volume = sum([resting.open for resting in level.orders() if not incoming.passes_over(resting)])
        if volume and ranges.is_breach(level.price):
            break
        quantity -= volume
    return quantity <= 0
