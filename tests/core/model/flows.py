"""Seeded scenarios that mix every feature. The model plays along, so that commands aim at live orders and edges."""

import os
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import ceil
from random import Random
from typing import NamedTuple

from . import off_book
from .options import FOR_AUCTIONS, PAUSES, Options
from .security import STOPPED
from .tables import block_size, is_session, on
from .venue import Model

CI_SEEDS = range(24)
SEEDS = range(max(len(CI_SEEDS), int(os.environ.get("CORRO_SEEDS", "0"))))
WITH_OPTIONS = 10**6
"""A seed from here on gives Growth a rulebook with the orders and sessions that no circular has."""

OPTION_SEEDS = range(WITH_OPTIONS, WITH_OPTIONS + len(SEEDS))

MEMBERS = ["ALFA", "BRAVO", "CHARLIE", "DELTA"]
# Each start leads over a weekend, and some over Easter, a change of the clocks, or a change of rulebook.
STARTS = ["2018-03-08", "2024-03-07", "2018-09-28", "2024-03-27", "2020-09-29", "2019-10-25", "2024-04-26"]
PRICES = ["0.0004", "0.0102", "0.099", "0.98", "1.96", "4.9", "10", "10", "12.345678", "19.8", "52", "995", "50100"]
CLOCK_EDGES = "08:30 09:00 12:00 16:00 17:25 17:30 17:35 17:40 17:50 20:00"
EDGES = [time.fromisoformat(edge) for edge in CLOCK_EDGES.split()]
SECOND = timedelta(seconds=1)


class Flow(NamedTuple):
    random_end: int
    lines: list[dict]
    expected: list[list[dict]]  # the model's events, line by line


@lru_cache(2 * len(CI_SEEDS))
def flow(seed):
    return Author(seed).write()


def clocks_change_near(moment):
    """The model has no offsets, and the venue refuses a local time that does not exist or comes twice."""
    return (
        moment.month in (3, 10) and moment.day > 24 and moment.weekday() == 6 and time(1, 55) <= moment.time() < time(3)
    )


def text(value):
    if isinstance(value, Fraction):
        return f"{Decimal(round(value * 10**6)).scaleb(-6).normalize():f}"
    return value.isoformat() if isinstance(value, date) else value


