"""The timetable: what starts and ends when, and what an auction's end leads to."""

from datetime import datetime, timedelta

from . import auction, oversight
from .security import STOPPED
from .tables import is_session, next_session, on

MINUTES = {"opening_extension": 2, "closing_extension": 2, "volatility_auction": 5, "resumption_auction": 5}


class Day:
    def __init__(self, security, random_end):
        self.security, self.random_end = security, random_end
        self.last_batch = None

    def timetable(self):
        """Today's phases after 08:30, each with its end."""
        security, today, extra = self.security, self.security.today, self.random_end
        if security.continuous:
            return [
                ("opening_auction", on(today, 9) + extra),
                ("continuous", on(today, 17, 30)),
                ("closing_auction", on(today, 17, 35) + extra),
            ]
        twice = security.segment != "scaleup" or security.terms.get("second_fixing")
        phase = "batch_auction" if security.batches else "fixing_auction"
        return [(phase, on(today, hour) + extra) for hour in ((12, 16) if twice else (12,))]

    def pauses(self):
        security = self.security
        hours = security.options.pauses if security.options and security.continuous else []
        return [(phase, *(datetime.combine(security.today, hour) for hour in span)) for phase, *span in hours]

    def next_step(self):
        """When the next thing is due, and what it is. Of two at one time, the first here goes first."""
        security = self.security
        steps = [(o.expire_time, self.expire) for o in security.orders if o.expire_time]
        if security.phase == "batch_auction":
            every, start = timedelta(milliseconds=security.batches), on(security.today, 8, 30)
            batch = start + ((self.last_batch - start) // every + 1) * every
            steps += [(batch, self.hold_batch)] * (batch < security.phase_ends - self.random_end)
        elif security.phase in ("continuous", "volatility_auction", "resumption_auction"):
            steps += [(start, self.follow_timetable) for _, start, _ in self.pauses() if start > security.phase_starts]
        return min([*steps, self.next_phase()], key=lambda step: step[0])

    def expire(self):
        security = self.security
        security.cancel([o for o in security.orders if o.expire_time == security.now], "expired")

    def hold_batch(self):
        self.last_batch, static = self.security.now, self.security.static
        self.uncross()
        self.security.static = static

    def go_on(self, otherwise):
        for phase, start, end in self.pauses():
            if start <= self.security.now < end:
                return self.enter(phase, end if phase == "break" else end + self.random_end)
        return self.enter(otherwise)

    def next_phase(self):
        security, today = self.security, self.security.today
        if not security.in_session:
            early = is_session(today) and security.now < on(today, 8, 30)
            return on(today if early else next_session(today), 8, 30), self.open
        if security.phase in STOPPED:
            return max(security.now, self.timetable()[-1][1]), self.close
        if security.phase in ("trading_at_last", "break"):
            return security.phase_ends, self.follow_timetable if security.phase == "break" else self.close
        if security.continuous and not security.phase.startswith("closing"):
            closing = on(today, 17, 30)
            if security.phase_ends is None or security.phase_ends >= closing:
                return closing, self.follow_timetable
        return security.phase_ends, self.end_auction

    def enter(self, phase, ends=None):
        security = self.security
        if phase in MINUTES:
            ends = security.now + timedelta(minutes=MINUTES[phase]) + self.random_end
        if phase != security.phase or phase in ("fixing_auction", "batch_auction"):
            security.say("phase", phase=phase)
        security.phase, security.phase_ends = phase, ends
        security.phase_starts = self.last_batch = security.now
        if security.in_auction:
            security.cancel([o for o in security.orders if o.retail_liquidity], "auction")

    def follow_timetable(self):
        if not self.security.in_session:
            return self.enter("closed")
        phase, ends = next(row for row in self.timetable() if self.security.now < row[1])
        return self.go_on("resumption_auction") if phase == "continuous" else self.enter(phase, ends)

    def join(self):
        """A listing during the session's hours opens at once."""
        security = self.security
        if is_session(security.today) and on(security.today, 8, 30) <= security.now < self.timetable()[-1][1]:
            self.open()

    def open(self):
        security = self.security
        if security.next_reference:
            security.reference = security.next_reference
        elif security.newest_nav and (security.kind == "sicav" or security.nav_is_fresh):
            security.reference = security.newest_nav[1]
        elif security.close and security.kind != "sicav":
            security.reference = security.close
        security.static, security.next_reference = security.reference, None
        security.session, security.in_session, security.closed_at = security.today, True, None
        security.trades, security.open_time, security.last_auction = [], 0, None
        for tally in (security.vwap_used, security.counts, security.fills, security.quoted_time):
            tally.clear()
        if security.phase not in STOPPED:
            self.follow_timetable()

    def end_auction(self):
        security, phase = self.security, self.security.phase
        price, volume = security.auction_price()
        at_limit, uncovered = price in security.limits, auction.is_uncovered(security.orders, volume)
        if phase == "opening_auction" and (at_limit or uncovered):
            return self.enter("opening_extension")
        if phase in ("opening_extension", "volatility_auction", "resumption_auction", "intraday_auction") and uncovered:
            return self.enter("held_auction")
        jumps = price and security.breaks_dynamic_range(price, security.dynamic)
        if phase == "closing_auction" and (at_limit or jumps):
            return self.enter("closing_extension")
        self.uncross()
        if security.now >= self.timetable()[-1][1]:
            security.last_auction = price, volume
            seconds = security.options.at_last_seconds if security.options and security.continuous else 0
            ends = security.phase_ends - self.random_end + timedelta(seconds=seconds)
            return self.enter("trading_at_last", ends) if volume >= 500 and ends > security.now else self.close()
        return self.go_on("continuous") if security.continuous else self.follow_timetable()

    def uncross(self):
        security = self.security
        price, volume = security.auction_price()
        for buy, sell, quantity in auction.pair_off(security.orders, volume, security.pro_rata_lot):
            buy.fill(quantity)
            sell.fill(quantity)
            security.trade("auction", price, quantity, buy, sell)
        for order in sorted(security.orders, key=lambda o: o.time):
            if order.peak and not order.peak_left:
                order.peak_left, order.time = order.peak, next(security.times)
        waiting = [o for o in security.orders if o.type == "market_to_limit" and not o.waits]
        if price:
            security.static = price
            for order in waiting:
                order.type, order.price = "limit", price
        elif security.continuous:
            security.cancel(waiting, "no_price")
        lapse(security)

    def close(self):
        security = self.security
        security.close, security.closed_at = self.closing_price(), security.now
        security.in_session = security.nav_is_fresh = False
        security.say("close", price=security.close)
        tomorrow = next_session(security.today)
        ending = [o for o in security.orders if o.type != "nav" and (o.valid_until or o.entered) < tomorrow]
        security.cancel(ending, "expired")
        oversight.publish(security)
        if security.phase not in STOPPED:
            self.enter("closed")

    def closing_price(self):
        security = self.security
        enough = 500 if security.continuous else 200
        if security.last_auction and security.last_auction[1] >= enough:
            return security.last_auction[0]
        newest_first = []
        for trade in reversed(security.trades):
            newest_first += [trade["price"]] * min(trade["quantity"], enough - len(newest_first))
        if len(newest_first) < enough:
            return security.newest_nav[1] if security.nav_is_fresh else security.reference
        if security.segment == "scaleup":
            return newest_first[0]
        mean = sum(newest_first) / enough
        return min(dict.fromkeys(newest_first), key=lambda price: abs(price - mean))


def lapse(security):
    """The `ioc` orders of a batch."""
    for order in [o for o in security.orders if o.execution == "ioc"]:
        oversight.count(security, order.member, order.open)
        security.cancel([order], "ioc")
