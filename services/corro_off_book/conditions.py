"""What each kind of reported trade must meet (5/2020 §7; 7/2017 §11; 5/2016 §7)."""

import datetime as dt

from corro_messages.commands import Confirm, Refusal, Report
from corro_messages.units import SECOND, beyond_percent, decimal_text, half_up, millionths, money
from corro_messages.versions import Change
from corro_off_book.state import Market
from corro_reference import thresholds
from corro_reference.register import Register
from corro_reference.security import Security
from corro_rulebook.schema import Window, hour_text

VWAP_STEP = 100  # 4 decimals
NEEDS = {
    "block": ("price",),
    "vwap": ("start", "end"),
    "option": ("price", "strike", "contract_quantity"),
    "special": ("price",),
    "authorised": ("price", "ground"),
}


class Conditions:
    """The conditions on one report at one moment. They are checked on reporting and again on confirming."""

    def __init__(self, report: Report, security: Security, market: Market, register: Register, now: int) -> None:
        self.report = report
        self.security = security
        self.market = market
        self.register = register
        self.now = now

    def price(self) -> int:
        return self._vwap() if self.report.kind == "vwap" else self.report.price or 0

    def check(self, step: Report | Confirm) -> Refusal | None:
        kind = self.report.kind
        if not getattr(self.security.features, kind):
            return self.security.lacks(f"{kind} trades")
        return (
            self._fields()
            or self.check_day()
            or self._window(self.security.rules.windows[kind])
            or self._parties(step)
            or self.check_figures(self.market_price())
            or (self._vwap_volume() if kind == "vwap" else None)
        )

    def check_as_shown(self, price: int) -> Refusal | None:
        """A weighted mean moves with later trades in its interval, and with corrections."""
        if self.price() != price and self.register.applies(Change.VWAP_AS_REPORTED):
            text = f"the weighted mean is now {money(self.price())}, not the {money(price)} reported; report it anew"
            return self._no("price", text)
        return None

    def check_figures(self, market_price: int) -> Refusal | None:
        """The conditions on price and size, which an amendment must meet too."""
        kind = self.report.kind
        if kind == "block":
            return self._block(market_price)
        if kind == "special":
            return self._special(market_price)
        return {"vwap": self._vwap_price, "option": self._option}.get(kind, self._authorised)()

    def market_price(self) -> int:
        """What this kind of trade must be near."""
        rules, market = self.security.rulebook.special, self.market
        if self.report.kind != "special" or rules is None:
            return market.last or market.reference
        return (market.close or market.reference) if rules.around == "close" else market.reference

    def check_day(self) -> Refusal | None:
        phase = self.market.phase
        if phase in ("halted", "suspended"):
            topic = "halt" if phase == "halted" else "suspension"
            return self._no("wrong_phase", f"{self.security.symbol} is {phase}; wait until it resumes", topic)
        if not self.register.calendar.is_session(self.register.today):
            return self._no("wrong_phase", f"there is no session on {self.register.today}", "session")
        return None

    def _no(self, reason: str, text: str, topic: str = "") -> Refusal:
        return self.security.refusal(reason, topic or self.report.kind, text)

    def _fields(self) -> Refusal | None:
        report = self.report
        for name in NEEDS[report.kind]:
            if getattr(report, name) is None:
                label = {"start": "from", "end": "to"}.get(name, name)
                return self._no("invalid", f"a report of kind {report.kind} needs `{label}`")
        if report.quantity <= 0 or (report.price is not None and report.price <= 0):
            return self._no("invalid", "the quantity and the price must be above 0")
        return None

    def _window(self, window: Window) -> Refusal | None:
        calendar, today, closed_at = self.register.calendar, self.register.today, self.market.closed_at
        bounds: list[tuple[bool, str]] = []
        if window.continuous_phase:
            bounds.append((self.market.phase == "continuous", "in the continuous phase"))
        if window.from_close:
            bounds.append((closed_at is not None, "from the close"))
        start, until, is_after_hours = self._hours(window)
        is_running = self.market.phase != "closed" and self.register.applies(Change.REAL_HOURS)
        if start is not None:
            bounds.append((self.now >= calendar.instant(today, start), f"from {hour_text(start)}"))
        if until is not None:
            runs_on = is_running and (window.until or until) >= self._usual_close()
            bounds.append((runs_on or self.now < calendar.instant(today, until), f"until {hour_text(until)}"))
        if is_running and is_after_hours and self.now >= calendar.instant(today, self._usual_close()):
            bounds.append((False, "once the session has closed"))
        if (seconds := window.until_seconds_after_close) is not None:
            in_time = closed_at is None or self.now < closed_at + seconds * SECOND
            span = f"{seconds} seconds" if seconds % 60 or seconds == 60 else f"{seconds // 60} minutes"
            bounds.append((in_time, f"until {span} after the closing price"))
        if all(met for met, _ in bounds):
            return None
        kind = self.report.kind
        return self._no(
            "wrong_phase", f"{kind} trades are allowed {' '.join(text for _, text in bounds)}", f"{kind}_hours"
        )

    def _usual_close(self) -> dt.time:
        return self.security.rules.last_hour()

    def _hours(self, window: Window) -> tuple[dt.time | None, dt.time | None, bool]:
        """Today's start and end, and whether the window is one for after the session, which keeps its hours."""
        register, start, until = self.register, window.start, window.until
        if window.from_close or (start is not None and start >= self._usual_close()):
            return start, until, start is not None
        if start is not None and register.applies(Change.REAL_HOURS):
            early = dt.timedelta(seconds=register.early_start_ns(self.security) // SECOND)
            midnight = dt.datetime.combine(register.today, dt.time())
            start = max(dt.datetime.combine(register.today, start) - early, midnight).time()
        return start, until and register.hour_on(register.today, until, self.security.rulebook), False

    def _parties(self, step: Report | Confirm) -> Refusal | None:
        report, required = self.report, self.security.rulebook.statements_required
        for name in (report.member, report.counterparty):
            if fault := self.register.check_member(self.security, name):
                return fault
            member = self.register.members.get(name)
            if member is not None and member.terms.role == "participant":
                return self._no("not_available", f"{name} is a participating entity, which can send only orders")
        if step.liquidity_contract and report.kind in ("block", "special", "authorised"):
            text = "a trade under a liquidity contract must go through the book"
            return self._no("not_available", text, "liquidity_contract")
        is_outside_hours = self.market.phase == "closed" and self.register.applies(Change.LIQUIDITY_CONTRACT_HOURS)
        if is_outside_hours and (step.liquidity_contract or report.liquidity_contract):
            text = "a trade under a liquidity contract must be made in the usual hours of trading"
            return self._no("wrong_phase", text, "liquidity_contract")
        if report.kind == "block" and (step.single_client is False or (required and step.single_client is None)):
            return self._no("invalid", "a block must be for a single client, and say so with `single_client`")
        return None

    def _least(self, least: int, topic: str = "") -> Refusal | None:
        value = self.price() * self.report.quantity
        if value < least:
            text = f"this trade must be worth {money(least)} or more, and it is worth {money(value)}"
            return self._no("minimum_value", text, topic)
        return None

    def _block(self, market_price: int) -> Refusal | None:
        fault = self._least(self.security.block_size, "block_size")
        if fault is None and not self.security.is_waived(self.report.member, self.report.id):
            return thresholds.check_deviation(self.security, self.price(), market_price)
        return fault

    def _own_trades(self) -> list[tuple[int, int, int]]:
        member = self.report.member
        return [(at, price, size) for at, price, size, *parties, _ in self.market.book_trades if member in parties]

    def _vwap(self) -> int:
        """§7.2.4: the reporter's own book trades in the interval, or 0 if it has none."""
        start, end = self.report.start or 0, self.report.end or 0
        trades = [(price, size) for at, price, size in self._own_trades() if start <= at <= end]
        volume = sum(size for _, size in trades)
        return half_up(sum(price * size for price, size in trades), volume, VWAP_STEP) if volume else 0

    def _vwap_price(self) -> Refusal | None:
        report, vwap = self.report, self._vwap()
        if not vwap:
            return self._no("price", f"{report.member} has no book trade between `from` and `to`; widen the interval")
        if report.price is not None and report.price != vwap:
            return self._no("price", f"the weighted mean is {money(vwap)}, not {money(report.price)}")
        return None

    def _vwap_volume(self) -> Refusal | None:
        report = self.report
        left = sum(size for _, _, size in self._own_trades()) - self.market.vwap_volumes.get(report.member, 0)
        if report.quantity > left:
            return self._no("volume", f"{report.member}'s book trades today leave room for {left} shares at most")
        return None

    def _option(self) -> Refusal | None:
        report = self.report
        named = [report.contract is not None, report.contract_parties is not None]
        if not all(named) and (any(named) or self.security.rulebook.statements_required):
            return self._no("invalid", "an option trade names both its `contract` and the `contract_parties`")
        if report.contract_parties and sorted(report.contract_parties) != sorted((report.member, report.counterparty)):
            return self._no(
                "invalid", f"the trade must be between the contract's parties, {' and '.join(report.contract_parties)}"
            )
        if report.price != report.strike:
            return self._no("price", f"the price must be the strike, {money(report.strike or 0)}")
        if report.quantity != report.contract_quantity:
            return self._no("volume", f"the quantity must be the contract's, {report.contract_quantity}")
        return None

    def _special(self, centre: int) -> Refusal | None:
        rules = self.security.rulebook.special
        assert rules is not None
        percent = millionths(rules.percent)
        if beyond_percent(self.price(), centre, percent):
            return self._no(
                "price",
                f"the price must be within {decimal_text(percent)}% of the {rules.around} price, {money(centre)}",
            )
        return self._least(millionths(rules.minimum))

    def _authorised(self) -> Refusal | None:
        rules = self.security.rulebook.special
        assert rules is not None
        value, least = self.price() * self.report.quantity, millionths(rules.authorised_above)
        if self.report.ground == "size" and value <= least:
            text = f"on the ground of size a trade must be worth over {money(least)}, not {money(value)}"
            return self._no("minimum_value", text)
        return None
