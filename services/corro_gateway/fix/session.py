"""A session while it is logged on here: takes its requests in order, and tells it its member's reports.

Nothing is said to a session that is away. Its count of reports stands still, and whichever gateway it comes back to
reads on from there. So a crash, a move and a plain disconnection are all mended in the same way.

An answer does not wait for the store, since it follows from the log: after a crash, the next logon makes it again under
the same number, and the member can ask for it. Any other message is stored before it is sent.
"""

import time
from collections import deque
from collections.abc import Callable
from typing import Final, NamedTuple

from mypy_extensions import i64

from corro_api.answers import Refused, forbidden
from corro_api.tracker import Outcome
from corro_fix.codec import Message, whole_number
from corro_fix.connection import Connection, State
from corro_fix.session import MILLISECOND, Session
from corro_fix.values import read_timestamp
from corro_gateway.fix import orders, quotes, reading
from corro_gateway.fix.executions import Executions
from corro_gateway.fix.inquiries import Inquiries
from corro_gateway.fix.market_data import MarketDataRequests
from corro_gateway.fix.order_states import LIVE, OrderStates
from corro_gateway.fix.requests import Requests, unknown_order
from corro_gateway.fix.sender import Sender, explain, fix_origin, on_behalf_of
from corro_gateway.fix.standard import refusal_for
from corro_gateway.fix.store import JOURNAL_MARK, Counts, OrderState, Progress, Store, Stored
from corro_gateway.fix.symbols import Symbols
from corro_gateway.fix.trade_reports import REQUESTS, TradeReports, is_about_a_report
from corro_gateway.keys import Identity
from corro_gateway.order_entry import OrderEntry
from corro_gateway.roles import OWN
from corro_messages import events
from corro_messages.commands import CancelAll, Command, FixOrigin, Order, Origin, Show
from corro_messages.feed import MemberReport
from corro_messages.resends import ONCE
from corro_messages.units import SECOND
from corro_reference.calendar import ONE_DAY

COMMANDS: Final = frozenset({"D", "F", "G", "q", "AE", "S", "i", "Z"})
QUERIES: Final = frozenset({"H", "AF", "AD", "x", "c", "e", "g", "V"})
DROP_COPY: Final = "DROPCOPY"
MOST_UNSTORED: Final = 5000  # reports
MAX_IN_FLIGHT: Final = 1000
CROWDED_BYTES: Final = 1024 * 1024
SENDING: Final = (State.OPEN, State.FINISHING)


class Login(NamedTuple):
    """Who has logged on to which session, and the number of the `logon` in the log."""

    session: str
    epoch: int
    identity: Identity
    day: int
    stale_before: int
    """By the machine's clock: what was first sent before this is of an earlier day."""


