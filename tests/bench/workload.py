"""The benchmarks' order flow, the same on every run.

One share in continuous trading: 55% new limit orders around a drifting mid, 30% cancellations, 10% new prices and
5% `ioc`. A shadow book aims every cancellation and modification at a live order.
"""

import json
import math
import os
import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache

COMMANDS = int(os.environ.get("CORRO_BENCH_COMMANDS", "1000000"))


class Shadow:
    """A naive price-time book in cents that can also pick a live order at random."""

    def __init__(self) -> None:
        self.sides: tuple[dict[int, dict[int, int]], ...] = ({}, {})
        self.where: dict[int, tuple[bool, int, int]] = {}
        self.live: list[int] = []
        self.trades = 0

    def best(self, buy: bool) -> int:
        return max(self.sides[buy]) if buy else min(self.sides[buy])

    def remove(self, order: int) -> tuple[bool, int, int]:
        buy, price, slot = self.where.pop(order)
        left = self.sides[buy][price].pop(order)
        if not self.sides[buy][price]:
            del self.sides[buy][price]
        last = self.live.pop()
        if last != order:
            self.live[slot] = last
            self.where[last] = (*self.where[last][:2], slot)
        return buy, price, left

    def enter(self, order: int, buy: bool, limit: int, quantity: int, rests: bool = True) -> None:
        while quantity and self.sides[not buy]:
            price = self.best(not buy)
            if price > limit if buy else price < limit:
                break
            level = self.sides[not buy][price]
            maker = next(iter(level))
            fill = min(quantity, level[maker])
            level[maker] -= fill
            quantity -= fill
            self.trades += 1
            if not level[maker]:
                self.remove(maker)
        if quantity and rests:
            self.sides[buy].setdefault(limit, {})[order] = quantity
            self.where[order] = (buy, limit, len(self.live))
            self.live.append(order)


def flow(book: Shadow, count: int, resting: int) -> Iterator[dict[str, object]]:
    draw, mid = random.Random(42).random, 100_000.0

    def quote(buy: bool) -> int:
        return int(mid) + (-1 if buy else 1) * (1 + int(-40 * math.log(1 - draw())))

    def named(do: str, order: int) -> dict[str, object]:
        return {"do": do, "symbol": "BENCH", "member": f"M{order % 8}", "id": str(order)}

    for order in range(1, count + 1):
        mid += (draw() - 0.5) * 0.6
        roll, buy, quantity = draw(), draw() < 0.5, 1 + int(draw() * 100)
        side = "buy" if buy else "sell"
        if roll < 0.55 or len(book.live) < 50 or not all(book.sides):
            price = quote(buy)
            book.enter(order, buy, price, quantity)
            yield named("order", order) | {"side": side, "quantity": quantity, "price": f"{price / 100:.2f}"}
        elif roll < 0.95:
            target = book.live[int(draw() * len(book.live))]
            buy, old, left = book.remove(target)
            if roll < 0.85:
                yield named("cancel", target)
                continue
            price = quote(buy)
            price += (price == old) * (-1 if buy else 1)
            book.enter(target, buy, price, left)
            yield named("modify", target) | {"price": f"{price / 100:.2f}"}
        else:  # the size of these orders holds the book near its target
            price = book.best(not buy) + (1 if buy else -1) * int(draw() * 12)
            quantity = max(1, int(quantity * 6 * (len(book.live) / resting) ** 3))
            book.enter(order, buy, price, quantity, rests=False)
            yield named("order", order) | {
                "side": side,
                "quantity": quantity,
                "price": f"{price / 100:.2f}",
                "execution": "ioc",
            }


def scenario(count: int, resting: int = 4_000) -> Iterator[bytes]:
    start, step = datetime(2024, 3, 4, 9, 1), timedelta(hours=8) / count
    listing = {"do": "list", "symbol": "BENCH", "segment": "growth", "reference_price": "1000", "tick": "0.01"}
    yield json.dumps({"at": "2024-03-04T08:00:00"} | listing).encode()
    for n, command in enumerate(flow(Shadow(), count, resting)):
        yield json.dumps({"at": (start + n * step).isoformat()} | command, separators=(",", ":")).encode()


@cache
def lines(count: int = COMMANDS, resting: int = 4_000) -> list[bytes]:
    return list(scenario(count, resting))
