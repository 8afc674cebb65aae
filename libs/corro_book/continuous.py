"""What an incoming order meets in continuous trading, and at which price (5/2020 §6.3)."""

from corro_book.book import Level, Order, Side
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


def peers(incoming: Order, first: Order) -> list[Order]:
    """Those that share in a pro-rata allocation with `first`: at its price, and shown or unseen as it is."""
    assert first.level is not None
    return [each for each in first.level.orders() if each.unseen == first.unseen and not incoming.passes_over(each)]


def can_trade(incoming: Order, quantity: int, opposite: Side, ranges: PriceRanges, only_price: int) -> bool:
    """Whether this much would trade at once, without breaking a range (§6.3.3), or else at the `only_price`."""
    for index in range(len(opposite.levels), -1, -1):
        level = opposite.unpriced if index == len(opposite.levels) else opposite.levels[index]
        first = level.first
        if first is None:
            continue
        price = only_price or trade_price(incoming, first, opposite, ranges)
        if quantity <= 0 or not incoming.accepts(price) or not first.accepts(price):
            break
        volume, is_barred = _within_reach(incoming, level, ranges.security.pro_rata)
        if volume and not only_price and ranges.is_breach(price):
            break
        quantity -= volume
        if is_barred:
            break
    return quantity <= 0


def _within_reach(incoming: Order, level: Level, pro_rata: bool) -> tuple[int, bool]:
    """What could trade at one level, and whether self-trade prevention would then end the incoming order."""
    met, options = [each for each in level.orders() if not incoming.passes_over(each)], incoming.options
    own = [each for each in met if incoming.is_own(each, options.by_client)] if options and options.prevention else []
    if not own or options is None or options.prevention == "cancel_resting":
        return sum([each.open for each in met]) - sum([each.open for each in own]), False
    ahead = [each for each in met[: met.index(own[0])] if not pro_rata or each.unseen != own[0].unseen]
    # An iceberg's next peak goes behind a shown order, and ahead of an unseen one.
    return sum([each.open if own[0].unseen else each.shown for each in ahead]), True
