"""All that the model knows of one instrument, and the prices that follow from it."""

from collections import defaultdict
from fractions import Fraction
from itertools import count

from . import auction, options, tables

STOPPED = ("halted", "suspended")


class Security:
    def __init__(self, listing, parent, now, events, chosen):
        self.terms = terms = {
            "mode": "continuous" if listing["segment"] == "growth" else "fixing",
            "kind": "sicav" if listing["segment"] == "funds" else "share",
            "liquidity_band": 1,
            "lot": 1,
            "adt": 0,
            "static_range": Fraction(10),
            "dynamic_range": Fraction(8),
            "midpoint_minimum": 0,
            **listing,
        }
        self.symbol, self.segment, self.kind = terms["symbol"], terms["segment"], terms["kind"]
        self.continuous = terms["mode"] == "continuous"
        band = parent.grid.band if parent else terms["liquidity_band"] if self.continuous else 1
        cent = Fraction(1, 100) if self.segment == "funds" else None
        self.grid = tables.Grid(band, terms.get("tick", cent))
        self.now, self.events, self.times = now, events, count(1)
        self.options = chosen if self.segment == "growth" else None
        self.pro_rata_lot = terms["lot"] if self.options and self.options.pro_rata else None
        self.batches = self.options and not self.continuous and self.options.batch_milliseconds
        self.reached, self.last_auction = [], None

        self.phase, self.phase_starts, self.phase_ends = "closed", None, None
        self.session, self.in_session, self.closed_at = None, False, None
        self.reference = self.static = terms["reference_price"]
        self.close = self.next_reference = None
        self.newest_nav, self.nav_is_fresh = None, False
        self.orders, self.trades, self.reports = [], [], []
        self.order_ids, self.report_ids, self.waivers = set(), set(), set()
        self.vwap_used = defaultdict(int)
        self.counts, self.fills = defaultdict(list), defaultdict(list)
        self.agreements, self.retail_providers = {}, set()
        self.open_time, self.quoted_time = 0, defaultdict(int)

    def say(self, event, **fields):
        self.events.append({"event": event, "at": self.now, "symbol": self.symbol, **fields})

    def say_trade(self, kind, price, quantity, buyer, seller):
        parties = dict(zip(("buyer", "buy_id", "seller", "sell_id"), (*buyer, *seller), strict=True))
        self.say("trade", kind=kind, price=price, quantity=quantity, **parties)

    def trade(self, kind, price, quantity, one, other):
        """Record a trade between two orders that have been filled with it."""
        buy, sell = (one, other) if one.side == "buy" else (other, one)
        self.say_trade(kind, price, quantity, (buy.member, buy.id), (sell.member, sell.id))
        if kind != "midpoint":
            self.trades.append(self.events[-1])
            for order in options.reached_by(price, self.orders):
                order.stop_price = None
                self.reached.append(order)
        for order in (buy, sell):
            self.fills[order.member].append(((order.id, order.entered), quantity))
        self.orders = [o for o in self.orders if o.open]

    def find(self, member, order_id):
        return [o for o in self.orders if (o.member, o.id) == (member, order_id)]

    def cancel(self, orders, reason):
        for member, order_id in dict.fromkeys((o.member, o.id) for o in orders):
            parts = self.find(member, order_id)
            self.orders = [o for o in self.orders if o not in parts]
            quantity = sum(o.open for o in parts)
            self.say("cancelled", member=member, id=order_id, quantity=quantity, reason=reason)

    def has(self, feature):
        if feature in options.IN_EITHER_MODE:
            return bool(self.options)
        if feature in options.CONTINUOUS_ONLY or (feature == "self_trade" and self.options):
            return bool(self.options) and self.continuous
        rulebooks, needs_continuous = tables.FEATURES[feature]
        return self.rulebook in rulebooks and (self.continuous or not needs_continuous)

    def between(self, start, end):
        return tables.on(self.today, *start) <= self.now < tables.on(self.today, *end)

    @property
    def today(self):
        return self.now.date()

    @property
    def rulebook(self):
        return tables.rulebook(self.segment, self.today)

    @property
    def in_auction(self):
        return self.phase.endswith(("auction", "extension"))

    @property
    def only_price(self):
        return self.last_auction[0] if self.phase == "trading_at_last" else None

    @property
    def limits(self):
        return self.grid.limits(self.static, self.terms["static_range"])

    @property
    def dynamic(self):
        return self.trades[-1]["price"] if self.trades else self.reference

    @property
    def anchor(self):
        low, high = self.limits
        if self.trades and low <= self.dynamic <= high:
            return self.dynamic
        return self.grid.nearest(self.static)

    def breaks_dynamic_range(self, price, dynamic):
        return abs(price - dynamic) >= dynamic * self.terms["dynamic_range"] / 100

    def deviates(self, price):
        most = self.terms.get("max_deviation")
        return most is not None and abs(price - self.dynamic) > self.dynamic * most / 100

    def auction_price(self):
        return auction.find_price(self.orders, *self.limits, self.anchor)
