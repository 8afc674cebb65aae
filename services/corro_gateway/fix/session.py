"""A session while it is logged on here: tells it its member's reports, and says what there is to store.

Nothing is said to a session that is away. Its count of reports stands still, and whichever gateway it comes back to
reads on from there. So a crash, a move and a plain disconnection are all mended in the same way.

An answer does not wait for the store, since it follows from the log: after a crash, the next logon makes it again under
the same number, and the member can ask for it. Any other message is stored before it is sent.
"""

import time
from collections.abc import Callable
from typing import Final

from mypy_extensions import i64

from corro_fix.codec import whole_number
from corro_fix.connection import Connection, State
from corro_fix.session import MILLISECOND, Session
from corro_fix.transcript import MARK
from corro_gateway.fix.executions import Executions
from corro_gateway.fix.intake import CROWDED_BYTES, Intake, Login
from corro_gateway.fix.order_states import OrderStates
from corro_gateway.fix.sender import Sender, fix_origin
from corro_gateway.fix.store import Counts, Progress, Store, Stored
from corro_gateway.fix.symbols import Symbols
from corro_gateway.fix.trade_reports import KIND_CODES, REQUESTS, TradeReports
from corro_gateway.order_entry import OrderEntry
from corro_messages import events
from corro_messages.commands import CancelAll, Command, Order
from corro_messages.feed import MemberReport
from corro_messages.units import SECOND

DROP_COPY: Final = "DROPCOPY"
MOST_UNSTORED: Final = 5000  # reports
SENDING: Final = (State.OPEN, State.FINISHING)


