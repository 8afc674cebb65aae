"""The session's measures in one instrument."""

from corro_messages import events
from corro_messages.commands import Agreement
from corro_messages.units import HUNDRED_PERCENT, half_up
from corro_supervision.presence import Quotes
from corro_supervision.ratios import TWO_DECIMALS, Tally
from corro_supervision.state import Duty, WatchState


class Watch:
    def __init__(self, state: WatchState) -> None:
        self.in_session: bool = state.in_session
        self.measured_ns: int = state.measured_ns
        self.measuring_since: int | None = state.measuring_since
        self.duties: list[Duty] = state.duties
        self.quotes: dict[str, Quotes] = {duty.agreement.member: Quotes() for duty in state.duties}
        self.tallies: dict[str, Tally] = {member: Tally(*tally) for member, tally in state.tallies.items()}
        self.traded: set[int] = set(state.traded)  # live orders that already count as a transaction

    def state(self) -> WatchState:
        tallies = {member: (t.count, t.volume, t.transactions, t.filled) for member, t in self.tallies.items()}
        return WatchState(
            self.in_session, self.measured_ns, self.measuring_since, self.duties, tallies, sorted(self.traded)
        )

    def tally(self, member: str) -> Tally:
        tally = self.tallies.get(member)
        if tally is None:
            tally = self.tallies[member] = Tally()
        return tally

    def measured(self, now: int) -> int:
        """How long the instrument has been in a phase in which presence counts."""
        return self.measured_ns + (0 if self.measuring_since is None else now - self.measuring_since)

    def take_phase(self, phase: events.Phase) -> None:
        self.measured_ns = self.measured(phase.at)
        self.measuring_since = phase.at if phase.phase in ("continuous", "fixing_auction") else None

    def agree(self, agreement: Agreement) -> None:
        """New terms replace the old from now on; the time already quoted stands."""
        for duty in self.duties:
            if (duty.agreement.member, duty.agreement.role) == (agreement.member, agreement.role):
                duty.agreement = agreement
                return
        self.duties.append(Duty(agreement))

    def review(self, now: int, everyone: bool) -> None:
        measured = self.measured(now)
        for duty in self.duties:
            quotes = self.quotes[duty.agreement.member]
            if quotes.changed or everyone:
                duty.quoted_ns += measured - duty.mark_ns if duty.quoting else 0
                duty.mark_ns, duty.quoting = measured, quotes.meet(duty.agreement)
        for quotes in self.quotes.values():
            quotes.changed = False

    def close(self, close: events.Close) -> list[events.Event]:
        self.review(close.at, True)
        found: list[events.Event] = []
        for member in sorted(self.tallies):
            tally = self.tallies[member]
            if tally.count:
                found.append(
                    events.Otr(close.seq, close.at, close.symbol, member, tally.by_number(), tally.by_volume())
                )
        measured = self.measured(close.at)
        for duty in self.duties:
            agreement, share = duty.agreement, duty.quoted_ns * HUNDRED_PERCENT
            if measured:
                percent, met = half_up(share, measured, TWO_DECIMALS), share >= measured * (agreement.min_presence or 0)
                found.append(
                    events.Presence(close.seq, close.at, close.symbol, agreement.member, agreement.role, percent, met)
                )
            duty.quoted_ns = duty.mark_ns = 0
        self.in_session, self.measured_ns, self.measuring_since = False, 0, None
        self.tallies, self.traded = {}, set()
        return found
