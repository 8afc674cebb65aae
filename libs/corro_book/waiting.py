"""Orders that wait for something: a stop price, an auction, or the time at which they expire."""

from collections import deque
from heapq import heappop, heappush

from corro_book.book import Order


class OrderHeap:
    """Orders' numbers by a key, and then by a time. What is removed stays in the heap until it is met."""

    def __init__(self) -> None:
        self.live: dict[int, tuple[int, int, int]] = {}
        self.heap: list[tuple[int, int, int]] = []

    def add(self, key: int, time: int, number: int) -> None:
        if len(self.heap) > 2 * len(self.live) + 64:
            self.heap = sorted(self.live.values())
        self.live[number] = (key, time, number)
        heappush(self.heap, (key, time, number))

    def remove(self, number: int) -> None:
        self.live.pop(number, None)

    def first_key(self) -> int | None:
        while self.heap:
            entry = self.heap[0]
            if entry[2] in self.live and self.live[entry[2]] == entry:
                return entry[0]
            heappop(self.heap)
        return None

    def take_up_to(self, most: int) -> list[tuple[int, int, int]]:
        taken = []
        while (key := self.first_key()) is not None and key <= most:
            taken.append(heappop(self.heap))
            del self.live[taken[-1][2]]
        return taken


class Waiting:
    """`phase` is the one that the orders for auctions have last been brought in line with."""

    def __init__(self, phase: str) -> None:
        self.phase = phase
        self.orders: dict[int, Order] = {}  # in the book or not
        self.for_auctions: dict[int, Order] = {}
        self.buy_stops = OrderHeap()
        self.sell_stops = OrderHeap()  # by the negative of their stop price
        self.reached: deque[int] = deque()
        self.expiries = OrderHeap()

    def add(self, order: Order) -> None:
        """Again whenever a waiting order gets a new time."""
        options, number = order.options, order.number
        assert options is not None
        self.orders[number] = order
        if options.auctions:
            self.for_auctions[number] = order
        if options.expire_time:
            self.expiries.add(options.expire_time, number, number)
        if options.stop_price and order.waits:
            stops = self.buy_stops if order.buy else self.sell_stops
            stops.add(options.stop_price if order.buy else -options.stop_price, order.time, number)

    def remove(self, number: int) -> None:
        self.orders.pop(number, None)
        self.for_auctions.pop(number, None)
        for heap in (self.buy_stops, self.sell_stops, self.expiries):
            heap.remove(number)

    def reach(self, price: int) -> None:
        """A book trade. The stop that its price is furthest past was reached first; then comes the oldest."""
        found = [(key - price, time, number) for key, time, number in self.buy_stops.take_up_to(price)]
        found += [(key + price, time, number) for key, time, number in self.sell_stops.take_up_to(-price)]
        for entry in sorted(found):
            self.reached.append(entry[2])

    def next_reached(self) -> Order | None:
        while self.reached:
            order = self.orders.get(self.reached.popleft())
            if order is not None:
                return order
        return None

    def expired(self, now: int) -> list[Order]:
        return [self.orders[entry[2]] for entry in self.expiries.take_up_to(now)]
