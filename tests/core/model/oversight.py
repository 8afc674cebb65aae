"""The figures that supervision gets at the close: order-to-trade ratios and presence."""

from datetime import timedelta
from fractions import Fraction

from .book import shown_limits
from .tables import half_up


def count(security, member, *quantities):
    if security.in_session:
        security.counts[member] += quantities


def pass_time(security, until):
    """Move the clock over a stretch in which nothing changes."""
    stretch = (until - security.now) // timedelta(microseconds=1)
    security.now = until
    if stretch and security.phase in ("continuous", "fixing_auction", "batch_auction"):
        security.open_time += stretch
        for key, agreement in security.agreements.items():
            security.quoted_time[key] += stretch * is_quoting(security.orders, agreement)


def is_quoting(orders, agreement):
    own = [o for o in orders if o.member == agreement["member"]]
    bid, ask = (reach(shown_limits(own, side), agreement["min_value"]) for side in ("buy", "sell"))
    if not (bid and ask):
        return False
    prices, sizes = zip(bid, ask, strict=True)
    tight = max(prices) - min(prices) <= sum(prices) / 2 * agreement["max_spread"] / 100
    return tight and 2 * min(sizes) >= max(sizes)


def reach(levels, least_value):
    value = size = 0
    for price, quantity in levels:
        value, size = value + price * quantity, size + quantity
        if value >= least_value:
            return price, size
    return None


def publish(security):
    for member, counted in security.counts.items():
        fills = security.fills[member]
        by_number = Fraction(len(counted), len({order for order, _ in fills}) or 1) - 1
        by_volume = Fraction(sum(counted), sum(quantity for _, quantity in fills) or 1) - 1
        security.say("otr", member=member, by_number=half_up(by_number, 2), by_volume=half_up(by_volume, 2))
    for key, agreement in security.agreements.items():
        if security.open_time:
            percent = Fraction(100 * security.quoted_time[key], security.open_time)
            met = percent >= agreement["min_presence"]
            security.say("presence", member=agreement["member"], percent=half_up(percent, 2), met=met)
