"""A seeded week of honest trading. Each participant is a generator that yields the seconds until its next step."""

import datetime as dt
import math
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from random import Random

from corro import Venue, events

MONDAY = dt.datetime(2024, 3, 4)
DAYS = 5
OPEN, CLOSING, CLOSE = 9 * 3600, 17.5 * 3600, 17 * 3600 + 35 * 60
BROKERS = ("BANK1", "BANK2", "BANK3", "BANK4", "RETAIL")
"""The last names none of its clients."""


@dataclass
class Share:
    """`orders` is how many come in a day, `size` their usual value, and `volatility` a day's."""

    symbol: str
    worth: float
    orders: int
    size: float
    volatility: float
    makers: tuple[str, ...] = ()
    is_fixing: bool = False
    phase: str = "closed"


class World(Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.shares = [
            Share("BUSY", self.uniform(8, 40), 500, 2500, 0.015, ("MAKER1", "MAKER2")),
            Share("USUAL", self.uniform(4, 15), 150, 1500, 0.02, ("MAKER1",)),
            Share("SLOW", self.uniform(4, 15), 40, 1200, 0.025, ("MAKER2",)),
            Share("BARE", self.uniform(4, 15), 40, 1000, 0.02),
            Share("THIN1", self.uniform(4, 15), 8, 1000, 0.02, is_fixing=True),
            Share("THIN2", self.uniform(4, 15), 4, 2000, 0.03, is_fixing=True),
        ]
        self.venue, self.ids = Venue(MONDAY, seed=seed), count(1)
        self.alerts, self.member_days, self.left, self.queue = [], set(), {}, []
        self.day, self.now = 0, 0.0
        for share in self.shares:
            terms = {"mode": "fixing"} if share.is_fixing else {}
            self.send("list", share, segment="growth", reference_price=f"{share.worth:.2f}", tick="0.01", **terms)

    def send(self, do, share, **fields):
        self._note(self.venue.send(do, symbol=share.symbol, **fields))

    def _note(self, happened):
        for event in happened:
            if type(event) is events.Trade:
                for id in (event.buy_id, event.sell_id):
                    self.left[id] = self.left.get(id, 0) - event.quantity
            elif type(event) is events.Phase:
                next(each for each in self.shares if each.symbol == event.symbol).phase = event.phase
            elif type(event) is events.Alert:
                self.alerts.append((self.day, event))
            elif type(event) in (events.Cancelled, events.Rejected):
                self.left[event.id] = 0

    def order(self, share, who, buy, quantity, price, **terms):
        """`who` is a member and its client, if any. Gives what `cancel` takes."""
        (member, client), id = who, str(next(self.ids))
        self.left[id] = quantity = max(round(quantity), 1)
        capacity = "AOTC" if client or member == "RETAIL" else self.choice(["DEAL", None])
        if share.phase != "continuous":
            terms.pop("execution", None)
        terms |= {"side": "buy" if buy else "sell", "quantity": quantity, "capacity": capacity, "client": client}
        self.send("order", share, member=member, id=id, price=f"{price:.2f}", **terms)
        self.member_days.add((member, self.day))
        return share, member, id

    def cancel(self, *orders):
        for share, member, id in orders:
            if self.left[id] > 0:
                self.send("cancel", share, member=member, id=id)

    def client(self):
        """A few of each broker's clients trade far more than the rest."""
        broker = self.choice(BROKERS)
        return broker, None if broker == "RETAIL" else int(40 ** self.random())

    def start(self, at, steps):
        heappush(self.queue, (at, next(self.ids), steps))

    def play(self, plant=lambda world: None):
        for self.day in range(DAYS):
            for share in self.shares:
                _start_day(self, share)
            plant(self)
            self.start(19 * 3600, iter(()))
            while self.queue:
                self.now, _, steps = heappop(self.queue)
                self._note(self.venue.advance(MONDAY + dt.timedelta(self.day, self.now)))
                if (wait := next(steps, None)) is not None and self.now + wait < 19 * 3600:
                    self.start(self.now + wait, steps)
        return self


def _start_day(world, share):
    first = OPEN - 1790
    world.start(first, drift(world, share))
    for maker in share.makers:
        world.start(first + world.uniform(1, 600), make_market(world, share, maker))
    last = 16 * 3600 if share.is_fixing else CLOSE
    for _ in range(round(share.orders * world.uniform(0.5, 1.5))):
        ends = [12 * 3600, last] if share.is_fixing else [OPEN, last]
        at = world.uniform(first, last) if world.random() < 0.8 else world.choice(ends) - world.expovariate(1 / 300)
        world.start(max(at, first), invest(world, share))
    for kind, chance in ((work_large_order, 0.3), (cross_clients, 0.5), (change_mind, 0.4), (trade_the_day, 0.6)):
        if world.random() < chance and not (share.is_fixing and kind in (work_large_order, trade_the_day)):
            world.start(world.uniform(OPEN, last - 600), kind(world, share))


def drift(world, share):
    """News comes at any hour, the last included, and overnight."""
    share.worth *= math.exp(world.gauss(0, share.volatility / 2))
    news_at = world.choice([world.uniform(OPEN - 1800, CLOSE), CLOSING - world.uniform(0, 1500)])
    news = world.choice([-1, 1]) * world.uniform(0.02, 0.06) * (world.random() < 0.2)
    while world.now < CLOSE:
        share.worth *= math.exp(world.gauss(0, share.volatility / 23) + news * (0 <= world.now - news_at < 60))
        yield 60


def make_market(world, share, maker):
    """In up to three layers, leaning against what it has been sold or has bought."""
    quotes, quoted, position = [], 0, 0
    layers, spread = world.randint(1, 3), share.volatility / 4
    while world.now < CLOSE + 30:
        filled = [(1 if buy else -1) * (size - max(world.left[each[2]], 0)) for each, buy, size in quotes]
        if abs(quoted / share.worth - 1) > spread / 2 or any(filled):
            position, quoted = position + sum(filled), share.worth
            world.cancel(*[each for each, _, _ in quotes])
            quotes, usual = [], 3 * share.size / quoted
            for layer in range(1, layers + 1):
                for buy, sign in ((True, -1), (False, 1)):
                    size = max(round(usual * min(max(1 + sign * position / usual / 4, 0.4), 1.6)), 1)
                    price = quoted * (1 + sign * spread * layer) + sign * 0.005
                    quotes.append((world.order(share, (maker, None), buy, size, price), buy, size))
        yield world.uniform(20, 120)


def invest(world, share):
    buy, who = world.random() < 0.5, world.client()
    eagerness = world.gauss(share.volatility / 4 if share.is_fixing else 0, share.volatility / 2) * (1 if buy else -1)
    size = share.size * world.lognormvariate(-0.4, 0.9) / share.worth
    terms = {"execution": "ioc"} if world.random() < 0.15 else {}
    order = world.order(share, who, buy, size, share.worth * (1 + eagerness), **terms)
    if world.random() < 0.5:
        yield world.expovariate(1 / 1800)
        world.cancel(order)


def work_large_order(world, share):
    """An institution takes what is offered, slice by slice, and its own demand moves the share's worth."""
    buy, who = world.random() < 0.5, (world.choice(BROKERS[:-1]), 900)
    sign = 1 if buy else -1
    for _ in range(world.randint(5, 25)):
        limit = share.worth * (1 + sign * share.volatility / 2)
        world.order(share, who, buy, share.size * world.uniform(1, 3) / share.worth, limit, execution="ioc")
        share.worth *= 1 + sign * 0.001
        yield world.uniform(30, 600)


def cross_clients(world, share):
    """A broker has a buyer and a seller at once."""
    broker = world.choice(BROKERS)
    size, clients = share.size * world.uniform(1, 15) / share.worth, world.sample(range(1, 40), 2)
    for buy, client in zip((True, False), clients, strict=True):
        world.order(share, (broker, None if broker == "RETAIL" else client), buy, size, share.worth)
        yield world.uniform(0, 3)


def change_mind(world, share):
    """A large order near the price, which is taken back."""
    buy = world.random() < 0.5
    price = share.worth * (1 - world.uniform(0.003, 0.02) * (1 if buy else -1))
    order = world.order(share, world.client(), buy, share.size * world.uniform(5, 30) / share.worth, price)
    yield world.uniform(20, 3000)
    world.cancel(order)


def trade_the_day(world, share):
    """On its own account: in, and out again with a limit, in one size."""
    who, size = ("DAYS", None), round(share.size * world.uniform(1, 3) / share.worth)
    for _ in range(world.randint(2, 8)):
        buy = world.random() < 0.5
        sign = 1 if buy else -1
        world.order(share, who, buy, size, share.worth * (1 + sign * share.volatility / 2), execution="ioc")
        yield world.uniform(10, 600)
        out = world.order(share, who, not buy, size, share.worth * (1 + sign * share.volatility / 8))
        yield world.uniform(60, 1500)
        world.cancel(out)
