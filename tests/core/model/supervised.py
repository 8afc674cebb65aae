"""Seeded flows that draw on every command, with supervision at its busiest. A venue plays along, to give them aim."""

import json
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from random import Random

from corro import Venue, events
from corro_messages.commands import VERSION
from corro_reference.register import LENGTHS

from .flows import CI_SEEDS, MEMBERS

STARTS = ["2024-03-07", "2024-12-20", "2024-03-26", "2018-03-08"]  # over a weekend, a half day, Easter, and 7/2017
SHARES = {"reference_price": "10", "shares": 1_000_000}
LISTINGS = {
    "G1": {"segment": "growth", **SHARES, "liquidity_band": 6},
    "G2": {"segment": "growth", **SHARES, "liquidity_band": 3},
    "SC": {"segment": "scaleup", **SHARES},
    "SI": {"segment": "funds", "reference_price": "100", "manager": "MANAGER", "subscription_fee": "1"},
    "HF": {"segment": "funds", "reference_price": "100", "kind": "hedge_fund", "redemption_notice_days": 2},
}
FUNDS = ["SI", "HF"]
TERMS = {
    "liquidity_band": [1, 3, 6],
    "tick": [None, "0.05"],
    "lot": [1, 1, 100],
    "static_range": ["2", "10", "30"],
    "max_quantity": [None, 900],
    "mode": ["continuous", "continuous", "fixing"],
}
LIFTS = {
    "halt": "resume",
    "suspend": "resume",
    "hold": "uncross",
    "hold_fixing": "uncross",
    "halt_market": "resume_market",
    "suspend_market": "resume_market",
    "stop_system": "resume_market",
    "kill": "lift_kill",
    "kill_own": "lift_own_kill",
    "suspend_member": "reinstate_member",
    "provisional_close": "confirm_close",
}
HOURS = [time(*each) for each in ((8, 40), (9, 30), (11, 50), (13, 50), (15, 50), (17, 25), (17, 41), (21, 0))]


@lru_cache(len(CI_SEEDS))
def supervised(seed):
    return Supervisor(seed).write()


