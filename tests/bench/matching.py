"""The matching stage beside bare order books.

Only matching is timed. Each batch is read into a book's own form just before it is played, as in a running venue.
"""

import gc
import json
import time

import liquibook
from lightmatchingengine.lightmatchingengine import LightMatchingEngine, Side

from corro_gateway.script import Script
from corro_matching.stage import Matching
from corro_messages.events import Trade
from corro_messages.stored import read_command
from corro_replay.settings import Settings
from corro_sequencer.stage import Sequencer
from tests.bench import workload
from tests.bench.figures import ROUNDS, tell

BATCH = 100
TURN = 20_000


def sequenced(lines):
    scheduler = Settings(random_end=0).scheduler()
    return Sequencer().apply(scheduler.complete(Script("bench", scheduler.zone, 0).read(lines)))


class Book:
    """`trades` gives (resting order, cents, quantity) for what `play` returned."""

    def __init__(self):
        self.seconds, self.made = 0, []

    def take(self, inputs):
        for first in range(0, len(inputs), BATCH):
            batch = list(map(self.read, inputs[first : first + BATCH]))
            start = time.process_time()
            outcome = self.play(batch)
            self.seconds += time.process_time() - start
            self.made += self.trades(outcome)
        return self

    def read(self, line):
        command = json.loads(line)
        cents = round(float(command.get("price", 0)) * 100)
        buy, ioc = command.get("side") == "buy", "execution" in command
        return command["do"], int(command["id"]), buy, cents, command.get("quantity"), ioc


class Corro(Book):
    def __init__(self):
        super().__init__()
        self.read, self.play = read_command, Matching().apply

    def trades(self, events):
        for trade in (event for event in events if type(event) is Trade):
            resting = trade.sell_id if trade.aggressor == "buy" else trade.buy_id
            yield int(resting), trade.price // 10_000, trade.quantity


class Light(Book):
    def __init__(self):
        super().__init__()
        self.engine, self.orders, self.ids = LightMatchingEngine(), {}, {}

    def play(self, commands):
        engine, orders, ids, fills = self.engine, self.orders, self.ids, []
        for do, id, buy, price, quantity, ioc in commands:
            if do != "order":
                old = orders.pop(id)
                buy, quantity = old.side == Side.BUY, old.leaves_qty
                engine.cancel_order(old.order_id, "BENCH")
                if do == "cancel":
                    continue
            order, trades = engine.add_order("BENCH", price, quantity, Side.BUY if buy else Side.SELL)
            orders[id], ids[order.order_id] = order, id
            if trades:
                fills.append((order.order_id, trades))
            if ioc and order.leaves_qty:
                engine.cancel_order(order.order_id, "BENCH")
        return fills

    def trades(self, fills):
        return [(self.ids[t.order_id], t.trade_price, t.trade_qty) for by, ts in fills for t in ts if t.order_id != by]


class Fills(liquibook.OrderListener):
    """The least that gets liquibook's trades out."""

    def on_fill(self, order, resting, quantity, price):
        self.fills.append((resting.order_id_, price, quantity))

    def on_replace(self, order, change, price):
        order.accept()  # the book leaves it to its listener to keep an order's price
        order.replace(change, price)

    def on_accept(self, *_):
        pass

    on_cancel = on_accept


class Liquibook(Book):
    def __init__(self):
        super().__init__()
        self.book, self.listener, self.orders, self.ids = liquibook.liquibook_book_OrderBook(), Fills(), {}, {}
        self.book.set_order_listener(self.listener)

    def play(self, commands):
        book, orders, make, at_once = self.book, self.orders, liquibook.SimpleOrder, liquibook.oc_immediate_or_cancel
        self.listener.fills = fills = []
        for do, id, buy, price, quantity, ioc in commands:
            if do == "order":
                order = orders[id] = make(buy, price, quantity, 0, at_once) if ioc else make(buy, price, quantity)
                book.add(order, at_once if ioc else 0)
            elif do == "cancel":
                book.cancel(orders[id])
            else:
                book.replace(orders[id], 0, price)
        return commands, fills

    def trades(self, outcome):
        commands, fills = outcome
        self.ids |= {self.orders[id].order_id_: id for do, id, *_ in commands if do == "order"}
        return [(self.ids[number], price, quantity) for number, price, quantity in fills]


def report():
    _, *flow = lines = workload.lines()
    bodies = [record.body for record in sequenced(lines)]
    opening, bodies = bodies[: -len(flow)], bodies[-len(flow) :]
    rates = []
    gc.disable()  # or each book would pay for looking through what the others hold
    for _ in range(ROUNDS):
        books = {Corro().take(opening): bodies, Liquibook(): flow, Light(): flow}
        for first in range(0, len(flow), TURN):
            for book, inputs in books.items():
                book.take(inputs[first : first + TURN])
        trades, *others = (book.made for book in books)
        assert others == [trades, trades] != [[], []]
        rates.append([len(flow) / book.seconds for book in books])
    gc.enable()
    ours, liqui, light = zip(*rates, strict=True)
    print(f"{len(flow):,} commands; all three made the same {len(trades):,} trades")
    tell("matching / liquibook", ours, liqui, "a CPU second", at_least=2.75)
    tell("matching / lightmatchingengine", ours, light, "a CPU second")