class MemberSession:
    def __init__(
        self,
        login: Login,
        connection: Connection,
        order_entry: OrderEntry,
        store: Store,
        stored: Stored,
        symbols: Symbols,
        guard: Callable[[], str],
        wake: Callable[[], None],
    ) -> None:
        self.login = login
        self.name = login.session
        self.member = login.identity.member
        self.connection = connection
        self.live = live = order_entry.live
        logon, counts = connection.logon, stored.counts
        self.session = Session(
            connection.dictionary.begin_string,
            connection.own_id,
            self.member,
            logon.get(50),
            lambda first, last, count: store.sent(login.session, first, last, count),
        )
        self.session.next_in, self.session.next_out = counts.next_in, counts.next_out
        self.last_report, self.reset_epoch = counts.report, counts.reset_epoch
        self.sender = sender = Sender(connection, live.register)
        self.tickets = tickets = OrderStates(store, login.session, stored, live)
        self.executions = Executions(sender, tickets, live, login.epoch, logon.get(50, "").startswith(DROP_COPY))
        self.trade_reports = TradeReports(sender, tickets)
        self.intake = Intake(login, order_entry, self.executions, self.trade_reports, symbols, guard, wake)
        self.intake.logged.update(counts.logged)
        self.answering = 0
        self.is_recovering = False
        self.repeats_until = 0  # the last report that a gateway may have sent before the numbers were reset
        # Places in the outbox: after the last report, after the last other message, and after all that is stored.
        self.after_report = self.after_other = self.after_stored = 0
        self.stored_report = self.last_report
        self.has_ended = False

    @property
    def can_send(self) -> bool:
        return self.is_recovering or (not self.has_ended and self.connection.state in SENDING)

    @property
    def is_behind(self) -> bool:
        return self.last_report < self.live.last_report(self.member)

    @property
    def is_idle(self) -> bool:
        return self.intake.is_idle and not self.is_behind

    @property
    def has_much_unstored(self) -> bool:
        return self.last_report - self.stored_report > MOST_UNSTORED // 3

    def expects_answer(self, since: float) -> bool:
        """Whether it has just traded, so that its next answer is likely to release all that waits."""
        only_reports = self.connection.outbox.count == self.after_report and self.after_other <= self.after_stored
        return self.intake.answered_at > since and only_reports and not (self.has_ended or self.has_much_unstored)

    def work(self) -> None:
        """Its requests wait for the reports that it has missed, if those can be had."""
        if self.can_send and (self.intake.lacks_history or not self.is_behind):
            self.intake.work()
            if self.connection.state is State.FINISHING and self.is_idle:
                self.connection.part(time.time_ns())

    def progress(self) -> Progress:
        session, intake = self.session, self.intake
        next_in = intake.first_unanswered() or session.next_in
        intake.logged = {number for number in intake.logged if number >= next_in}
        counts = Counts(self.last_report, self.reset_epoch, next_in, session.next_out, sorted(intake.logged))
        counts.is_open = not self.has_ended
        counts.day, counts.alive_until = self.login.day, (time.time_ns() + 3 * self.connection.interval) // SECOND + 2
        sent, journal = session.unsaved.take(), MARK.join([run for _, run in session.journal.take()])
        return Progress(self.name, self.login.epoch, counts, sent, *self.tickets.take_changes(), journal)

    def take_stored(self, progress: Progress, count: int) -> None:
        """`count` is what the outbox had been given when that progress was made."""
        self.tickets.forget_stored()
        self.after_stored, self.stored_report = count, progress.counts.report
        self.connection.outbox.released = max(self.connection.outbox.released, count)

    def recover(self, reports: list[MemberReport], is_reset: bool, is_new_day: bool) -> None:
        """Takes the reports after those that are stored, and counts as sent all that its last gateway may have."""
        own = [report.event.seq for report in reports if self._own_command(report) is not None]
        maybe_sent = [report for report in reports if own and report.event.seq <= own[-1]]
        if is_reset and not is_new_day:
            self.repeats_until = maybe_sent[-1].number if maybe_sent else 0
            return
        self.connection.session, self.is_recovering = self.session, True
        for report in maybe_sent:
            self.report(report)
            self.connection.outbox.clear()
        self.is_recovering = False
        if is_reset:  # an earlier day's answers are not told again
            self.session.next_out = 1
            self.session.unsaved.take()
            self.session.journal.take()
        while self.session.next_in in self.intake.logged:
            self.session.next_in += 1

    def report(self, report: MemberReport) -> None:
        """One that cannot be sent now is fetched again later."""
        outbox, event, sender = self.connection.outbox, report.event, self.sender
        if report.number != self.last_report + 1 or not self.can_send or outbox.size > CROWDED_BYTES:
            return
        self.last_report = report.number
        own = self._own_command(report)
        if own is not None and not _stands(own):
            return
        if outbox.count != self.after_report:
            self.after_other = outbox.count
        sender.may_be_repeat = report.number <= self.repeats_until
        if own is not None:
            self._start_answer(own, event)
        if _is_about_a_report(report):
            self.trade_reports.report(report)
        else:
            self.executions.report(report, own)
        self.tickets.retire_if_finished()
        self.after_report, sender.sending_time, sender.may_be_repeat, sender.on_behalf_of = outbox.count, 0, False, ""
        can_be_made_again = (
            self.after_other <= self.after_stored and report.number - self.stored_report <= MOST_UNSTORED
        )
        if event.seq == self.answering and can_be_made_again and report.number > self.repeats_until:
            outbox.released = outbox.count

    def _own_command(self, report: MemberReport) -> Command | None:
        event = report.event
        own: Command | None = event.order if isinstance(event, events.Accepted) else report.request
        origin = None if own is None else own.origin
        fix = None if origin is None else origin.fix
        return own if fix is not None and fix.session == self.name else None

    def _start_answer(self, own: Command, event: events.Event) -> None:
        """Its SendingTime is when its request came, which the log holds, so it is the same if it is made again."""
        fix, origin = fix_origin(own), own.origin
        assert origin is not None
        came: i64 = whole_number(origin.request[origin.request.find("@") + 1 :]) or 0
        came *= MILLISECOND
        self.sender.sending_time = came if self.is_recovering or time.time_ns() - came < SECOND else 0
        logged = self.intake.logged
        is_first = own.seq != self.answering and not (fix.epoch >= self.reset_epoch and fix.number in logged)
        self.answering, self.sender.on_behalf_of = own.seq, fix.on_behalf_of
        if fix.epoch >= self.reset_epoch:
            logged.add(fix.number)
        if is_first and not isinstance(own, Order):
            self._acknowledge(own, event)

    def _acknowledge(self, own: Command, first: events.Event) -> None:
        """The answers that come once for a command, ahead of its effects."""
        if isinstance(own, REQUESTS):
            self.trade_reports.acknowledge(own, first)
        elif isinstance(own, CancelAll) and fix_origin(own).id and not isinstance(first, events.Rejected):
            self.executions.confirm_mass_cancel(own)

    def wants_missed_reports(self) -> bool:
        return self.is_behind and self.can_send and self.connection.outbox.size <= CROWDED_BYTES // 2


def _is_about_a_report(report: MemberReport) -> bool:
    event = report.event
    if isinstance(event, events.Accepted):
        return False
    if isinstance(event, events.Cancelled):
        return report.side is None
    if isinstance(event, (events.Trade, events.Corrected)):
        return event.kind in KIND_CODES
    return type(event) is events.Reported or type(event) is events.Consented


def _stands(own: Command) -> bool:
    """Not a logon, nor a message that was overtaken by one and has been asked for again."""
    return bool(fix_origin(own).epoch) and (own.verdict is None or own.verdict.reason != "session_moved")
