"""A session while it is logged on here: takes its requests in order, and tells it its member's reports.

Nothing is said to a session that is away. Its count of reports stands still, and whichever gateway it comes back to
reads on from there. So a crash, a move and a plain disconnection are all mended in the same way.
"""

import time
from collections import deque
from collections.abc import Callable
from typing import Final, NamedTuple

from corro_fix.codec import Message
from corro_fix.connection import Connection, State
from corro_fix.session import Session
from corro_gateway.answers import Refused, forbidden
from corro_gateway.fix import reading
from corro_gateway.fix.executions import Executions
from corro_gateway.fix.market_data import MarketDataRequests
from corro_gateway.fix.order_states import OrderStates
from corro_gateway.fix.requests import Requests, Symbols, unknown_order
from corro_gateway.fix.sender import Sender, explain
from corro_gateway.fix.store import Counts, OrderState, Progress, Store
from corro_gateway.fix.trade_reports import REQUESTS, TradeReports, is_about_a_report
from corro_gateway.keys import Identity
from corro_gateway.live_state import ONCE, Decided
from corro_gateway.order_entry import OrderEntry
from corro_gateway.roles import OWN
from corro_messages import events
from corro_messages.commands import CancelAll, Command, Order, Origin, Show
from corro_messages.feed import MemberReport
from corro_messages.fix_origin import FixOrigin

COMMANDS: Final = frozenset({"D", "F", "G", "q", "AE"})
QUERIES: Final = frozenset({"H", "x", "e", "V"})
DROP_COPY: Final = "DROPCOPY"
REPORTS_AT_ONCE: Final = 500
MAX_IN_FLIGHT: Final = 1000
CROWDED_BYTES: Final = 1024 * 1024
SENDING: Final = (State.OPEN, State.FINISHING)


class Login(NamedTuple):
    """Who has logged on to which session, and the number of the `logon` in the log."""

    session: str
    epoch: int
    identity: Identity


class PendingCommand(NamedTuple):
    """A command on its way to the log: its ClOrdID, the order that it changes, and when it was sent."""

    id: str
    order: int
    since: float