class Supervisor(Random):
    """A method named `do_…` draws one command, with any that it needs before it."""

    def __init__(self, seed):
        super().__init__(seed)
        self.now = datetime.fromisoformat(STARTS[seed % len(STARTS)])
        self.venue = Venue(self.now, random_end=0)
        self.lines, self.later, self.seen, self.prices = [{"at": self.now.isoformat(), "do": "clock"}], [], [], {}
        self.keys = {member: [] for member in MEMBERS}
        self.symbol = "G1"
        self.has_holiday = seed % 8 == 3

    def write(self):
        for member in MEMBERS:
            self.send("admit", member=member, **({"max_daily_value": "60000"} if member == "ALFA" else {}))
            self.do_add_key(member)
            self.do_add_key(member)
        for symbol, terms in LISTINGS.items():
            self.send("list", symbol=symbol, **terms)
        draws = [getattr(self, name) for name in dir(self) if name.startswith("do_")]
        for day in range(5 + self.has_holiday):
            for hour in HOURS[:: 1 if self.now.weekday() < 5 else 4]:
                self.wait(datetime.combine(self.now, hour))
                for _ in range(3):
                    self.symbol = self.choice([*LISTINGS, "G1", "G1"])
                    for _ in range(7):
                        self.choice(draws)() if self.random() < 0.45 else self.do_order()
                        self.follow_up()
                    self.wait(self.now + timedelta(seconds=self.choice([0, 20, 200])))
            self.wait(datetime.combine(self.now, time(23, 59, 59)))
            self.change_the_calendar_and_the_fees(keeps_holiday=self.has_holiday and not day)
            self.wait(self.now + timedelta(seconds=1))
        return self.lines

    def wait(self, until):
        """With a `clock`, so that what falls due is never mixed with what a command does."""
        self.now = max(self.now, until)
        self.send("clock")

    def send(self, do, **fields):
        line = json.loads(json.dumps({"at": self.now.isoformat(), "do": do, **fields}, default=str))
        self.lines.append(line)
        happened = self.venue.send(do, **line)
        self.seen += happened
        self.prices |= {each.symbol: each.static_price for each in happened if isinstance(each, events.Ranges)}
        if do in LIFTS:
            self.later.append((len(self.lines) + self.randint(1, 25), LIFTS[do], fields))
        return happened

    def follow_up(self):
        for each in [each for each in self.later if each[0] <= len(self.lines)]:
            self.later.remove(each)
            self.send(each[1], **each[2])

    def on_symbol(self, do, **fields):
        return self.send(do, **{"symbol": self.symbol} | fields)

    def signed(self, member=None):
        member = member or self.choice(MEMBERS)
        return {"member": member, "origin": {"by": member, "key": self.choice(self.keys[member][-2:])}}

    def recent(self, kind, count=8, **fields):
        found = [each for each in self.seen[-600:] if isinstance(each, kind)]
        found = [each for each in found if all(getattr(each, name) == value for name, value in fields.items())]
        return self.choice(found[-count:]) if found else None

    def price(self, *percents, step="0.1"):
        price = self.prices.get(self.symbol, 10) * Decimal(self.choice(percents)) / 100
        return max(round(price / Decimal(step)), 1) * Decimal(step)

    def day(self, *offsets):
        return self.now.date() + timedelta(self.choice(offsets))

    def scope(self):
        return self.choice([{"symbol": self.symbol}, {"symbol": self.symbol}, {}, {"segment": "growth"}])

    def new_id(self):
        return f"id-{len(self.lines)}"

    def do_order(self):
        kinds = ["limit"] * 6 + ["market", "market", "market_to_limit"]
        kind = self.choice(kinds + (["nav"] * 6 if self.symbol in FUNDS else ["midpoint"]))
        fields = {"type": kind, "side": self.choice(["buy", "sell"]), "quantity": self.choice([50, 100, 300, 1000])}
        if kind == "limit":
            fields["price"] = self.price(99, 100, 100, 101, 104, step=self.choice(["0.1", "0.1", "0.02", "0.002"]))
        if kind != "nav" and self.random() < 0.3:
            fields["valid_until"] = self.day(4)
        self.on_symbol("order", id=self.new_id(), **self.signed(self.choice([*MEMBERS, "ALFA"])), **fields)

    def do_modify_or_cancel(self):
        if order := self.recent(events.Accepted, 20):
            change = self.choice([{}, {"quantity": 2000}, {"quantity": 100}, {"price": self.price(100, 102)}])
            own = {"symbol": order.symbol, "id": order.id, **self.signed(order.member)}
            self.send("modify" if change else "cancel", **own, **change)

    def do_small_things(self):
        member = self.choice(MEMBERS)
        do, fields = self.choice(
            [
                ("cancel_all", {"member": member}),
                ("show", {"symbol": self.symbol}),
                ("logon", {"member": member, "session": member, "gateway": "one"}),
                ("lease", {"gateway": "one", "until": (self.now + timedelta(seconds=30)).isoformat()}),
                ("upgrade", {"version": VERSION}),
                ("declare_trouble", {"member": member}),
                ("review", {}),
                ("waive", {"symbol": self.symbol, "member": "BRAVO", "ids": [f"id-{len(self.lines) + 1}"]}),
            ]
        )
        self.send(do, **fields)

    def do_add_key(self, member=None):
        member, id = member or self.choice(MEMBERS), f"key{len(self.lines)}"
        self.send("add_key", member=member, id=id, hash="0" * 64)
        self.keys[member].append(id)
        if len(self.keys[member]) > 2:
            self.send("revoke_key", id=self.keys[member][-3])

    def do_admit(self):
        self.send("admit", member="ALFA", lei="5493001KJTIIGC8Y1R12")
        if self.random() < 0.3:
            for role in (self.choice(["participant", "auditor"]), "member"):
                self.send("admit", member="DELTA", role=role)

    def do_stop_an_instrument(self):
        self.on_symbol(self.choice(["halt", "suspend"]))
        self.try_to_trade()

    def do_stop_many(self):
        do = self.choice(["halt_market", "suspend_market", "stop_system"])
        self.send(do, **{} if do == "stop_system" else self.choice([{}, {"segment": LISTINGS[self.symbol]["segment"]}]))

        self.try_to_trade()

    def try_to_trade(self):
        """In the ways that need no wait."""
        if self.random() < 0.3:
            self.on_symbol("resume")
        self.choice([self.do_nav, self.do_report, self.do_order])()

    def do_stop_a_member(self):
        do, member = self.choice(["kill", "kill_own", "suspend_member"]), self.choice(MEMBERS)
        key = {"key": self.choice(self.keys[member][-2:])} if do != "suspend_member" and self.random() < 0.5 else {}
        self.send(do, member=member, **key)
        self.try_to_trade()

    def do_hold(self):
        self.on_symbol("hold_fixing" if self.symbol == "SC" else "hold")
        if self.random() < 0.4:
            for side, percent in (("buy", 108), ("sell", 106)):
                self.on_symbol(
                    "order", id=self.new_id(), member="BRAVO", side=side, quantity=100, price=self.price(percent)
                )
            self.on_symbol("set", static_range="2")
            self.later.append((len(self.lines) + 26, "set", {"symbol": self.symbol, "static_range": "10"}))
            self.later.append((len(self.lines) + 26, "uncross", {"symbol": self.symbol}))

    def do_change_hours(self):
        minutes = self.choice([5, 40])
        do, fields = self.choice(
            [
                ("prolong", {"period": self.choice(["session", "auction"]), "minutes": minutes}),
                ("start_early", {"date": self.day(1), "minutes": minutes}),
                ("auction_lengths", {self.choice(LENGTHS): self.choice([None, 20, 900])}),
                ("provisional_close", {}),
                ("reopen", {"minutes": minutes}),
                ("market_conditions", {"state": self.choice(["normal", "stressed"])}),
            ]
        )
        self.send(do, **fields, **self.scope())

    def change_the_calendar_and_the_fees(self, keeps_holiday):
        day, rate = self.now.date() + timedelta(1), ["0", "0.03"][len(self.lines) % 2]
        self.send("holiday", date=day)
        if not keeps_holiday:
            self.send("holiday", date=day, withdraw=True)
        self.send("fee_schedule", rate=rate, minimum="1.1", taker_rate="0.05", per_order="0.015")

    def do_set(self):
        name = self.choice(list(TERMS))
        self.on_symbol("set", **{name: self.choice(TERMS[name])}, **self.choice([{}, {}, {"from": self.day(1)}]))

    def do_move_the_reference_price(self):
        if self.random() < 0.5:
            self.on_symbol("set", reference_price=self.price(60, 105, 200))
        else:
            self.on_symbol("listing_measures", static_range="30", first_price_is_reference=True)

    def do_list_afresh(self):
        if self.random() < 0.2:
            self.on_symbol("delist")
            self.on_symbol("list", **LISTINGS[self.symbol])

    def do_corporate_action(self):
        terms = self.choice(
            [
                {"kind": "split", "new_shares": 2, "old_shares": 1},
                {"kind": "split", "new_shares": 1, "old_shares": 5},
                {"kind": "dividend", "amount": "0.5"},
                {"kind": "rights_issue", "new_shares": 1, "old_shares": 4, "price": "2"},
            ]
        )
        self.on_symbol("corporate_action", date=self.day(0, 1, 2), **terms)
        if self.random() < 0.5:
            self.on_symbol("withdraw_corporate_action", date=self.day(1, 2))

    def do_provide(self):
        which = {"member": "CHARLIE", "role": self.choice(["market_maker", "liquidity_provider"])}
        self.on_symbol("agreement", **which, max_spread="5", min_value="100", min_presence="10")
        self.on_symbol("set_provider", **which, status=self.choice(["active", "exempt", "suspended", "ended"]))

    def do_decide_a_case(self):
        if notice := self.recent(events.RegulatorNotice):
            self.send("notice_sent", id=notice.id)
        if case := self.recent(events.Alert | events.Finding):
            self.send(self.choice(["acknowledge_case", "close_case"]), id=case.id)

    def do_report(self):
        member, other = self.sample(MEMBERS[1:], 2)
        late = self.now.hour >= 17
        terms = {"kind": "authorised", "ground": "merger"} if late else {"kind": "block"}
        which = {"symbol": self.choice(FUNDS) if late else self.symbol, "member": member, "id": self.new_id()}
        self.send(
            "report", **which | self.signed(member), side="buy", counterparty=other, quantity=9000, price="10", **terms
        )
        answer = {"symbol": which["symbol"], "reporter": member, "report": which["id"], **self.signed(other)}
        steps = [[("confirm", answer | {"id": which["id"]}), ("authorise", which)]] * 3
        for do, fields in self.choice([*steps, [("decline", answer)], [("withdraw", which)]]):
            self.later.append((len(self.lines) + self.choice([0, 10]), do, fields))

    def do_correct_a_trade(self):
        if trade := self.recent(events.Trade):
            which = {"symbol": trade.symbol, "trade_id": trade.trade_id}
            terms = self.choice([{}, {"quantity": 50}, {"price": trade.price + self.choice([Decimal("0.1"), 5])}])
            for party in (trade.buyer, trade.seller):
                member = LISTINGS[trade.symbol].get("manager", party) if party == "FUND" else party
                self.send("consent", member=member, **which, **terms)
            if self.random() < 0.2:
                self.send("consent", member=member, decline=True, **which)
            self.send("amend_trade" if terms else "cancel_trade", **which, **terms or {"manifest_error": True})

    def do_nav(self):
        self.symbol = self.choice(FUNDS)
        for offset in (-1, 0):
            self.on_symbol("nav", date=self.day(offset), price=self.price(99, 100, 101))

    def do_undo_a_funds_business(self):
        if nav := self.recent(events.Nav):
            self.send("correct_nav", symbol=nav.symbol, date=nav.date, price=nav.price + 1)
        if order := self.recent(events.Accepted, symbol="HF", type="nav"):
            self.send("refuse", symbol="HF", member=order.member, id=order.id)
