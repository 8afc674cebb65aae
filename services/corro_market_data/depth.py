"""One instrument's public depth, and what has changed in it since it was last published."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from corro_book.blotter import LiveOrder, Watcher
from corro_book.table import Entry, Table
from corro_messages.feed import BookSide

SIDES: Final[list[BookSide]] = ["asks", "bids", "retail_asks", "retail_bids"]


@final
@mypyc_attr(acyclic=True)
class PriceLevel(Entry):
    """Its `key` is its price."""

    def __init__(self, side: int, price: int) -> None:
        self.key = price
        self.next_in_slot = None
        self.side = side
        self.shown = 0
        self.reserve = 0
        self.published = 0
        self.touched = False


class PublicDepth(Watcher):
    def __init__(self, in_auction: bool) -> None:
        self.in_auction = in_auction
        self.sides: list[Table[PriceLevel]] = [Table() for _ in SIDES]
        self.touched: list[PriceLevel] = []

    def change(self, order: LiveOrder, shown: int, reserve: int) -> None:
        side = int(order.buy) + 2 * int(order.retail_liquidity)
        level = self.sides[side].get(order.price)
        if level is None:
            level = PriceLevel(side, order.price)
            self.sides[side].add(level)
        level.shown += shown
        level.reserve += reserve
        self._touch(level)

    def take_phase(self, in_auction: bool) -> None:
        """An auction shows icebergs in full (5/2020 §6.2.3)."""
        self.in_auction = in_auction
        for levels in self.sides:
            for level in levels.values():
                if level.reserve:
                    self._touch(level)

    def changes(self) -> list[tuple[BookSide, int | None, int]]:
        """Net changes only, so that an order that never rested leaves no trace."""
        found: list[tuple[BookSide, int | None, int]] = []
        for level in self.touched:
            level.touched = False
            quantity = level.shown + level.reserve if self.in_auction else level.shown
            if quantity != level.published:
                level.published = quantity
                found.append((SIDES[level.side], level.key or None, quantity))
            if not level.shown and not level.reserve:
                self.sides[level.side].remove(level)
        self.touched.clear()
        return found

    def _touch(self, level: PriceLevel) -> None:
        if not level.touched:
            level.touched = True
            self.touched.append(level)
