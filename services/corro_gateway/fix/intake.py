"""Takes a session's requests in order: to the log, or to an answer that the gateway gives by itself."""

import time
from collections import deque
from collections.abc import Callable
from typing import Final, NamedTuple

from corro_api.answers import Refused, forbidden
from corro_api.tracker import Outcome
from corro_fix.codec import Message, whole_number
from corro_fix.session import MILLISECOND
from corro_fix.values import read_timestamp
from corro_gateway.fix import orders, quotes, reading
from corro_gateway.fix.executions import Executions
from corro_gateway.fix.inquiries import Inquiries
from corro_gateway.fix.market_data import MarketDataRequests
from corro_gateway.fix.order_states import LIVE
from corro_gateway.fix.requests import Requests, unknown_order
from corro_gateway.fix.sender import explain, on_behalf_of
from corro_gateway.fix.standard import refusal_for
from corro_gateway.fix.symbols import Symbols
from corro_gateway.fix.trade_reports import TradeReports
from corro_gateway.keys import Identity
from corro_gateway.order_entry import OrderEntry
from corro_gateway.roles import OWN
from corro_messages.commands import CancelAll, Command, FixOrigin, Order, Origin, Show
from corro_messages.feed import OrderState
from corro_messages.resends import ONCE
from corro_reference.calendar import ONE_DAY
from corro_telemetry.timings import Timings

COMMANDS: Final = frozenset({"D", "F", "G", "q", "AE", "S", "i", "Z"})
QUERIES: Final = frozenset({"H", "AF", "AD", "x", "c", "e", "g", "V"})
MAX_IN_FLIGHT: Final = 1000
CROWDED_BYTES: Final = 1024 * 1024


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


class Intake:
    """Resends of the MsgSeqNums in `logged` are passed over: they have reached the log, or were refused out of turn."""

    def __init__(
        self,
        login: Login,
        order_entry: OrderEntry,
        executions: Executions,
        trade_reports: TradeReports,
        symbols: Symbols,
        guard: Callable[[], str],
        wake: Callable[[], None],
    ) -> None:
        self.login = login
        self.member = login.identity.member
        self.order_entry = order_entry
        self.executions = executions
        self.trade_reports = trade_reports
        self.guard = guard
        self.timings: Timings = order_entry.metrics.timings["fix"]
        self.sender, self.tickets, self.is_drop_copy = executions.sender, executions.tickets, executions.is_drop_copy
        self.requests = Requests(self.member, symbols, self.tickets)
        self.market_data = MarketDataRequests(self.sender, order_entry.live.market, symbols)
        self.inquiries = Inquiries(order_entry, self.sender, self.requests, executions, trade_reports, wake)
        self.inbox: deque[Message] = deque()
        self.in_flight: dict[int, PendingRequest] = {}  # by MsgSeqNum, oldest first
        self.busy: dict[str | int, int] = {}  # each with the MsgSeqNum of the last request about it
        self.entering: dict[str, Order] = {}
        self.logged: set[int] = set()
        self.answered_at = 0.0
        self.lacks_history = False  # which has the reports that it missed
        self.start_of_day = self.midnight = self.today = 0

    @property
    def is_idle(self) -> bool:
        return not self.inbox and not self.in_flight and not self.inquiries.is_busy

    def is_overdue(self) -> bool:
        """Past its deadline, a command that has not come back never will: the member must be asked for it again."""
        oldest = next(iter(self.in_flight.values()), None)
        return oldest is not None and time.monotonic() - oldest.since > 2 * self.order_entry.options.timeout_seconds

    def first_unanswered(self) -> int | None:
        numbers = [*self.in_flight, int(self.inbox[0][34]) if self.inbox else 0, self.inquiries.unanswered]
        return min(filter(None, numbers), default=None)

    def work(self) -> None:
        """Commands go on without waiting for each other. What the gateway answers itself waits for those before it,
        and so does a request about an order that is still changing, but for a new order's cancellation. The outcome is
        that of one request at a time, except that none waits behind one that needs history, while that does not answer.
        """
        batch: list[Command] = []
        inbox, outbox, today = self.inbox, self.sender.connection.outbox, self._today()
        passed, is_free = list[Message](), False
        while len(self.in_flight) < MAX_IN_FLIGHT and outbox.size <= CROWDED_BYTES:
            is_free = (is_free and bool(batch)) or self.inquiries.finish(CROWDED_BYTES)  # none starts behind a command
            if not inbox or not (is_free or self.inquiries.is_stalled):
                break
            message = inbox[0]
            if self._waits_for_history(message, is_free, today):
                passed.append(message)
            elif not self._take(message, batch, today):
                break
            elif (passed or not is_free) and (number := int(message[34])) not in self.in_flight:
                self.logged.add(number)
            inbox.popleft()
        if passed:
            inbox.extendleft(reversed(passed))
        self.sender.on_behalf_of = ""
        if batch:
            self.order_entry.send(batch)

    def _waits_for_history(self, message: Message, is_free: bool, today: int) -> bool:
        """A query waits behind a stalled one. The first answer to a resend may be among the missed reports."""
        if not is_free and message.type not in COMMANDS:
            return True
        if not self.lacks_history or "Y" not in (message.get(43), message.get(97)):
            return False
        # An order that is still open shows that its cancellation has had no effect.
        ticket = self.requests.ticket(message, today) if message.type == "F" else None
        return ticket is None or self.order_entry.live.stage.open_order(ticket.entry.seq) is None

    def _take(self, message: Message, batch: list[Command], today: int) -> bool:
        """False if the message must wait."""
        type, number = message.type, whole_number(message[34]) or 0
        is_resent = message.get(43) == "Y"
        if is_resent and number in self.logged:
            return True
        ticket = None
        self.sender.on_behalf_of = on_behalf_of(message)
        try:
            if self.lacks_history and type not in ("F", "q"):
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
        if type != "F" and number < max(self.logged, default=0):
            # To do it now could take the orders that followed it, or escape the cancellations that did.
            raise Refused(409, "interrupted", "this has had no effect, and a later request has gone ahead of it")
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
            fix = FixOrigin(login.session, login.epoch, number)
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

    def take_outcome(self, outcome: Outcome, fix: FixOrigin) -> None:
        if fix.epoch != self.login.epoch or fix.number not in self.in_flight:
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
        self.timings.add(now - pending.since)
        for name in pending.names:
            if self.busy.get(name) == fix.number:
                del self.busy[name]
        self.entering.pop(fix.id, None)
        self.sender.on_behalf_of = fix.on_behalf_of
        if pending.quotes is not None:
            quotes.acknowledge(self.sender, pending.quotes, pending.refusals, pending.has_entered)
        elif not outcome.reports and isinstance(command, CancelAll):
            self.executions.confirm_mass_cancel(command)
        if not outcome.reports:  # or else the first of them does this, as it is told
            self.logged.add(fix.number)
        self.sender.on_behalf_of = ""


def _stale() -> Refused:
    return Refused(409, "stale", "this was first sent on an earlier day, so it is not taken now")
