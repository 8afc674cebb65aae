"""The central order book, kept in priority order (5/2020 §6.1, §6.2.3)."""

from __future__ import annotations

from typing import final

from mypy_extensions import mypyc_attr

from corro_book.id_table import IdEntry
from corro_book.state import Options
from corro_book.table import Entry, Table


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Order(IdEntry):
    """A resting or incoming order. A combined block is two: its iceberg, and that iceberg's `tranche`."""

    def __init__(self, number: int, member: str, id: str, buy: bool, price: int, quantity: int) -> None:
        super().__init__(id)
        # First, so that a neighbour in the queue costs one line of the processor's cache.
        self.level: Level | None = None
        self.ahead: Order | None = None
        self.behind: Order | None = None
        self.number = number
        self.member = member
        self.buy = buy
        self.price = price  # 0: unpriced
        self.open = quantity
        self.filled = 0
        self.shown = 0
        self.peak = 0
        self.time = 0
        self.valid_until = 0  # a date's ordinal
        self.to_limit = False
        self.midpoint = False
        self.unseen = False
        self.avoids_unseen = False
        self.retail = False
        self.retail_liquidity = False
        self.quote = False
        self.first_subscription = False
        self.self_trade = ""
        self.connection = ""
        self.key = ""
        self.modified_by = ""  # a key, like the one that entered it
        self.valued_at = -1  # the price at which it counts for a daily limit, if its own limit does not bound its value
        self.client = -1
        self.waits = False  # outside the book, for its stop price or its auction
        self.options: Options | None = None
        self.tranche: Order | None = None
        self.iceberg: Order | None = None

    def total_open(self) -> int:
        return self.open if self.tranche is None else self.open + self.tranche.open

    def accepts(self, price: int) -> bool:
        return not self.price or (price <= self.price if self.buy else price >= self.price)

    def is_own(self, resting: Order, by_client: bool) -> bool:
        return resting.member == self.member and (not by_client or resting.client == self.client)

    def passes_over(self, resting: Order) -> bool:
        """Retail liquidity is for retail orders (§10.7); a tranche meets unseen volume only by choice (§6.3.2.5)."""
        if resting.retail_liquidity:
            return not self.retail
        return resting.unseen and self.unseen and (self.avoids_unseen or resting.avoids_unseen)


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Level(Entry):
    """The queue at one price: shown volume by time, then unseen volume by time."""

    def __init__(self, price: int) -> None:
        self.price = self.key = price
        self.next_in_slot = None
        self.volume = 0
        self.latest = 0  # of the times of all that have joined
        self.first: Order | None = None
        self.last: Order | None = None
        self.first_unseen: Order | None = None

    def join(self, order: Order) -> None:
        behind = None if order.unseen else self.first_unseen
        ahead = self.last if behind is None else behind.ahead
        if order.time < self.latest:  # such as a market-to-limit order, which keeps its time
            while ahead is not None and ahead.unseen == order.unseen and ahead.time > order.time:
                behind, ahead = ahead, ahead.ahead
        else:
            self.latest = order.time
        order.level, order.ahead, order.behind = self, ahead, behind
        if ahead is None:
            self.first = order
        else:
            ahead.behind = order
        if behind is None:
            self.last = order
        else:
            behind.ahead = order
        if order.unseen and self.first_unseen is behind:
            self.first_unseen = order
        self.volume += order.open

    def leave(self, order: Order) -> None:
        ahead, behind = order.ahead, order.behind
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead
        if self.first_unseen is order:
            self.first_unseen = behind
        order.level = order.ahead = order.behind = None
        self.volume -= order.open

    def orders(self) -> list[Order]:
        found = []
        order = self.first
        while order is not None:
            found.append(order)
            order = order.behind
        return found


