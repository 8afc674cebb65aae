"""The prices that bound and anchor trading (5/2020 §5)."""

from corro_messages.units import HUNDRED_PERCENT
from corro_reference.security import Security


class PriceRanges:
    def __init__(self, security: Security, reference: int, static: int, last: int, special_range: int = 0) -> None:
        self.security = security
        self.reference = reference
        self.last = last  # the session's last book trade, or 0
        self.special_range = special_range  # a new listing's static range for one session (§6.2.4.5.1), or 0
        self.anchors_on_grid = True
        self.static = 0
        self.low = 0
        self.high = 0
        self.move_static(static)

    def move_static(self, price: int) -> None:
        self.static = price
        self.low, self.high = self.security.grid.limits(price, self.special_range or self.security.static_range)

    def dynamic(self) -> int:
        """§5.3"""
        return self.last or self.reference

    def anchor(self) -> int:
        """§6.2.4.1: the last price if it is within the static range, else the static price."""
        if self.last and self.low <= self.last <= self.high:
            return self.security.grid.nearest(self.last) if self.anchors_on_grid else self.last
        return self.security.grid.nearest(self.static)

    def at_static_limit(self, price: int) -> bool:
        return price >= self.high or price <= self.low

    def breaks_dynamic(self, price: int) -> bool:
        dynamic, percent = self.dynamic(), self.security.dynamic_range
        return percent != 0 and abs(price - dynamic) * HUNDRED_PERCENT >= dynamic * percent

    def is_breach(self, price: int) -> bool:
        """§5.4: a continuous trade at this price would start a volatility auction instead."""
        return self.at_static_limit(price) or self.breaks_dynamic(price)
