"""The prices at which an instrument may be quoted (5/2020 §5.6), and the static limits on them (§5.2)."""

from corro_messages.units import HUNDRED_PERCENT, MAX_PRICE, ONE


class Grid:
    def __init__(self, starts: list[int], ticks: list[int]) -> None:
        self.starts = starts
        self.ticks = ticks

    def tick(self, price: int) -> int:
        low, high = 0, len(self.starts)
        while high - low > 1:
            middle = (low + high) >> 1
            if self.starts[middle] <= price:
                low = middle
            else:
                high = middle
        return self.ticks[low]

    def floor(self, price: int) -> int:
        """The highest grid price not above this one, or 0."""
        return price - price % self.tick(price) if price > 0 else 0

    def ceiling(self, price: int) -> int:
        price = max(price, 1)
        return price + -price % self.tick(price)

    def nearest(self, price: int) -> int:
        below, above = self.floor(price), self.ceiling(price)
        return below if below and price - below < above - price else above

    def limits(self, static_price: int, percent: int) -> tuple[int, int]:
        """The static range, rounded inwards, but at least one step from the static price. 0% is no range."""
        if not percent:
            return 0, self.ceiling(MAX_PRICE * ONE + 1)
        width = static_price * percent // HUNDRED_PERCENT
        low = min(self.ceiling(static_price - width), self.floor(static_price - 1))
        high = max(self.floor(static_price + width), self.ceiling(static_price + 1))
        return low, high