class Side:
    """Unpriced orders, then levels by price. The best level is last, where a list changes fastest."""

    def __init__(self, buy: bool) -> None:
        self.buy = buy
        self.unpriced = Level(0)
        self.levels: list[Level] = []
        self.by_price: Table[Level] = Table()

    def add(self, order: Order) -> None:
        if not order.price:
            self.unpriced.join(order)
            return
        level = self.by_price.get(order.price)
        if level is None:
            level = Level(order.price)
            self.by_price.add(level)
            self.levels.insert(self.position(order.price), level)
        level.join(order)

    def remove(self, order: Order) -> None:
        level = order.level
        if level is not None:
            level.leave(order)
            if level.first is None and level.price:
                self.levels.pop(self.position(level.price))
                self.by_price.remove(level)

    def position(self, price: int) -> int:
        """How many levels are worse than this price."""
        low, high = 0, len(self.levels)
        while low < high:
            middle = (low + high) >> 1
            other = self.levels[middle].price
            if other < price if self.buy else other > price:
                low = middle + 1
            else:
                high = middle
        return low

    def is_empty(self) -> bool:
        return not self.levels and self.unpriced.first is None

    def by_priority(self) -> list[Level]:
        return [self.unpriced, *reversed(self.levels)]

    def may_meet(self, incoming: Order) -> bool:
        """By price alone, which needs no look at any resting order."""
        return self.unpriced.first is not None or (len(self.levels) > 0 and incoming.accepts(self.levels[-1].price))

    def best_met_by(self, incoming: Order) -> Order | None:
        """The first limit order that `incoming` does not pass over."""
        for index in range(len(self.levels) - 1, -1, -1):
            resting = self.levels[index].first
            while resting is not None:
                if not incoming.passes_over(resting):
                    return resting
                resting = resting.behind
        return None

    def best_shown(self) -> int:
        """The best limit in the public depth, or 0."""
        for index in range(len(self.levels) - 1, -1, -1):
            resting = self.levels[index].first
            while resting is not None and not resting.unseen:
                if not resting.retail_liquidity:
                    return resting.price
                resting = resting.behind
        return 0

    def depth(self, in_auction: bool, retail: bool, most: int = -1) -> list[tuple[int | None, int]]:
        """What the market sees, best first, in at `most` so many levels. An auction shows icebergs in full (§6.2.3)."""
        depth: list[tuple[int | None, int]] = []
        index = count = len(self.levels)
        while index >= 0 and len(depth) != most:
            level, quantity = self.unpriced if index == count else self.levels[index], 0
            for order in level.orders():
                if not order.unseen and order.retail_liquidity == retail:
                    quantity += order.open if in_auction else order.shown
            if quantity:
                depth.append((level.price or None, quantity))
            index -= 1
        return depth


class Book:
    def __init__(self) -> None:
        self.bids = Side(True)
        self.asks = Side(False)
        self.time = 0

    def side(self, buy: bool) -> Side:
        return self.bids if buy else self.asks

    def __del__(self) -> None:
        """Orders and levels refer to each other, and the garbage collector does not see them."""
        for level in [*self.bids.by_priority(), *self.asks.by_priority()]:
            for order in level.orders():
                level.leave(order)
                order.iceberg = None

    def stamp(self, order: Order) -> None:
        self.time += 1
        order.time = self.time

    def rest(self, order: Order) -> None:
        """Puts an order at the back of its queue, showing a full peak."""
        self.stamp(order)
        order.shown = order.peak if 0 < order.peak < order.open else order.open
        self.side(order.buy).add(order)

    def remove(self, order: Order) -> None:
        self.side(order.buy).remove(order)

    def reduce(self, order: Order, quantity: int) -> None:
        """Takes quantity off a resting order, from its reserve first. It keeps its place."""
        order.open -= quantity
        order.shown = min(order.shown, order.open)
        if order.level is not None:
            order.level.volume -= quantity

    def fill(self, order: Order, quantity: int) -> None:
        """A resting order trades. An iceberg's next peak goes to the back of the queue (§6.3.4)."""
        shown = order.shown - quantity
        order.filled += quantity
        self.reduce(order, quantity)
        order.shown = max(shown, 0)
        if shown <= 0:
            self.remove(order)
            if order.open:
                self.rest(order)
