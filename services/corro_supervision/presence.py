"""Whether a market maker or a liquidity provider is quoting (5/2020 §9.2.1, §10.2.1)."""

from corro_book.blotter import LiveOrder, Watcher
from corro_messages.commands import Agreement
from corro_messages.units import HUNDRED_PERCENT


class Quotes(Watcher):
    """One member's shown limit volume in one instrument."""

    def __init__(self) -> None:
        self.bids: dict[int, int] = {}
        self.asks: dict[int, int] = {}
        self.changed = False

    def change(self, order: LiveOrder, shown: int, reserve: int) -> None:
        if shown and order.price and not order.retail_liquidity:
            side = self.bids if order.buy else self.asks
            side[order.price] = side.get(order.price, 0) + shown
            if not side[order.price]:
                del side[order.price]
            self.changed = True

    def meet(self, agreement: Agreement) -> bool:
        bid, bought = _reach(self.bids, True, agreement.min_value or 0)
        ask, sold = _reach(self.asks, False, agreement.min_value or 0)
        if not bid or not ask:
            return False
        narrow = 2 * abs(ask - bid) * HUNDRED_PERCENT <= (ask + bid) * (agreement.max_spread or 0)
        return narrow and 2 * min(bought, sold) >= max(bought, sold)


def _reach(side: dict[int, int], buy: bool, least_value: int) -> tuple[int, int]:
    """The price at which the side, from its best level, is worth enough, and its quantity up to there."""
    value = quantity = 0
    for price in sorted(side, reverse=buy):
        value += price * side[price]
        quantity += side[price]
        if value >= least_value:
            return price, quantity
    return 0, 0
