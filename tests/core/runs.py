"""Playing a flow, and following its orders."""

from dataclasses import dataclass
from random import Random

from corro_gateway.script import Script
from corro_messages import events as e
from corro_messages.stored import encode
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings

BOOK_TRADES = ("auction", "continuous")


class Run:
    """A flow, played a line at a time."""

    def __init__(self, seed, lines, random_end):
        self.seed, self.lines, self.random_end = seed, lines, random_end
        self.pipeline = self.new_pipeline()
        self.outputs = [self.pipeline.submit([command]) for command in self.commands(self.lines)]
        self.events = [event for output in self.outputs for event in output.events]
        self.updates = [update for output in self.outputs for update in output.updates]

    def new_pipeline(self):
        return Pipeline(Settings((), self.seed, self.random_end).scheduler())

    def commands(self, lines):
        script = Script("flow", self.pipeline.scheduler.zone, 0)
        return [script.read_line(encode(line)) for line in lines]

    def batches(self, sizes):
        random, commands = Random(self.seed), self.commands(self.lines)
        while commands:
            size = random.choice(sizes)
            yield commands[:size]
            del commands[:size]


@dataclass
class Entry:
    order: object
    price: int | None
    open: int
    filled: int = 0
    waits: bool = False


class Ledger(dict):
    """Every order that was accepted, by number, as its events leave it."""

    def take(self, event):
        if type(event) is e.Accepted:
            order = event.order
            self[event.seq] = Entry(order, order.price, order.quantity + (order.block_quantity or 0))
            self[event.seq].waits = "stop" in order.type or order.execution not in (None, "ioc", "fok")
        elif type(event) in (e.Activated, e.Deactivated):
            self[event.number].waits = type(event) is e.Deactivated
        elif type(event) is e.Modified:
            self[event.number].open = event.open
        elif type(event) is e.Cancelled and event.number in self:
            self[event.number].open -= event.quantity
        elif type(event) is e.Trade:
            for entry in self.parties(event):
                entry.open -= event.quantity
                entry.filled += event.quantity
        if type(event) in (e.Modified, e.Restated):
            self[event.number].price = event.price

    def parties(self, trade):
        return [self[number] for number in (trade.buy_number, trade.sell_number) if number in self]

    def most_shown(self, symbol, side, price):
        """What may be seen at one level outside an auction: plain orders, and a peak of each iceberg."""
        return sum(
            min(entry.open, order.peak or entry.open)
            for entry in self.values()
            if entry.open and entry.price == price and (order := entry.order).symbol == symbol
            if not is_unseen(order)
            and not entry.waits
            and side == "retail_" * order.retail_liquidity + SIDES[order.side]
        )


SIDES = {"buy": "bids", "sell": "asks"}


def is_unseen(order):
    return order.hidden or order.type in ("midpoint", "nav")