class Author(Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.flow = Flow(self.choice([0, 0, 17, 30]), [], [])
        self.options, starts = None, STARTS
        if seed >= WITH_OPTIONS:
            pauses, starts = [each for each in PAUSES if self.chance(0.6)], [day for day in STARTS if day > "2024"]
            self.options = Options(seed % 2 == 1, pauses, self.choice([0, 20, 600, 600]), self.choice([None, 90_500]))
        self.model = Model(self.flow.random_end, self.options)
        self.now = datetime.fromisoformat(starts[seed % len(starts)])
        self.wildness = self.choice([0.02, 0.08, 0.25])
        self.ids = ["never-used"]

    def chance(self, probability):
        return self.random() < probability

    def pick(self, **weights):
        return self.choices(list(weights), list(weights.values()))[0]

    def some(self, probability, **options):
        return {name: self.choice(values) for name, values in options.items() if self.chance(probability)}

    def send(self, do, security=None, **fields):
        fields = {"at": self.now, "do": do, "symbol": security and security.symbol, **fields}
        line = {name.removesuffix("_"): text(value) for name, value in fields.items() if value is not None}
        self.flow.lines.append(line)
        self.flow.expected.append(self.model.send(line))

    def wait(self, until):
        self.now = max(self.now, until)

    def write(self):
        today, sessions = self.now.date(), 0
        self.wait(on(today, 7))
        if self.options:
            self.send("rulebook", rulebook=self.options.rulebook())
        self.list("growth", mode="continuous")
        if self.options:
            self.list("growth", mode="fixing")
        self.list(self.choice(["funds", "funds", "scaleup", "growth"]))
        while sessions < 3:
            sessions += is_session(today)
            self.write_day(today, bursts=22 if is_session(today) else 2)
            today += timedelta(1)
        self.wait(on(today, 0))
        self.send("clock")
        return self.flow

    def write_day(self, today, bursts):
        extra = self.flow.random_end
        times = [on(today, 8, 30) + self.randrange(33_000) * SECOND for _ in range(bursts // 2)]
        times += [on(today, 0) + self.choice([0, 86_399, self.randrange(86_400)]) * SECOND]
        for edge in self.sample(EDGES, min(len(EDGES), bursts // 2)):
            times.append(datetime.combine(today, edge) + self.choice([-90, -1, 0, 0, extra - 1, extra]) * SECOND)
        if self.options and bursts > 2:
            edges = [hour for _, *span in self.options.pauses for hour in span] + [time(17, 34), time(17, 36)] * 3
            times += [
                datetime.combine(today, edge) + self.choice([-40, -1, 0]) * SECOND for edge in self.sample(edges, 5)
            ]
        for start in sorted(each for each in times if not clocks_change_near(each)):
            self.wait(start)
            if self.chance(0.03):
                self.list(self.choice(["growth", "growth", "scaleup", "funds"]))
            days = list(self.model.days.values())
            day = days[0] if self.chance(0.4) else self.choice(days)
            for _ in range(self.choice([2, 5, 10, 25]) if day.security.in_session else 4):
                self.act(day.security)
                due = day.next_step()[0]
                if due - self.now < timedelta(minutes=6) and self.chance(0.12):
                    self.wait(due - self.choice([0, 1]) * SECOND)
                self.now += self.choice([0, 0, 0, 1, 1, 5, 30, 0.25]) * SECOND

    def list(self, segment, **terms):
        price = Fraction(self.choice(PRICES))
        terms |= self.some(0.6, static_range=["0.1", "4", "10", "25", "120"], adt=["49999", "50000", "1000000"])
        terms |= self.some(0.2, lot=[10, 25], midpoint_minimum=[price * 100], confirm_from=[price * 1000])
        terms |= self.some(0.15, max_quantity=[1000, 30_000], max_value=[price * 1000], max_deviation=["2", "6"])
        terms |= self.some(0.08, tick=["0.0002", "0.03"])
        if segment == "growth":
            terms = self.some(0.5, mode=["fixing"]) | terms
            terms |= self.some(0.8, liquidity_band=range(1, 7), dynamic_range=["1", "2", "4", "8"])
        elif segment == "scaleup":
            terms |= self.some(0.5, second_fixing=[True])
        else:
            terms |= self.some(0.8, kind=["sicav", "hedge_fund", "hedge_fund", "ecr"])
        shares = [symbol for symbol, day in self.model.days.items() if day.security.kind == "share"]
        if segment != "funds" and shares and self.chance(0.3):
            terms |= {"kind": "right", "parent": self.choice(shares)}
        symbol = f"S{len(self.model.days)}"
        self.send("list", symbol=symbol, segment=segment, reference_price=price, **terms)
        for _ in range(3):
            self.agreement(self.model.days[symbol].security)

    def act(self, security):
        self.model.advance(self.now)  # so that what follows sees the phase that it will meet
        phase, live = security.phase, bool(security.orders)
        trading = phase not in ("closed", "break") and phase not in STOPPED
        action = self.pick(
            order=60 if trading else 4,
            modify=(14 if trading else 1) * live + 0.2,
            cancel=6 * live + 0.2,
            show=5,
            report=4 if trading else 8,
            confirm=12 * bool(security.reports) + 0.2,
            authorise=12 * any("confirmation" in report for report in security.reports) + 0.2,
            nav=(2 if trading else 6) if security.segment == "funds" else 0.1,
            stop=6 if phase.endswith("extension") else 0.5,
            resume=12 if phase in STOPPED else 0.1,
            hold=0.3,
            uncross=15 if phase == "held_auction" else 0.1,
            adjust=1.2,
            waive=0.6,
            agreement=0.4,
            stray=0.2,
        )
        if action in ("show", "resume", "hold", "uncross"):
            self.send(action, security)
        else:
            getattr(self, action)(security)

    def new_id(self, security, member):
        waived = sorted(name for _, holder, name in security.waivers if holder == member and name not in self.ids)
        if self.chance(0.02):
            return self.choice(self.ids[-self.choice([5, 500]) :])
        self.ids.append(waived[0] if waived else f"id-{len(self.flow.lines)}")
        return self.ids[-1]

    def price(self, security, side):
        """Mostly a few ticks from the market; else on or just past an edge, or off the grid."""
        grid, centre = security.grid, security.anchor
        if security.only_price and self.chance(0.8):
            return security.only_price
        if not self.chance(self.wildness):
            ticks = self.choice([-2, -1, 0, 0, 1, 1, 2, 3, 4]) * (1 if side == "sell" else -1)
            return grid.nearest(centre + ticks * grid.tick(centre))
        reach = security.dynamic * security.terms["dynamic_range"] / 100
        edge = self.choice([*security.limits, *security.limits, security.dynamic + reach, security.dynamic - reach])
        return grid.nearest(edge) + self.choice([0, 0, 0, 0, 1, -1, 3, -3, Fraction(1, 2)]) * grid.tick(edge)

    def quantity(self, security, worth=0, price=0):
        lot = security.terms["lot"]
        if worth:
            return (ceil(worth / (price if price and price > 0 else security.dynamic) / lot) + self.near()) * lot
        if self.chance(0.01):
            return self.choice([0, -lot, 101])
        return ceil(self.choice([1, 30, 50, 100, 100, 100, 200, 200, 300, 499, 500, 1000, 3000]) / lot) * lot

    def near(self):
        return self.choice([-1, 0, 0, 0, 1, 20])

    def order(self, security):
        member, side = self.choice(MEMBERS), self.choice(["buy", "sell"])
        rich = 1 if security.continuous else 0.04
        at_nav = 25 if security.segment == "funds" else 0.2
        kind = self.pick(limit=70, market=6, market_to_limit=6, midpoint=9 * rich, nav=at_nav)
        priced = kind == "limit" or (kind == "midpoint" and self.chance(0.5))
        price = self.price(security, side) if priced != self.chance(0.005) else None
        fields = {"type": kind, "price": price, "quantity": self.quantity(security)}
        if self.chance(0.4 * rich if kind == "limit" else 0.01):
            fields |= self.unseen(security, price)
        if self.chance(0.2 * rich if security.phase == "continuous" and kind != "midpoint" else 0.01):
            least = [1, fields["quantity"] // 2, fields["quantity"], fields["quantity"] + self.chance(0.2)]
            fields |= self.some(0.55, execution=["ioc", "fok"], min_quantity=least)
        elif self.chance(0.15 if security.has("retail_liquidity") and len(fields) == 3 and priced else 0.005):
            providers = sorted(security.retail_providers)
            member = self.choice(providers) if providers and self.chance(0.8) else member
            fields["retail_liquidity"] = True
        if self.chance(0.5 if security.has("self_trade") else 0.005):
            fields["self_trade"] = self.choice(["reject_incoming", "cancel_resting", "cancel_both"])
        days = [security.today + timedelta(n) for n in (-1, 0, 1, 1, 2, 3, 4, 5, 30, 90, 90, 91)]
        fields |= self.some(0.25, valid_until=days, retail=[True]) | self.some(0.5, confirmed=[True])
        if self.options and kind != "nav":
            fields = self.with_options(security, side, fields)
        self.send("order", security, member=member, id=self.new_id(security, member), side=side, **fields)

    def with_options(self, security, side, fields):
        fields |= self.some(0.5, client=[1, 2])
        if "self_trade" in fields and security.options and self.chance(0.6):
            fields |= self.some(0.9, self_trade_by=["member", "client"])
        elif security.options and self.chance(0.9):
            fields.pop("self_trade", None)
        is_bare = fields.keys() <= {"type", "price", "quantity", "client", "retail", "confirmed", "valid_until"}
        if self.chance(0.55 if security.options else 0.97) or not (is_bare or self.chance(0.3)):
            return fields
        continuous, opening = 1 if security.continuous else 0.03, 8 if security.phase.startswith("opening") else 0.1
        batch = 4 * bool(security.batches)
        option = self.pick(
            stop=5, post_only=2 * continuous, auctions=2 * continuous, at_open=opening * continuous, ioc=batch, none=1
        )
        if option == "stop":
            stop_price = self.price(security, "sell" if side == "buy" else "buy")
            kind = "stop" if fields["price"] is None or self.chance(0.3) else "stop_limit"
            price = None if kind == "stop" else self.choice([fields["price"], stop_price])
            fields |= {"type": kind, "price": price, "stop_price": None if self.chance(0.01) else stop_price}
        elif option == "post_only":
            fields["post_only"] = True
        elif option != "none":
            fields["execution"] = self.choice(FOR_AUCTIONS[1:]) if option == "auctions" else option
        if self.chance(0.9) and fields.get("execution") in ("at_open", "at_close"):
            fields.pop("valid_until", None)
        elif self.chance(0.02 if "valid_until" in fields else 0.5):
            times = [self.now + seconds * SECOND for seconds in (0, 1, 30, 300, 4000, 86_400, 92 * 86_400)]
            times = [each for each in [*times, on(security.today, 17, 30)] if not clocks_change_near(each)]
            fields |= self.choice([{"expire_time": self.choice(times)}, {"good_till_cancelled": True}])
        return fields

    def unseen(self, security, price):
        lot, block = security.terms["lot"], block_size(security.terms["adt"])
        style = self.pick(iceberg=5, hidden=2, combined=3, muddle=0.3)
        if style == "hidden":
            return {"hidden": True, "quantity": self.quantity(security, block, price)}
        if style == "muddle":
            return self.some(0.5, hidden=[True], peak=[0, 7, 10**6], block_quantity=[0, 10**6])
        small = security.rulebook != "5/2020" and self.chance(0.7)
        quantity = self.quantity(security) if small else self.quantity(security, 10_000, price)
        fields = {"quantity": quantity, "peak": max(1, quantity // self.choice([1, 2, 3, 4, 9]) // lot) * lot}
        if style == "combined":
            fields |= {"block_quantity": self.quantity(security, block, price), "cross_hidden": self.chance(0.5)}
        return fields

    def target(self, security):
        if security.orders and self.chance(0.95):
            order = self.choice([o for o in security.orders if o.filled and self.chance(0.5)] or security.orders)
            return order, {"member": order.member, "id": order.id}
        return None, {"member": self.choice(MEMBERS), "id": self.choice(self.ids)}

    def modify(self, security):
        order, who = self.target(security)
        lot, totals = security.terms["lot"], [self.quantity(security)]
        prices = [self.price(security, order and order.side)]
        if order:
            totals += [order.quantity + lot, order.quantity - lot, order.quantity, order.filled or lot]
            totals += [order.filled + lot, order.filled - 1 or 1][: 1 + bool(order.filled)]
            prices += [order.price or prices[0]] * self.chance(0.3)
        fields = self.some(0.4, price=prices, quantity=totals) or {"quantity": self.choice(totals)}
        self.send("modify", security, **who, **fields, confirmed=self.chance(0.5))

    def cancel(self, security):
        self.send("cancel", security, **self.target(security)[1])

    def report(self, security):
        kinds = ["block", "vwap", "option", "special", "authorised"]
        timely = [kind for kind in kinds if security.has(kind) and off_book.in_window(security, kind)]
        kind = self.choice(timely if timely and self.chance(0.8) else kinds)
        member, funds = self.choice(MEMBERS), security.segment == "funds"
        centre = security.dynamic if kind == "block" else security.reference if funds else security.close
        price = Fraction(text((centre or security.reference) * self.choice([100, 100, 102, 105, 95, 106, 93]) / 100))
        worth = {"block": block_size(security.terms["adt"]), "special": 150_000 if funds else 50_000}
        fields = {"price": price, "quantity": ceil(worth.get(kind, 300_000 if funds else 50_000) / price) + self.near()}
        if kind == "vwap":
            fields = self.vwap(security, member)
        elif kind == "option":
            fields["strike"] = price + self.chance(0.1)
            fields["contract_quantity"] = fields["quantity"] + self.chance(0.1)
        elif kind == "authorised":
            fields["ground"] = self.choice(["size", "size", "merger", "dispute", "other"])
        who = {"member": member, "id": self.new_id(security, member), "counterparty": self.choice(MEMBERS)}
        self.send("report", security, kind=kind, side=self.choice(["buy", "sell"]), **who, **fields)

    def vwap(self, security, member):
        trades = off_book.own_trades(security, member)
        times = [on(security.today, 0), self.now, self.now + 60 * SECOND, *(trade["at"] for trade in trades[-4:])]
        start, end = sorted(self.choices(times, k=2), reverse=self.chance(0.05))
        mean = off_book.price_of(security, {"kind": "vwap", "member": member, "from": start, "to": end})
        room = sum(trade["quantity"] for trade in trades) - security.vwap_used[member]
        price = self.choice([None, None, mean, mean, security.dynamic])
        return {"from_": start, "to": end, "price": price, "quantity": self.choice([1, room // 2, room, room + 1])}

    def confirm(self, security):
        report = self.choice(security.reports or [{"member": "ALFA", "id": self.ids[-1], "counterparty": "BRAVO"}])
        member = report["counterparty"] if self.chance(0.9) else self.choice(MEMBERS)
        own = {"member": member, "id": self.new_id(security, member)}
        self.send("confirm", security, **own, reporter=report["member"], report=report["id"])

    def authorise(self, security):
        report = self.choice(security.reports or [{"member": "ALFA", "id": self.ids[-1]}])
        self.send("authorise", security, member=report["member"], id=report["id"])

    def nav(self, security):
        day = security.today - timedelta(self.choice([0, 0, 0, 1, 1, 2, 3, -1]))
        self.send("nav", security, date=day, price=security.reference * self.randrange(9700, 10_300) / 10_000)

    def stop(self, security):
        self.send(self.choice(["halt", "suspend"]), security)

    def adjust(self, security):
        prices = [security.reference * percent / 100 for percent in (85, 97, 101, 112)]
        ranges = self.some(0.3, reference_price=prices, static_range=["2", "10", "20"], dynamic_range=["1", "5"])
        self.send("set", security, **ranges or {"midpoint_suspended": self.chance(0.4)})

    def waive(self, security):
        live = [order.id for order in security.orders[-3:]]
        self.send("waive", security, member=self.choice(MEMBERS), ids=[f"waived-{len(self.flow.lines)}", *live])

    def agreement(self, security):
        role = self.pick(retail_provider=2, market_maker=1, liquidity_provider=1)
        spreads, values = ["1", "5", "50"], [security.reference * size for size in (1, 100, 300)]
        terms = self.some(role != "retail_provider", max_spread=spreads, min_value=values, min_presence=["0", "10"])
        self.send("agreement", security, member=self.choice(MEMBERS), role=role, **terms)

    def stray(self, security):
        self.send("cancel", symbol="UNLISTED", member="ALFA", id=self.ids[-1])
