"""An auction's price (5/2020 §6.2.4.1) and its allocation (§6.2.5)."""

from typing import final

from mypy_extensions import mypyc_attr

from corro_book.book import Book, Order, Side
from corro_book.pro_rata import share_out
from corro_book.ranges import PriceRanges


@final
@mypyc_attr(acyclic=True)
class Candidate:
    def __init__(self, price: int, demand: int, supply: int) -> None:
        self.price = self.demand = self.supply = self.volume = self.surplus = 0
        self.take(price, demand, supply)

    def take(self, price: int, demand: int, supply: int) -> None:
        self.price = price
        self.demand = demand
        self.supply = supply
        self.volume = min(demand, supply)
        self.surplus = demand - supply  # of buyers, if positive


class Pricing:
    """`step` is the one that left a single price. With no price, all three are 0."""

    def __init__(self, price: int, volume: int, step: int) -> None:
        self.price = price
        self.volume = volume
        self.step = step


def choose_price(candidates: list[Candidate], anchor: int) -> Pricing:
    """The four steps, over candidates in rising order."""
    survivors = steps(candidates)
    for index, kept in enumerate(survivors):
        if len(kept) == 1:
            return Pricing(kept[0].price, kept[0].volume, index + 1)
    if not survivors[-1]:
        return Pricing(0, 0, 0)
    low, high = survivors[-1]
    return Pricing(nearest_to_anchor(low.price, high.price, anchor), low.volume, 4)


def steps(candidates: list[Candidate]) -> list[list[Candidate]]:
    """What each of the first three steps leaves."""
    first = most_volume(candidates)
    second = least_imbalance(first)
    return [first, second, market_pressure(second)]


def most_volume(candidates: list[Candidate]) -> list[Candidate]:
    """Step 1: the prices that trade the most, if that is anything."""
    most = 1
    for each in candidates:
        most = max(most, each.volume)
    return [each for each in candidates if each.volume == most]


def least_imbalance(candidates: list[Candidate]) -> list[Candidate]:
    """Step 2: of those, the ones that leave the least over."""
    least = abs(candidates[0].surplus) if candidates else 0
    for each in candidates:
        least = min(least, abs(each.surplus))
    return [each for each in candidates if abs(each.surplus) == least]


def market_pressure(candidates: list[Candidate]) -> list[Candidate]:
    """Step 3: the highest with buyers left over and the lowest with sellers left over; with neither, the two ends."""
    with_buyers = [each for each in candidates if each.surplus > 0]
    with_sellers = [each for each in candidates if each.surplus < 0]
    return with_buyers[-1:] + with_sellers[:1] or candidates[:1] + candidates[1:][-1:]


def nearest_to_anchor(low: int, high: int, anchor: int) -> int:
    """Step 4: the anchor if it lies between the two, else the nearer of them."""
    return min(max(anchor, low), high)


def candidates(book: Book, ranges: PriceRanges, least: int, most: int, every: bool = True) -> list[Candidate]:
    """Demand and supply at each candidate price from `least` to `most`, rising.

    Without `every`, only from the last price with buyers left over to the first with sellers left over: any other
    trades no more than one of those and leaves no less over, so the four steps never choose it.
    """
    bids, asks = book.bids.levels, book.asks.levels
    bid, ask = book.bids.position(least), len(asks) - 1
    demand, supply = book.bids.unpriced.volume, book.asks.unpriced.volume
    anchor = ranges.anchor() if demand and supply else 0
    for index in range(bid, len(bids)):
        demand += bids[index].volume
    found: list[Candidate] = []
    previous = max(least - 1, 0)
    while True:
        price = anchor if anchor > previous else most + 1
        if bid < len(bids):
            price = min(price, min(bids[bid].price, ranges.high))
        if ask >= 0:
            price = min(price, max(asks[ask].price, ranges.low))
        if not previous < price <= most:
            return found
        while ask >= 0 and asks[ask].price <= price:
            supply += asks[ask].volume
            ask -= 1
        if every or demand <= supply or not found:
            found.append(Candidate(price, demand, supply))
        else:
            found[0].take(price, demand, supply)
        if not every and demand < supply:
            return found
        while bid < len(bids) and bids[bid].price <= price:
            demand -= bids[bid].volume
            bid += 1
        previous = price


def crossing(book: Book, ranges: PriceRanges) -> tuple[int, int]:
    """The least and the greatest price at which anything could trade. The first is higher if there is none."""
    least, most = ranges.low, ranges.high
    if not book.asks.unpriced.volume:
        least = max(least, book.asks.levels[-1].price) if book.asks.levels else most + 1
    if not book.bids.unpriced.volume:
        most = min(most, book.bids.levels[-1].price) if book.bids.levels else least - 1
    return least, most


def indicative(book: Book, ranges: PriceRanges) -> Pricing:
    """The price and volume if the auction ended now (§6.2.1)."""
    least, most = crossing(book, ranges)
    if least > most:
        return Pricing(0, 0, 0)
    return choose_price(candidates(book, ranges, least, most, False), ranges.anchor())


def is_uncovered(book: Book, volume: int) -> bool:
    """§6.2.4.2: unpriced orders would be left over, or limits would still cross."""
    if book.bids.is_empty() or book.asks.is_empty():
        return False
    if max(book.bids.unpriced.volume, book.asks.unpriced.volume) > volume:
        return True
    return stays_crossed(book, volume)


def stays_crossed(book: Book, volume: int) -> bool:
    """Whether a buy limit would remain at or above a sell limit, once this much has traded."""
    return 0 < _best_limit_left(book.asks, volume) <= _best_limit_left(book.bids, volume)


def _best_limit_left(side: Side, volume: int) -> int:
    volume -= side.unpriced.volume
    for level in reversed(side.levels):
        volume -= level.volume
        if volume < 0:
            return level.price
    return 0


def allocate(side: Side, volume: int, pro_rata_lot: int = 0) -> dict[Order, int]:
    """Each order's share, in the order first served: at one price, shown parts, then reserves, then unseen volume."""
    shares: dict[Order, int] = {}
    for level in side.by_priority():
        if not volume:
            break
        seen = [order for order in level.orders() if not order.unseen]
        unseen = [order for order in level.orders() if order.unseen]
        for orders, claims in (
            (seen, [order.shown for order in seen]),
            (seen, [order.open - order.shown for order in seen]),
            (unseen, [order.open for order in unseen]),
        ):
            due = share_out(claims, volume, pro_rata_lot) if pro_rata_lot else claims
            for index, order in enumerate(orders):
                quantity = min(due[index], volume)
                if quantity:
                    shares[order] = shares.get(order, 0) + quantity
                    volume -= quantity
    return shares


def pair_off(buys: dict[Order, int], sells: dict[Order, int]) -> list[tuple[Order, Order, int]]:
    pairs = []
    sellers = list(sells)
    index = taken = 0
    for buy, wanted in buys.items():
        while wanted:
            sell = sellers[index]
            quantity = min(wanted, sells[sell] - taken)
            pairs.append((buy, sell, quantity))
            wanted -= quantity
            taken += quantity
            if taken == sells[sell]:
                index, taken = index + 1, 0
    return pairs
