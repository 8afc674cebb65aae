"""Follows live orders from matching's events, for the stages that come after it."""

from __future__ import annotations

from typing import final

from mypy_extensions import mypyc_attr

from corro_book.state import LiveRow
from corro_book.table import Entry, Table
from corro_messages.commands import Order
from corro_messages.events import Accepted, Cancelled, Modified, Restated
from corro_messages.order_terms import starts_outside


class Watcher:
    """Told of every change in what an order shows."""

    def change(self, order: LiveOrder, shown: int, reserve: int) -> None:
        """The order's shown quantity and reserve, at its current price, change by these amounts."""


@final
@mypyc_attr(acyclic=True)
class LiveOrder(Entry):
    """Its `key` is its number."""

    def __init__(self, number: int, symbol: str, member: str, buy: bool, price: int, quantity: int) -> None:
        self.key = number
        self.next_in_slot = None
        self.symbol = symbol
        self.member = member
        self.buy = buy
        self.price = price
        self.open = quantity
        self.filled = 0
        self.value = 0
        self.shown = 0
        self.reserve = 0
        self.shows_all = False
        self.retail_liquidity = False
        self.marks = 0  # whatever else the stage needs to know of the order
        self.since = 0
        self.watcher: Watcher | None = None
        self.terms: Order | None = None  # as it was entered, for a stage that needs more than these figures

    def show(self, price: int, shown: int, reserve: int) -> None:
        watcher = self.watcher
        if price != self.price:
            if watcher is not None:
                watcher.change(self, -self.shown, -self.reserve)
            self.price, self.shown, self.reserve = price, 0, 0
        if watcher is not None and (shown != self.shown or reserve != self.reserve):
            watcher.change(self, shown - self.shown, reserve - self.reserve)
        self.shown, self.reserve = shown, reserve

    def watch(self, watcher: Watcher) -> None:
        self.watcher = watcher
        if self.shown or self.reserve:
            watcher.change(self, self.shown, self.reserve)


class Blotter:
    """Live orders by number. Numbers that it does not know, such as a report's, are passed by."""

    def __init__(self, rows: list[LiveRow]) -> None:
        self.orders: Table[LiveOrder] = Table()
        for row in rows:
            order = LiveOrder(row.number, row.symbol, row.member, row.buy, row.price, row.open)
            self.orders.add(order)
            order.filled, order.value, order.shown, order.reserve = row.filled, row.value, row.shown, row.reserve
            order.shows_all, order.retail_liquidity, order.marks = row.shows_all, row.retail_liquidity, row.marks
            order.since = row.since

    def rows(self) -> list[LiveRow]:
        return [
            LiveRow(
                order.key,
                order.symbol,
                order.member,
                order.buy,
                order.price,
                order.open,
                order.filled,
                order.value,
                order.shown,
                order.reserve,
                order.shows_all,
                order.retail_liquidity,
                order.marks,
                order.since,
            )
            for order in self.orders.values()
        ]

    def live(self, number: int) -> LiveOrder:
        order = self.orders.get(number)
        assert order is not None
        return order

    def accept(self, event: Accepted) -> LiveOrder:
        """An iceberg shows nothing until its first `Restated`."""
        entry = event.order
        quantity = entry.quantity + (entry.block_quantity or 0)
        order = LiveOrder(event.seq, entry.symbol, entry.member, entry.side == "buy", entry.price or 0, quantity)
        kind = entry.type
        if (
            kind != "midpoint"
            and kind != "nav"
            and not entry.hidden
            and entry.peak is None
            and not starts_outside(entry)
        ):
            order.shows_all = True
            order.shown = quantity
            order.retail_liquidity = entry.retail_liquidity
        self.orders.add(order)
        return order

    def modify(self, event: Modified) -> LiveOrder:
        order = self.live(event.number)
        order.open = event.open
        order.show(event.price or 0, order.open if order.shows_all else 0, 0)
        return order

    def restate(self, event: Restated) -> LiveOrder:
        order = self.live(event.number)
        order.show(event.price, event.shown, event.reserve)
        return order

    def activate(self, number: int, is_active: bool) -> LiveOrder:
        order = self.live(number)
        order.shows_all = is_active
        order.show(order.price, order.open if is_active else 0, 0)
        return order

    def fill(self, number: int, quantity: int, price: int) -> LiveOrder | None:
        order = self.orders.get(number)
        if order is not None:
            order.open -= quantity
            order.filled += quantity
            order.value += quantity * price
            if order.shows_all or not order.open:
                order.show(order.price, order.open, 0)
            if not order.open:
                self.orders.remove(order)
        return order

    def cancel(self, event: Cancelled) -> LiveOrder | None:
        order = self.orders.get(event.number)
        if order is not None:
            self.orders.remove(order)
            order.open = 0
            order.show(order.price, 0, 0)
        return order