class MemberSession:
    def __init__(
        self,
        login: Login,
        connection: Connection,
        order_entry: OrderEntry,
        store: Store,
        symbols: Symbols,
        guard: Callable[[], str],
    ) -> None:
        self.login = login
        self.member = login.identity.member
        self.connection = connection
        self.order_entry = order_entry
        self.guard = guard
        logon, counts, live = connection.logon, store.counts(login.session), order_entry.live
        self.is_drop_copy = logon.get(50, "").startswith(DROP_COPY)
        self.session = Session(
            connection.dictionary.begin_string,
            connection.own_id,
            self.member,
            logon.get(50),
            lambda first, last, count: store.sent(login.session, first, last, count),
        )
        self.session.next_in, self.session.next_out = counts.next_in, counts.next_out
        self.last_report, self.reset_epoch, self.logged = counts.report, counts.reset_epoch, set(counts.logged)
        self.sender = sender = Sender(connection, lambda at: live.register.calendar.date_at(at))
        self.tickets = tickets = OrderStates(store, login.session)
        self.requests = Requests(self.member, symbols, tickets)
        self.executions = Executions(sender, tickets, self.is_drop_copy)
        self.trade_reports = TradeReports(sender, tickets)
        self.market_data = MarketDataRequests(sender, live.market, symbols)
        self.inbox: deque[Message] = deque()
        self.in_flight: dict[int, PendingCommand] = {}  # by MsgSeqNum, oldest first
        self.busy: set[str | int] = set()
        self.answering = 0
        self.has_ended = False

    @property
    def can_send(self) -> bool:
        return not self.has_ended and self.connection.state in SENDING

    @property
    def is_behind(self) -> bool:
        return self.last_report < self.order_entry.live.ledger.state.last.get(self.member, 0)

    @property
    def is_idle(self) -> bool:
        return not self.inbox and not self.in_flight and not self.is_behind

    def is_overdue(self) -> bool:
        """Past its deadline, a command that has not come back never will: the member must be asked for it again."""
        oldest = next(iter(self.in_flight.values()), None)
        return oldest is not None and time.monotonic() - oldest.since > 2 * self.order_entry.options.timeout_seconds

    def progress(self) -> Progress:
        session = self.session
        next_in = next(iter(self.in_flight), None) or (int(self.inbox[0][34]) if self.inbox else session.next_in)
        self.logged = {number for number in self.logged if number >= next_in}
        counts = Counts(self.last_report, self.reset_epoch, next_in, session.next_out, sorted(self.logged))
        sent, session.unsaved = session.unsaved, []
        return Progress(self.login.session, self.login.epoch, counts, sent, *self.tickets.take_changes())

    # From the log to the member

    def report(self, report: MemberReport) -> None:
        """A report that cannot be told now is read from the gateway's index later."""
        if report.number != self.last_report + 1 or not self.can_send or self.connection.outbox.size > CROWDED_BYTES:
            return
        self.last_report = report.number
        event = report.event
        own: Command | None = event.order if type(event) is events.Accepted else report.request
        fix = own and own.origin and own.origin.fix
        if own is None or not fix or fix.session != self.login.session:
            own = None
        elif not fix.epoch or (own.verdict is not None and own.verdict.reason == "session_moved"):
            return  # a logon, or a message that was overtaken by one and has been asked for again
        else:
            is_first = own.seq != self.answering and not (fix.epoch >= self.reset_epoch and fix.number in self.logged)
            self.answering = own.seq
            if fix.epoch >= self.reset_epoch:
                self.logged.add(fix.number)
            if is_first:
                self._acknowledge(own, event)
        if is_about_a_report(report):
            self.trade_reports.report(report)
        else:
            self.executions.report(report, own)

    def _acknowledge(self, own: Command, first: events.Event) -> None:
        """The answers that come once for a command, ahead of its effects."""
        if isinstance(own, REQUESTS):
            self.trade_reports.acknowledge(own, first)
        elif isinstance(own, CancelAll) and not isinstance(first, events.Rejected):
            self.executions.confirm_mass_cancel(own)

    def catch_up(self) -> bool:
        """Tells a page of the reports that were missed, and says whether there were any to tell."""
        if not self.is_behind or not self.can_send or self.connection.outbox.size > CROWDED_BYTES // 2:
            return False
        before = self.last_report
        for report in self.order_entry.live.ledger.reports_after(self.member, self.last_report, REPORTS_AT_ONCE):
            self.report(report)
        return self.last_report > before

    def take_decided(self, decided: Decided, fix: FixOrigin) -> None:
        if fix.epoch != self.login.epoch or fix.number not in self.in_flight or not self.can_send:
            return
        command = decided.command
        if command.verdict is not None and command.verdict.reason == "session_moved":
            return
        pending = self.in_flight.pop(fix.number)
        self.order_entry.metrics.timings["fix"].add(time.monotonic() - pending.since)
        self.busy.difference_update((pending.id, pending.order))
        if type(command) is CancelAll and not decided.told:
            self.executions.confirm_mass_cancel(command)

    # From the member to the log

    def work(self) -> None:
        """Commands go on without waiting for each other. What the gateway answers itself waits for those before it,
        and so does a request about an order that is still changing: the outcome is that of one request at a time.
        """
        if not self.can_send or self.is_behind:
            return
        batch: list[Command] = []
        inbox, outbox = self.inbox, self.connection.outbox
        while inbox and len(self.in_flight) < MAX_IN_FLIGHT and outbox.size <= CROWDED_BYTES:
            if not self._take(inbox[0], batch):
                break
            inbox.popleft()
        if batch:
            self.order_entry.send(batch)
        if self.connection.state is State.FINISHING and self.is_idle:
            self.connection.part(time.time_ns())

    def _take(self, message: Message, batch: list[Command]) -> bool:
        """False if the message must wait."""
        type, number = message.type, int(message[34])
        is_resent = message.get(43) == "Y"
        if is_resent and number in self.logged:
            return True
        ticket = self.requests.ticket(message) if type in ("D", "F", "G", "H") else None
        try:
            if type not in COMMANDS or self.is_drop_copy or (type == "D" and ticket and message.get(97) == "Y"):
                return not self.in_flight and self._answer(message, ticket)
            names = (message.get(11), message.get(41), ticket and ticket.entry.seq)
            if not self.busy.isdisjoint(names):
                return False
            now = self.order_entry.link.now()
            command = self.requests.command(message, ticket, self.sender.day(now))
            if self.login.identity.role not in OWN[command.__class__]:
                raise forbidden(f"the role {self.login.identity.role} may not send this")
            fix = self._sign(command, message, number, ticket)
            if is_resent and type == "q" and number < max(self.logged, default=0):
                # It left no trace, and doing it now would take the orders that followed it.
                raise Refused(409, "interrupted", "this cancelled nothing when it was first sent")
            self.order_entry.admit(self.member, [command])
        except Refused as refused:
            return not self.in_flight and self._refuse(message, ticket, refused)
        if command.origin and isinstance(command, Order) and "o" in message.get(18, ""):
            command.origin.connection = self.guard()
        pending = PendingCommand(fix.id, ticket.entry.seq if ticket and type != "D" else 0, time.monotonic())
        self.in_flight[number] = pending
        self.busy.update(filter(None, pending[:2]))
        batch.append(command)
        return True

    def _sign(self, command: Command, message: Message, number: int, ticket: OrderState | None) -> FixOrigin:
        login = self.login
        fix = FixOrigin(
            login.session, login.epoch, number, reading.needed_name(message, 571 if 571 in message.found else 11)
        )
        if message.type == "D":
            fix.account, fix.secondary_id = reading.name(message, 1) or "", reading.name(message, 526) or ""
        elif message.type in ("F", "G"):
            fix.previous_id = ticket.name if ticket else message[41]
        request = f"{ONCE}fix.{login.epoch}.{number}"
        command.origin = Origin(
            self.member, login.identity.key_id, request, deadline_ns=self.order_entry.deadline(), fix=fix
        )
        return fix

    def _answer(self, message: Message, ticket: OrderState | None) -> bool:
        type = message.type
        if type == "j":
            return True
        if type not in COMMANDS and type not in QUERIES:
            raise Refused(400, "unsupported", "the venue sends messages of this type, and takes none")
        if self.is_drop_copy and (type in COMMANDS or type == "H"):
            raise forbidden("a drop-copy session only listens")
        self.order_entry.admit(self.member, [Show("")])
        if type == "x":
            self.market_data.list_securities(message, self._id(message))
        elif type == "e":
            self.market_data.give_status(message)
        elif type == "V":
            self.market_data.give_data(message)
        elif ticket is None:
            raise unknown_order()
        else:
            self.executions.status(ticket, message, self.order_entry.link.now())
        return True

    def _refuse(self, message: Message, ticket: OrderState | None, refused: Refused) -> bool:
        type, now = message.type, self.order_entry.link.now()
        self.order_entry.metrics.turned_away[refused.reason] += 1
        is_about_an_order = type in ("D", "F", "G", "q") or (type == "H" and refused.reason == "unknown_order")
        if is_about_an_order and not self.is_drop_copy:
            self.executions.refuse(message, ticket, refused, self._id(message), now)
        elif type == "AE" and not self.is_drop_copy:
            self.trade_reports.refuse(message, refused, now)
        else:
            id = next(filter(None, map(message.get, (11, 571, 262, 320, 324))), None)
            code, text = (
                {"unsupported": 3, "forbidden": 6}.get(refused.reason, 0),
                explain(refused.reason, str(refused)),
            )
            self.sender.send("j", [(45, int(message[34])), (372, type), (379, id), (380, code), (58, text)])
        return True

    def _id(self, message: Message) -> str:
        """For an answer that has no place in the log."""
        return f"G{self.login.epoch}-{int(message[34])}"
