"""Orders in one unsorted list, sorted afresh whenever their priority matters."""

from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction

OTHER = {"buy": "sell", "sell": "buy"}


@dataclass(eq=False)
class Order:
    """A combined block is two of these with one id: its iceberg and its tranche."""

    member: str
    id: str
    side: str
    type: str
    price: Fraction | None
    quantity: int
    entered: date
    valid_until: date | None = None
    filled: int = 0
    time: int = 0
    peak: int | None = None
    peak_left: int = 0
    hidden: bool = False
    combined: bool = False
    tranche: bool = False
    cross_hidden: bool = False
    retail: bool = False
    retail_liquidity: bool = False
    self_trade: str | None = None
    nav: Fraction | None = None
    client: int | None = None
    post_only: bool = False
    self_trade_by: str | None = None
    stop_price: Fraction | None = None  # until a trade reaches it
    execution: str | None = None  # if that names auctions
    expire_time: datetime | None = None
    waits: bool = False
    fate: str | None = None  # why it is cancelled as soon as it is accepted

    @property
    def open(self):
        return self.quantity - self.filled

    @property
    def shown(self):
        if self.hidden:
            return 0
        return min(self.peak_left, self.open) if self.peak else self.open

    @property
    def rank(self):
        if self.price is None:
            return 0, 0
        return 1, -self.price if self.side == "buy" else self.price

    def accepts(self, price):
        if self.price is None:
            return True
        return price <= self.price if self.side == "buy" else price >= self.price

    def fill(self, quantity):
        self.filled += quantity
        self.peak_left = max(0, self.peak_left - quantity)


def queue(orders, side):
    """One side of the order book proper, in priority order."""
    own = [o for o in orders if o.side == side and o.open and o.type not in ("midpoint", "nav") and not o.waits]
    return sorted(own, key=lambda o: (o.rank, o.hidden, o.time))


def passes_over(incoming, resting):
    if resting.retail_liquidity:
        return not incoming.retail
    both_unseen = incoming.hidden and resting.hidden
    return both_unseen and any(o.tranche and not o.cross_hidden for o in (incoming, resting))


def depth(orders, side, *, in_full=False, retail=False):
    levels = {}
    for order in queue(orders, side):
        if not order.hidden and order.retail_liquidity == retail:
            levels[order.price] = levels.get(order.price, 0) + (order.open if in_full else order.shown)
    return [[price, quantity] for price, quantity in levels.items()]


def shown_limits(orders, side):
    return [level for level in depth(orders, side) if level[0] is not None]


def best_shown(orders, side):
    levels = shown_limits(orders, side)
    return levels[0][0] if levels else None


def next_meeting(orders, incoming, anchor, only_price=None):
    """The resting order that `incoming` would trade with next and the price, or None."""
    met = [o for o in queue(orders, OTHER[incoming.side]) if not passes_over(incoming, o)]
    if not met:
        return None
    if only_price:
        return (met[0], only_price) if incoming.accepts(only_price) and met[0].accepts(only_price) else None
    price = met[0].price
    if price is None:
        prices = [anchor, incoming.price, *(o.price for o in met)]
        price = (min if incoming.side == "buy" else max)(p for p in prices if p is not None)
    return (met[0], price) if incoming.accepts(price) else None


def is_own(incoming, resting):
    by_client = incoming.self_trade_by == "client"
    return incoming.member == resting.member and (not by_client or incoming.client == resting.client)
