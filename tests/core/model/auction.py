"""An auction's price and allocation, by counting the whole book at every candidate."""

from itertools import groupby

from .book import OTHER, queue
from .options import pro_rata


def find_price(orders, low, high, anchor):
    """The price and its volume, or (None, 0)."""
    buys, sells = queue(orders, "buy"), queue(orders, "sell")
    candidates = {min(o.price, high) for o in buys if o.price is not None and o.price >= low}
    candidates |= {max(o.price, low) for o in sells if o.price is not None and o.price <= high}
    if any(o.price is None for o in buys) and any(o.price is None for o in sells):
        candidates.add(anchor)

    def wanted(side, price):
        return sum(o.open for o in side if o.accepts(price))

    volume = {p: min(wanted(buys, p), wanted(sells, p)) for p in candidates}
    most = max(volume.values(), default=0)
    if not most:
        return None, 0
    surplus = {p: wanted(buys, p) - wanted(sells, p) for p in candidates if volume[p] == most}
    least = min(map(abs, surplus.values()))
    kept = [p for p in surplus if abs(surplus[p]) == least]
    buyers_left = [p for p in kept if surplus[p] > 0]
    sellers_left = [p for p in kept if surplus[p] < 0]
    if buyers_left == kept:
        return max(kept), most
    if sellers_left == kept:
        return min(kept), most
    lower, upper = sorted((max(buyers_left), min(sellers_left))) if least else (min(kept), max(kept))
    return min(max(anchor, lower), upper), most


def allocate(orders, side, volume, pro_rata_lot=None):
    """What each order of a side gets, in the order in which they are first served."""
    parts = []
    for order in queue(orders, side):
        parts.append((order.rank, 0, order.time, order.shown, order))
        parts.append((order.rank, 2 if order.hidden else 1, order.time, order.open - order.shown, order))
    served = {}
    for _, tier in groupby(sorted(parts, key=lambda part: part[:3]), lambda part: part[:2]):
        *_, sizes, owners = zip(*tier, strict=True)
        for size, order in zip(pro_rata(sizes, volume, pro_rata_lot) if pro_rata_lot else sizes, owners, strict=True):
            if given := min(size, volume):
                served[order] = served.get(order, 0) + given
                volume -= given
    return served


def pair_off(orders, volume, pro_rata_lot):
    buys, sells = (allocate(orders, side, volume, pro_rata_lot) for side in ("buy", "sell"))
    pairs = []
    for buy in buys:
        for sell in sells:
            if quantity := min(buys[buy], sells[sell]):
                pairs.append((buy, sell, quantity))
                buys[buy] -= quantity
                sells[sell] -= quantity
    return pairs


def is_uncovered(orders, volume):
    for side in OTHER:
        if sum(o.open for o in queue(orders, side) if o.price is None) > volume and queue(orders, OTHER[side]):
            return True
    return stays_crossed(orders, volume)


def stays_crossed(orders, volume):
    left = {}
    for side in OTHER:
        served = allocate(orders, side, volume)
        left[side] = [o.price for o in queue(orders, side) if o.price is not None and o.open > served.get(o, 0)]
    return any(buy >= sell for buy in left["buy"] for sell in left["sell"])
