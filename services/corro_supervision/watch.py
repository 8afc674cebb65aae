"""All that supervision follows in one instrument."""

import datetime as dt
from typing import Final

from msgspec import structs

from corro_book.blotter import Blotter
from corro_messages import events
from corro_messages.events import Event
from corro_messages.fields import FindingKind
from corro_messages.units import SECOND, decimal_text, millionths, money
from corro_messages.versions import Change
from corro_reference.register import Register
from corro_reference.security import Security
from corro_reference.state import ListingState
from corro_supervision import liquidity
from corro_supervision.activity import Activity
from corro_supervision.cases import Cases
from corro_supervision.conduct import Conduct
from corro_supervision.detectors import Detectors
from corro_supervision.providers import Providers
from corro_supervision.ratios import Tally
from corro_supervision.state import ConductState, Period, SurveillanceState, WatchState
from corro_supervision.surveillance.monitor import Monitor
from corro_supervision.version_1 import Version1

STANDING: Final[tuple[FindingKind, ...]] = (
    "no_provider",
    "no_lot",
    "overdue_nav",
    "held_auction",
    "midpoint_cap",
    "change_of_mode",
)


class Watch:
    """`state` is kept as it is, but for the parts that every order touches."""

    def __init__(self, state: WatchState, register: Register, blotter: Blotter, cases: Cases) -> None:
        self.state = state
        self.register = register
        self.cases = cases
        self.security = _security(state, register)
        self.in_session: bool = state.in_session
        self.reference: int = state.reference
        self.tallies: dict[str, Tally] = {member: Tally(*tally) for member, tally in state.tallies.items()}
        self.traded: set[int] = set(state.traded)  # live orders that already count as a transaction
        self.activity = Activity(state.activity)
        self.providers = Providers(state.providers, cases)
        self.conduct = Conduct(state.conduct, self.security, register, blotter, cases)
        self.detectors = _detectors(state, self.security, register, blotter, cases)

    def saved(self) -> WatchState:
        state = self.state
        state.in_session, state.reference, state.traded = self.in_session, self.reference, sorted(self.traded)
        state.tallies = {
            name: (t.count, t.volume, t.transactions, t.filled, t.told) for name, t in self.tallies.items()
        }
        state.activity, state.conduct = self.activity.totals(), self.conduct.state()
        self.detectors.save(state)
        return state

    def tally(self, member: str) -> Tally:
        tally = self.tallies.get(member)
        if tally is None:
            tally = self.tallies[member] = Tally()
        return tally

    def adopt(self, listed: events.Listed) -> None:
        old, state = self.security, self.state
        state.terms, state.rulebook = listed.terms, self.register.rulebook_named(listed.rulebook, listed.terms.segment)
        self.security = security = _security(state, self.register)
        self.conduct.adopt(security)
        self.detectors.adopt(security)
        self.check_provider(listed)
        if security.lot > 1:
            self.cases.mend(listed, "no_lot")
        if security.mode != old.mode:
            self.cases.mend(listed, "change_of_mode")
        if security.terms.midpoint_suspended:
            self.cases.mend(listed, "midpoint_cap")

    def start_session(self, opened: events.Opened) -> None:
        state = self.state
        self.in_session, self.reference, state.date = True, opened.reference_price, opened.date
        state.period = state.period or Period(opened.date)
        state.nav_owed_from = state.nav_owed_from or opened.date
        self.check_provider(opened)
        self.check_lot(opened, opened.reference_price)
        self.check_nav(opened)

    def is_month_under_way(self) -> bool:
        today = self.register.today
        first = self.register.calendar.next_session(today - dt.timedelta(days=today.day))
        return today > first or self.state.date is not None

    def split(self, new: int, old: int) -> None:
        """Volumes from before a split are counted again in the new shares."""
        state = self.state
        if isinstance(self.detectors, Monitor):
            self.detectors.market.norms.last_sample = 0
        state.months = {
            month: (midpoint * new // old, whole * new // old) for month, (midpoint, whole) in state.months.items()
        }
        if state.period is not None:
            total = Activity(state.period.totals)
            total.volume, total.other_volume = total.volume * new // old, total.other_volume * new // old
            total.midpoint_volume = total.midpoint_volume * new // old
            state.period.totals = total.totals()

    def take_phase(self, phase: events.Phase) -> None:
        state, providers, security = self.state, self.providers, self.security
        providers.measure(phase.at, phase.phase in ("continuous", "fixing_auction", "batch_auction"))
        if phase.phase == "continuous" and state.phase == "volatility_auction":  # Regulation 2017/578
            providers.state.stressed_until = phase.at + security.rulebook.duties.stress_seconds * SECOND
            providers.review(phase.at, True)
        self.conduct.take_phase(phase)
        self.detectors.take_phase(phase)
        if phase.phase == "held_auction":
            text = f"{security.symbol} is held in an auction until supervision uncrosses it"
            self.cases.stand(phase, "held_auction", text, security.rule("special_measures"))
        elif state.phase == "held_auction":
            self.cases.mend(phase, "held_auction")
        state.phase, state.until = phase.phase, phase.until

    def end_auction(self, ended: events.AuctionEnded) -> None:
        self.conduct.end_auction(ended)
        self.detectors.end_auction(ended)
        if ended.outcome in ("allocated", "no_price"):
            self.providers.check_quotes_ahead(ended, self.state.until or ended.at, self.security)
            if self.state.period is not None:
                liquidity.sample_spread(self.state.period, ended)
        elif ended.outcome == "uncovered" and ended.phase != "opening_auction":
            text = f"{ended.symbol} is held in an auction, because its {ended.phase.replace('_', ' ')} was uncovered"
            self.cases.notify(ended, "hold", None, text, self.security.rule("special_measures"), None)

    def close(self, close: events.Close) -> None:
        """A reopened session closes again, with its figures for the whole day."""
        self.check_lot(close, close.price)
        if self.in_session:
            self.in_session = False
            for member in sorted(self.tallies):
                self._judge_ratios(close, member, self.tallies[member])
            self.providers.close(close, self.security)
            self.detectors.close(close)
            liquidity.tell_midpoint_share(self.cases, close, self.activity, self.state.months, self.security)

    def _judge_ratios(self, close: Event, member: str, tally: Tally) -> None:
        if not tally.count:
            return
        duties, by_number, by_volume = self.security.rulebook.duties, tally.by_number(), tally.by_volume()
        self.cases.out.append(events.Otr(close.seq, close.at, close.symbol, member, by_number, by_volume))
        if tally.count >= duties.otr_from_count:
            most_number, most_volume = millionths(duties.max_otr_by_number), millionths(duties.max_otr_by_volume)
            if by_number > most_number or by_volume > most_volume:
                text = (
                    f"{member}'s order-to-trade ratios are {decimal_text(by_number)} by number and "
                    f"{decimal_text(by_volume)} by volume; the limits are {decimal_text(most_number)} and "
                    f"{decimal_text(most_volume)}"
                )
                self.cases.find_once_today(close, "order_to_trade", member, text, self.security.rule("thresholds"))

    def tell_ratios(self, cause: Event) -> None:
        for member, tally in self.tallies.items():
            if tally.told != tally.count + tally.filled:
                tally.told = tally.count + tally.filled
                figures = (tally.by_number(), tally.by_volume())
                self.cases.out.append(events.LiveOtr(cause.seq, cause.at, cause.symbol, member, *figures))

    def end_day(self, cause: Event, today: dt.date) -> None:
        """At midnight, since reports, corrections and a reopening all come after the close."""
        state, day = self.state, self.activity
        if state.date is not None and state.period is not None:
            liquidity.add_session(state.period, day)
            month = liquidity.month_of(state.date)
            midpoint, volume = state.months.get(month, (0, 0))
            state.months[month] = (midpoint + day.midpoint_volume, volume + day.volume + day.other_volume)
        self._forget_conduct(cause.at, state.date is not None and state.period is not None)
        state.date, self.tallies, self.traded, self.activity = None, {}, set(), Activity([])
        self.providers.end_day(cause.at, self.security)
        if today.day == 1:
            state.months.pop(liquidity.month_of(today) - 12, None)
            self.providers.end_month(cause, (today - dt.timedelta(days=1)).replace(day=1), self.security)
            if today.month % 6 == 1:  # §8.4
                self.review(cause)
                state.period = None

    def _forget_conduct(self, now: int, had_session: bool) -> None:
        state, blotter, old = self.state, self.conduct.blotter, self.detectors
        if had_session or self.register.applies(Change.SURVEILLANCE):
            state.conduct = ConductState()
            state.surveillance = SurveillanceState(now)
            if isinstance(old, Monitor):
                state.surveillance.norms = old.market.tomorrows_norms()
            self.conduct = Conduct(state.conduct, self.security, self.register, blotter, self.cases)
            self.detectors = _detectors(state, self.security, self.register, blotter, self.cases)

    def review(self, cause: Event) -> None:
        """Over the sessions since the last half-year's review. Today's counts once it has closed."""
        period = self.state.period
        if period is not None and self.state.date is not None and not self.in_session:
            period = structs.replace(period)
            liquidity.add_session(period, self.activity)
        liquidity.review(self.cases, cause, period, self.security)

    def check_provider(self, cause: Event) -> None:
        """§10.1: a share needs a liquidity provider, unless it is exempt."""
        security, duties = self.security, self.providers.duties
        needed = security.rulebook.duties.provider_required and security.kind == "share"
        serving = [d for d in duties if d.agreement.role == "liquidity_provider" and d.status in ("active", "exempt")]
        if serving or not needed or security.terms.provider_exempt:
            self.cases.mend(cause, "no_provider")
        elif self.in_session:
            text = f"{security.symbol} has no liquidity provider, and is not exempt from having one"
            self.cases.stand(cause, "no_provider", text, security.rule("liquidity_provider"))

    def check_lot(self, cause: Event, price: int) -> None:
        """§5.6"""
        security, limit = self.security, self.security.rulebook.duties.lot_price
        if limit is not None and security.lot == 1 and security.kind == "share" and price <= millionths(limit):
            text = f"{security.symbol} is at {money(price)}, so it needs a minimum `lot`"
            self.cases.stand(cause, "no_lot", text, security.rule("tick"))
        else:
            self.cases.mend(cause, "no_lot")

    def take_nav(self, nav: events.NavReported) -> None:
        state = self.state
        state.nav_orders = {number: day for number, day in state.nav_orders.items() if day != nav.date}
        if state.nav_owed_from is None or nav.date >= state.nav_owed_from:
            state.nav_owed_from = self.register.calendar.next_session(nav.date)
        self.check_nav(nav)

    def check_nav(self, cause: Event) -> None:
        """5/2016 §5.1. A later NAV makes up for a missing one, unless orders wait for that very date."""
        security, state, rules = self.security, self.state, self.security.rulebook.nav
        if rules is None or security.kind not in rules.kinds or state.nav_owed_from is None:
            return
        duties = security.rulebook.duties
        owed = last_day = min([state.nav_owed_from, *state.nav_orders.values()])
        for _ in range(duties.sicav_nav_sessions if security.kind == "sicav" else duties.hedge_fund_nav_sessions):
            last_day = self.register.calendar.next_session(last_day)
        if self.register.today > last_day:
            text = f"{security.symbol} has no NAV for {owed}, which was due by {last_day}"
            self.cases.stand(cause, "overdue_nav", text, security.rule("reference_price"))
        else:
            self.cases.mend(cause, "overdue_nav")

    def delist(self, cause: Event) -> None:
        for duty in list(self.providers.duties):
            self.providers.set_status(cause, duty, "ended")
        for kind in STANDING:
            self.cases.mend(cause, kind)


def _security(state: WatchState, register: Register) -> Security:
    listing = ListingState(0, state.terms, state.rulebook)
    return Security(listing, register.state.rulebooks[state.rulebook], state.terms.liquidity_band)


def _detectors(state: WatchState, security: Security, register: Register, blotter: Blotter, cases: Cases) -> Detectors:
    if register.applies(Change.SURVEILLANCE):
        return Monitor(state.surveillance, security, blotter, cases)
    return Version1(state.conduct, security, cases)
