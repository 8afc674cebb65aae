"""One instrument's providers: their standing, and their presence by the day and by the month (5/2020 §9, §10)."""

import datetime as dt

from corro_messages import commands, events
from corro_messages.events import Event
from corro_messages.fields import ProviderStatus
from corro_messages.units import HUNDRED_PERCENT, SECOND
from corro_reference.register import NEVER
from corro_reference.security import Security
from corro_supervision.cases import Cases
from corro_supervision.presence import Quotes
from corro_supervision.ratios import percent
from corro_supervision.state import Duty, ProvidersState


class Providers:
    def __init__(self, state: ProvidersState, cases: Cases) -> None:
        self.state = state
        self.cases = cases
        self.duties: list[Duty] = state.duties
        self.quotes: dict[str, Quotes] = {duty.agreement.member: Quotes() for duty in state.duties}

    def measured(self, now: int) -> int:
        """How long the instrument has been, today, in a phase in which presence counts."""
        since = self.state.measuring_since
        return self.state.measured_ns + (0 if since is None else now - since)

    def measure(self, now: int, counts: bool) -> None:
        self.state.measured_ns = self.measured(now)
        self.state.measuring_since = now if counts else None

    def review(self, now: int, everyone: bool) -> None:
        """Counts the time since each duty's mark, and judges anew those whose quotes or terms have changed."""
        for duty in self.duties:
            quotes = self.quotes[duty.agreement.member]
            if quotes.changed or everyone:
                self._count(duty, now)
                self._judge(duty, quotes, now)
        for quotes in self.quotes.values():
            quotes.changed = False

    def _count(self, duty: Duty, now: int) -> None:
        measured = self.measured(now)
        if duty.asked == "lifted":
            duty.excused_ns += measured - duty.mark_ns
        elif duty.quoting_since is not None:
            duty.quoted_ns += measured - duty.mark_ns
        duty.mark_ns = measured

    def _judge(self, duty: Duty, quotes: Quotes, now: int) -> None:
        state = self.state
        if duty.status != "active" or duty.in_trouble or state.conditions == "exceptional":
            duty.asked = "lifted"
        else:
            duty.asked = "stressed" if state.conditions == "stressed" or now < (state.stressed_until or 0) else "normal"
        if not quotes.meet(duty.agreement, duty.asked == "stressed"):
            duty.quoting_since = None
        elif duty.quoting_since is None:
            duty.quoting_since = now

    def find(self, member: str, role: str) -> Duty | None:
        for duty in self.duties:
            if duty.agreement.member == member and duty.agreement.role == role:
                return duty
        return None

    def agree(self, cause: Event, agreement: commands.Agreement, in_session: bool, mid_month: bool) -> None:
        """New terms replace the old from now on; the time already quoted stands."""
        duty = self.find(agreement.member, agreement.role)
        if duty is None:
            past = 0 if in_session else self.state.measured_ns
            duty = Duty(agreement, excused_ns=past, mark_ns=past, joined_mid_month=mid_month)
            self.duties.append(duty)
        duty.agreement = agreement
        if (self.state.stressed_until or NEVER) <= cause.at:
            self.state.stressed_until = None
        self.set_status(cause, duty, "active" if duty.status == "lost" else duty.status, duty.exempt_until)

    def set_status(self, cause: Event, duty: Duty, status: ProviderStatus, until: int | None = None) -> None:
        terms = duty.agreement
        if duty.status == "lost":
            duty.failed_months = 0
        duty.status, duty.exempt_until = status, until
        figures = (terms.max_spread, terms.min_value, terms.min_presence)
        self.cases.out.append(
            events.Provider(cause.seq, cause.at, cause.symbol, terms.member, terms.role, status, *figures)
        )
        if status in ("excluded", "ended"):
            self.duties.remove(duty)
            if not any(other.agreement.member == terms.member for other in self.duties):
                del self.quotes[terms.member]
        self.review(cause.at, True)

    def next_due(self) -> int:
        return min([self.state.stressed_until or NEVER, *[duty.exempt_until or NEVER for duty in self.duties]])

    def fall_due(self, cause: Event) -> None:
        if (self.state.stressed_until or NEVER) <= cause.at:
            self.state.stressed_until = None
            self.review(cause.at, True)
        for duty in self.duties:
            if (duty.exempt_until or NEVER) <= cause.at:
                self.set_status(cause, duty, "active")

    def measurable(self, security: Security) -> list[Duty]:
        """A retail provider is measured if its agreement has terms and the instrument takes its orders."""
        return [
            duty
            for duty in self.duties
            if duty.agreement.min_presence is not None
            and (duty.agreement.role != "retail_provider" or security.features.retail_liquidity)
        ]

    def check_quotes_ahead(self, ended: events.AuctionEnded, until: int, security: Security) -> None:
        """7/2017 §12: a liquidity provider quotes early enough before each uncross for others to react."""
        seconds = security.rulebook.duties.quote_ahead_seconds
        if seconds is not None:
            for duty in self.duties:
                is_bound = duty.agreement.role == "liquidity_provider" and duty.asked != "lifted"
                if is_bound and (duty.quoting_since or NEVER) > min(until, ended.at) - seconds * SECOND:
                    member, auction = duty.agreement.member, ended.phase.replace("_", " ")
                    text = f"{member} did not quote from {seconds} seconds before the {auction}'s end until its uncross"
                    self.cases.find(ended, "late_quote", member, text, security.rule("liquidity_provider"))

    def tell(self, cause: Event, security: Security, everyone: bool) -> None:
        """The live figures of every provider, or of those that have started or stopped quoting."""
        for duty in self.measurable(security):
            quoting, terms = duty.quoting_since is not None, duty.agreement
            if everyone or duty.told != f"{duty.asked} {quoting}":
                duty.told = f"{duty.asked} {quoting}"
                self._count(duty, cause.at)
                due = duty.mark_ns - duty.excused_ns
                so_far = percent(duty.quoted_ns, due) if due else None
                head = (cause.seq, cause.at, cause.symbol)
                self.cases.out.append(events.LivePresence(*head, terms.member, terms.role, quoting, duty.asked, so_far))

    def close(self, close: Event, security: Security) -> None:
        self.measure(close.at, False)
        self.review(close.at, True)
        for duty in self.measurable(security):
            terms, due = duty.agreement, duty.mark_ns - duty.excused_ns
            if due:
                figures = (percent(duty.quoted_ns, due), _is_met(duty, duty.quoted_ns, due))
                self.cases.out.append(
                    events.Presence(close.seq, close.at, close.symbol, terms.member, terms.role, *figures)
                )

    def end_day(self, now: int, security: Security) -> None:
        for duty in self.measurable(security):
            duty.month_quoted_ns += duty.quoted_ns
            duty.month_due_ns += duty.mark_ns - duty.excused_ns
        for duty in self.duties:
            duty.quoted_ns = duty.excused_ns = duty.mark_ns = 0
            duty.in_trouble, duty.told = False, ""
        self.state.measured_ns = 0
        self.review(now, True)

    def end_month(self, cause: Event, month: dt.date, security: Security) -> None:
        """§9.2.3, §10.2.3. A month in which nothing was asked of a provider neither counts nor breaks the run.

        Nor does a month count that was under way when the provider got its status.
        """
        most = security.rulebook.duties.failing_months
        for duty in self.duties:
            terms, quoted, due = duty.agreement, duty.month_quoted_ns, duty.month_due_ns
            is_whole = not duty.joined_mid_month
            duty.month_quoted_ns, duty.month_due_ns, duty.joined_mid_month = 0, 0, False
            if not due:
                continue
            met = _is_met(duty, quoted, due)
            duty.failed_months = failed = 0 if met else duty.failed_months + is_whole
            head = (cause.seq, cause.at, cause.symbol, terms.member, terms.role)
            self.cases.out.append(events.MonthlyPresence(*head, month, percent(quoted, due), met, failed))
            if most is not None and failed >= most and terms.role != "retail_provider":
                self.set_status(cause, duty, "lost")
                role = terms.role.replace("_", " ")
                text = f"{terms.member} has failed {failed} months in a row, and is no longer a {role}; write to it"
                self.cases.find(cause, "status_lost", terms.member, text, security.rule(terms.role))


def _is_met(duty: Duty, quoted_ns: int, due_ns: int) -> bool:
    return quoted_ns * HUNDRED_PERCENT >= due_ns * (duty.agreement.min_presence or 0)
