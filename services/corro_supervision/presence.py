"""Whether a provider is quoting (5/2020 §9.2.1, §10.2.1, §10.7.2)."""

from corro_book.blotter import LiveOrder, Watcher
from corro_messages.commands import Agreement
from corro_messages.units import HUNDRED_PERCENT


class Quotes(Watcher):
    """One member's shown limit volume in one instrument: its asks and bids, then its retail liquidity's."""

    def __init__(self) -> None:
        self.sides: list[dict[int, int]] = [{}, {}, {}, {}]
        self.changed = False

    def change(self, order: LiveOrder, shown: int, reserve: int) -> None:
        if shown and order.price:
            side = self.sides[int(order.buy) + 2 * int(order.retail_liquidity)]
            side[order.price] = side.get(order.price, 0) + shown
            if not side[order.price]:
                del side[order.price]
            self.changed = True

    def meet(self, agreement: Agreement, stressed: bool) -> bool:
        spread, value = agreement.max_spread or 0, agreement.min_value or 0
        if stressed and agreement.stressed_max_spread is not None:
            spread = agreement.stressed_max_spread
        if stressed and agreement.stressed_min_value is not None:
            value = agreement.stressed_min_value
        first = 2 if agreement.role == "retail_provider" else 0
        ask, sold = _reach(self.sides[first], False, value)
        bid, bought = _reach(self.sides[first + 1], True, value)
        if not bid or not ask:
            return False
        narrow = 2 * abs(ask - bid) * HUNDRED_PERCENT <= (ask + bid) * spread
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