class PendingRequest:
    """A message whose commands are on their way to the log. `names` are the ClOrdIDs and orders that it holds up."""

    def __init__(self, message: Message, commands: int, names: list[str | int]) -> None:
        self.type = message.type
        self.quotes = message if message.type in quotes.TYPES else None  # only their answer needs it
        self.commands = commands
        self.names = names
        self.refusals: list[tuple[str, str, str]] = []
        self.has_entered = False
        self.since = time.monotonic()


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
        self.order_entry = order_entry
        self.guard = guard
        self.add_timing: Callable[[float], None] = order_entry.metrics.timings["fix"].add
        logon, counts, live = connection.logon, stored.counts, order_entry.live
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
        self.sender = sender = Sender(connection, live.register)
        self.tickets = tickets = OrderStates(store, login.session, stored)
        self.requests = Requests(self.member, symbols, tickets)
        self.executions = Executions(sender, tickets, live, self.is_drop_copy)
        self.trade_reports = TradeReports(sender, tickets)
        self.market_data = MarketDataRequests(sender, live.market, symbols)
        self.inquiries = Inquiries(order_entry, sender, self.requests, self.executions, self.trade_reports, wake)
        self.inbox: deque[Message] = deque()
        self.in_flight: dict[int, PendingRequest] = {}  # by MsgSeqNum, oldest first
        self.busy: dict[str | int, int] = {}  # each with the MsgSeqNum of the last request about it
        self.entering: dict[str, Order] = {}
        self.answering = 0
        self.answered_at = 0.0
        self.is_recovering = False
        self.lacks_history = False  # which has the reports that it missed
        self.repeats_until = 0  # the last report that a gateway may have sent before the numbers were reset
        # Places in the outbox: after the last report, after the last other message, and after all that is stored.
        self.after_report = self.after_other = self.after_stored = 0
        self.stored_report = self.last_report
        self.start_of_day = self.midnight = self.today = 0
        self.has_ended = False

    @property
    def can_send(self) -> bool:
        return self.is_recovering or (not self.has_ended and self.connection.state in SENDING)

    @property
    def is_behind(self) -> bool:
        return self.last_report < self.order_entry.live.last_report(self.member)

    @property
    def is_idle(self) -> bool:
        return not self.inbox and not self.in_flight and not self.is_behind and not self.inquiries.is_busy

    @property
    def has_much_unstored(self) -> bool:
        return self.last_report - self.stored_report > MOST_UNSTORED // 3

    def expects_answer(self, since: float) -> bool:
        """Whether it has just traded, so that its next answer is likely to release all that waits."""
        only_reports = self.connection.outbox.count == self.after_report and self.after_other <= self.after_stored
        return self.answered_at > since and only_reports and not self.has_ended and not self.has_much_unstored

    def is_overdue(self) -> bool:
        """Past its deadline, a command that has not come back never will: the member must be asked for it again."""
        oldest = next(iter(self.in_flight.values()), None)
        return oldest is not None and time.monotonic() - oldest.since > 2 * self.order_entry.options.timeout_seconds

    def progress(self) -> Progress:
        session = self.session
        next_in = next(iter(self.in_flight), None) or (int(self.inbox[0][34]) if self.inbox else session.next_in)
        self.logged = {number for number in self.logged if number >= next_in}
        counts = Counts(self.last_report, self.reset_epoch, next_in, session.next_out, sorted(self.logged))
        counts.is_open = not self.has_ended
        counts.day, counts.alive_until = self.login.day, (time.time_ns() + 3 * self.connection.interval) // SECOND + 2
        sent, journal, session.unsaved, session.journal = session.unsaved, JOURNAL_MARK.join(session.journal), [], []
        return Progress(self.name, self.login.epoch, counts, sent, *self.tickets.take_changes(), journal)

    def take_stored(self, progress: Progress, count: int) -> None:
        """`count` is what the outbox had been given when that progress was made."""
        self.tickets.forget(progress)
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
            self.session.next_out, self.session.unsaved, self.session.journal = 1, [], []
        while self.session.next_in in self.logged:
            self.session.next_in += 1

    # From the log to the member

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
        if is_about_a_report(report):
            self.trade_reports.report(report)
        else:
            self.executions.report(report, own)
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
        is_first = own.seq != self.answering and not (fix.epoch >= self.reset_epoch and fix.number in self.logged)
        self.answering, self.sender.on_behalf_of = own.seq, fix.on_behalf_of
        if fix.epoch >= self.reset_epoch:
            self.logged.add(fix.number)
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

    def take_outcome(self, outcome: Outcome, fix: FixOrigin) -> None:
        if fix.epoch != self.login.epoch or fix.number not in self.in_flight or not self.can_send:
            return
        command = outcome.command
        if command.verdict is not None and command.verdict.reason == "session_moved":
            return
        pending, refusal = self.in_flight[fix.number], outcome.refusal
        self.order_entry.limiter.settle(outcome)
        if refusal is not None:
            pending.refusals.append((fix.id, refusal.reason, refusal.text))
        elif isinstance(command, Order):
            pending.has_entered = True
        elif isinstance(command, CancelAll) and pending.type in ("q", "Z"):
            id = fix.id if pending.quotes is None else pending.quotes.get(117, "NONE")
            self.tickets.note_mass_cancel(id, self._today())
        pending.commands -= 1
        if pending.commands:
            return
        del self.in_flight[fix.number]
        now = self.answered_at = self.order_entry.answered_at = time.monotonic()
        self.add_timing(now - pending.since)
        for name in pending.names:
            if self.busy.get(name) == fix.number:
                del self.busy[name]
        self.entering.pop(fix.id, None)
        self.sender.on_behalf_of = fix.on_behalf_of
        if pending.quotes is not None:
            quotes.acknowledge(self.sender, pending.quotes, pending.refusals, pending.has_entered)
        elif not outcome.reports and isinstance(command, CancelAll):
            self.executions.confirm_mass_cancel(command)
        self.sender.on_behalf_of = ""

    # From the member to the log

    def work(self) -> None:
        """Commands go on without waiting for each other. What the gateway answers itself waits for those before it,
        and so does a request about an order that is still changing, but for a new order's cancellation. The outcome is
        that of one request at a time.
        """
        if not self.can_send or (self.is_behind and not self.lacks_history):
            return
        batch: list[Command] = []
        inbox, outbox = self.inbox, self.connection.outbox
        while len(self.in_flight) < MAX_IN_FLIGHT and outbox.size <= CROWDED_BYTES:
            if self.inquiries.is_busy:
                self.inquiries.send_some(CROWDED_BYTES)
            if not inbox or self.inquiries.is_busy or not self._take(inbox[0], batch):
                break
            inbox.popleft()
        self.sender.on_behalf_of = ""
        if batch:
            self.order_entry.send(batch)
        if self.connection.state is State.FINISHING and self.is_idle:
            self.connection.part(time.time_ns())

    def _take(self, message: Message, batch: list[Command]) -> bool:
        """False if the message must wait."""
        type, number = message.type, whole_number(message[34]) or 0
        is_resent = message.get(43) == "Y"
        if is_resent and number in self.logged:
            return True
        ticket, today = None, self._today()
        self.sender.on_behalf_of = on_behalf_of(message)
        try:
            if self.lacks_history and type not in ("F", "q"):
                if is_resent or message.get(97) == "Y":
                    return False  # its first copy's answer may be among the missed reports
                text = "until its missed reports can be read, this session can only cancel"
                raise Refused(503, "history_unavailable", text)
            commands = self._cancel_behind_its_order(message, today)
            if not commands:
                if type in ("D", "F", "G", "H"):
                    if message.get(11, "") in self.busy or message.get(41, "") in self.busy:
                        return False
                    ticket = self.requests.ticket(message, today)
                if message.fault is not None:
                    raise refusal_for(message.fault)
                if type not in COMMANDS or self.is_drop_copy or self._asks_only_for_status(message, ticket):
                    return not self.in_flight and self._answer(message, ticket, today)
                if ticket is not None and ticket.entry.seq in self.busy:
                    return False
                commands = self._read(message, ticket, today)
            if is_resent or message.get(97) == "Y":
                self._check_resend(message, number, ticket, commands)
            names = self._sign(commands, message, number, ticket)
            self.order_entry.admit(self.member, commands)
        except Refused as refused:
            return not self.in_flight and self._refuse(message, ticket, refused)
        first = commands[0]
        if type == "D" and isinstance(first, Order):
            self.entering[first.id] = first
            if first.origin is not None and "o" in message.get(18, ""):
                first.origin.connection = self.guard()
        elif type == "F" and ticket is None:
            del self.entering[message[41]]
        self.in_flight[number] = PendingRequest(message, len(commands), names)
        for name in names:
            self.busy[name] = number
        batch += commands
        return True

    def _cancel_behind_its_order(self, message: Message, today: int) -> list[Command]:
        order = self.entering.get(message.get(41, "")) if message.type == "F" else None
        if order is None or message.fault is not None or message[11] in self.busy:
            return []
        cancel = self.requests.cancel_of(message, order, today)
        return [] if cancel is None else [cancel]

    def _asks_only_for_status(self, message: Message, ticket: OrderState | None) -> bool:
        """A PossResend of an order that the venue has (FIX's matrix F.1.b)."""
        return (
            ticket is not None
            and message.type == "D"
            and message.get(97) == "Y"
            and self.requests.repeats(message, ticket)
        )

    def _read(self, message: Message, ticket: OrderState | None, today: int) -> list[Command]:
        if message.type in quotes.TYPES:
            if message.type == "Z":
                self.requests.check_parties(message)
            commands = quotes.read_quotes(message, self.member, self.requests.symbols)
            for id in [command.id for command in commands if isinstance(command, Order)]:
                if id in self.busy or self.requests.holder(id, today) is not None:
                    raise reading.invalid(117, "has been used; give each quote its own", "duplicate_id")
        else:
            commands = [self.requests.command(message, ticket, today)]
        self.order_entry.check_version(commands[0])
        if self.login.identity.role not in OWN[commands[0].__class__]:
            raise forbidden(f"the role {self.login.identity.role} may not send this")
        return commands

    def _check_resend(self, message: Message, number: int, ticket: OrderState | None, commands: list[Command]) -> None:
        type = message.type
        if type in ("q", "Z") and number < max(self.logged, default=0):
            # It left no trace, and doing it now would take the orders that followed it.
            raise Refused(409, "interrupted", "this cancelled nothing when it was first sent")
        if type == "F" and ticket is not None and ticket.entry.at < self.start_of_day:
            return  # the order is as old as any first copy
        if message.get(97) == "Y" and any(self.requests.was_done_earlier(message, each) for each in commands):
            raise Refused(409, "stale", "the venue has carried this out before, so it is not taken again")
        first_sent = read_timestamp(message.get(122, ""))
        if first_sent is not None:
            then = self.order_entry.link.now() - max(time.time_ns() - first_sent, 0)
            if first_sent < self.login.stale_before or then < self.start_of_day:
                raise _stale()

    def _today(self) -> int:
        now = self.order_entry.link.now()
        if now >= self.midnight:
            if self.today:
                self.tickets.start_day()
            day = self.sender.register.calendar.date_at(now)
            self.start_of_day = self.order_entry.live.zone.start_of(day)
            self.today, self.midnight = day.toordinal(), self.order_entry.live.zone.start_of(day + ONE_DAY)
        return self.today

    def _sign(
        self, commands: list[Command], message: Message, number: int, ticket: OrderState | None
    ) -> list[str | int]:
        """Gives the names that they hold up."""
        login, type, came = self.login, message.type, time.time_ns() // MILLISECOND
        deadline, names = self.order_entry.deadline(self.order_entry.timeout_seconds), list[str | int]()
        for place, command in enumerate(commands):
            fix = FixOrigin(self.name, login.epoch, number)
            if isinstance(command, Order):
                fix.id = command.id
                fix.account, fix.secondary_id = reading.name(message, 1) or "", reading.name(message, 526) or ""
            elif type not in quotes.TYPES:
                fix.id = reading.needed_name(message, 571 if type == "AE" else 11)
            if type in ("F", "G"):
                fix.previous_id = message.get(41) or (ticket.name if ticket else "")
                names.append(fix.previous_id if ticket is None else ticket.entry.seq)
            if self.sender.on_behalf_of or message.has(453) or message.get(54, "1") > "2":
                self._add_remarks(fix, message, isinstance(command, Order))
            request = f"{ONCE}fix.{login.epoch}.{number}{f'.{place}' if place else ''}@{came}"
            command.origin = Origin(self.member, login.identity.key_id, request, "", deadline, "", fix)
            if fix.id:
                names.append(fix.id)
        return names

    def _add_remarks(self, fix: FixOrigin, message: Message, is_order: bool) -> None:
        """The services of release 1 cannot read them, so they wait for version 2 of the log."""
        is_short = is_order and message.get(54) in ("5", "6")
        if self.sender.register.state.version > 1:
            fix.side, fix.on_behalf_of = message[54] if is_short else "", self.sender.on_behalf_of
            fix.parties = orders.other_parties(message)
        elif is_short:
            raise reading.invalid(54, "can mark a short sale from version 2 of the log on", "not_available")

    def _answer(self, message: Message, ticket: OrderState | None, today: int) -> bool:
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
        elif type == "c":
            self.market_data.define(message, self._id(message))
        elif type == "g":
            self.market_data.give_session_status(message)
        elif type == "AF":
            self.inquiries.give_orders(message)
        elif type == "AD":
            self.inquiries.give_trades(message, today)
        elif ticket is None:
            raise unknown_order()
        elif type == "D" and ticket.status not in LIVE and self.requests.holder(message[11], today) is None:
            raise _stale()
        else:
            if type == "H":
                self.requests.check_target(message, ticket)
            self.executions.status(ticket, self.order_entry.link.now(), [(790, message.get(790))])
        return True

    def _refuse(self, message: Message, ticket: OrderState | None, refused: Refused) -> bool:
        type, now = message.type, self.order_entry.link.now()
        self.order_entry.metrics.turned_away[refused.reason] += 1
        is_about_an_order = type in ("D", "F", "G", "q") or (
            type == "H" and refused.reason in ("unknown_order", "invalid")
        )
        if is_about_an_order and not self.is_drop_copy:
            self.executions.refuse(message, ticket, refused, self._id(message), now)
        elif type in quotes.TYPES and not self.is_drop_copy:
            quotes.acknowledge(self.sender, message, [("", refused.reason, str(refused))], False)
        elif type == "AE" and not self.is_drop_copy:
            self.trade_reports.refuse(message, refused, now)
        else:
            id = next(filter(None, map(message.get, (11, 571, 262, 320, 324, 335, 568, 584, 117))), None)
            code, text = (
                {"unsupported": 3, "forbidden": 6}.get(refused.reason, 0),
                explain(refused.reason, str(refused)),
            )
            self.sender.send("j", [(45, int(message[34])), (372, type), (379, id), (380, code), (58, text)])
        return True

    def _id(self, message: Message) -> str:
        """For an answer that has no place in the log."""
        return f"G{self.login.epoch}-{int(message[34])}"


def _stands(own: Command) -> bool:
    """Not a logon, nor a message that was overtaken by one and has been asked for again."""
    return bool(fix_origin(own).epoch) and (own.verdict is None or own.verdict.reason != "session_moved")


def _stale() -> Refused:
    return Refused(409, "stale", "this was first sent on an earlier day, so it is not taken now")
