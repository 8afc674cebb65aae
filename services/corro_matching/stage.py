"""The matching stage: moves time, hands each command to its instrument, and passes on what is not its own."""

from heapq import heappop, heappush
from typing import Any, Final, get_args

import msgspec

from corro_matching import activation, acts, corporate_actions, hours, listing, market, orders, session
from corro_matching.auctions import publish_indicative
from corro_matching.instrument import Instrument, Tape
from corro_matching.shard import Shard
from corro_matching.state import Allowance, InstrumentState, MarketState, MatchingState
from corro_matching.trading import match_midpoints
from corro_messages import commands, events, stored
from corro_messages.commands import Command, Refusal
from corro_messages.events import Event
from corro_messages.fields import CancelReason, NoticeKind
from corro_messages.native.base import NativeCommand
from corro_messages.versions import Change
from corro_reference import kills
from corro_reference.corrections import is_off_book
from corro_reference.register import ACTION_COMMANDS, NEVER, REFERENCE_COMMANDS, Register, unknown_symbol

OFF_BOOK_COMMANDS: Final = frozenset(get_args(commands.OffBookCommand))
CORRECTIONS: Final = frozenset(get_args(commands.Correction))
CASE_COMMANDS: Final = frozenset(get_args(commands.CaseCommand))
SUPERVISION_COMMANDS: Final = frozenset(get_args(commands.SupervisionCommand))
DEALING: Final = frozenset([commands.Order, commands.Modify, commands.Report, commands.Confirm])


class Matching:
    """With a `shard`, one of several: it trades only its own instruments, and `corro_log.merge` joins their events."""

    def __init__(self, shard: Shard | None = None) -> None:
        self.shard = shard
        self.speaks_for_venue: bool = shard is None or shard.is_first
        self.tape = Tape()
        self.register = Register(MatchingState().register)
        self.instruments: dict[str, Instrument] = {}
        self.last_symbol = ""  # the very string, since commands that follow each other often share it
        self.last_instrument: Instrument | None = None
        self.market = MarketState()
        self.leases: dict[str, int] = {}
        self.timers: list[tuple[int, str]] = []  # some are out of date
        self.due = NEVER

    def snapshot(self) -> bytes:
        states = {symbol: instrument.state() for symbol, instrument in self.instruments.items()}
        state = MatchingState(self.register.state, states, self.market, self.leases, self.tape.allowances)
        return stored.encode(state)

    def restore(self, snapshot: bytes) -> None:
        state = stored.decode(snapshot, MatchingState)
        self.register, self.market = Register(state.register), state.market
        self.instruments, self.timers, self.leases = {}, [], state.leases
        self.tape.allowances, self.last_instrument = state.allowances, None
        for symbol, each in state.instruments.items():
            instrument = Instrument(self.register.securities[symbol], self.register, self.tape, each)
            self.instruments[symbol] = instrument
            self._schedule(instrument)
        self._take_date()

    def apply(self, batch: list[Command]) -> list[Event]:
        tape = self.tape
        tape.events = []
        for command in batch:
            tape.seq, at = command.seq, command.at
            if at >= self.due:
                self._advance(at)
            tape.at = at
            if self.register.members:
                self._take_allowance(command)
            if self.shard is not None and not self._is_mine(command):
                if type(command) in ACTION_COMMANDS:
                    self.register.follow(command)
                continue
            origin = command.origin
            if origin is not None:
                command = self._receive(command, origin)
            is_late = origin is not None and 0 < origin.deadline_ns < at and isinstance(command, NativeCommand)
            fault = command.verdict if is_late and self.register.applies(Change.LATE_COPY) else None
            fault = fault or self._decide(command)
            if fault is not None and (self.speaks_for_venue or not _is_venue_wide(command)):
                tape.events.append(events.rejected(command, fault))
        return tape.events

    def _take_allowance(self, command: Command) -> None:
        """From an order in any instrument, accepted or not, so that every matching service knows the same."""
        if (isinstance(command, (commands.Order, commands.Modify))) and command.allowance is not None:
            self.tape.allowances[command.member] = Allowance(command.allowance)

    def _is_mine(self, command: Command) -> bool:
        if _is_venue_wide(command):
            return True
        symbol: str = getattr(command, "symbol")  # noqa: B009
        return symbol in self.instruments or (self.speaks_for_venue and symbol not in self.register.securities)

    def _receive(self, command: Any, origin: commands.Origin) -> Any:
        fault = self.register.check_sender(command, origin)
        if fault is None and self.register.state.kills and type(command) in DEALING:
            fault = kills.check(self.register.state, command.member, origin.key)
        if fault is not None:
            command = stored.replace(command, verdict=fault)
        if self.speaks_for_venue or not _is_venue_wide(command):
            self.tape.events.append(events.Received(command.seq, command.at, None, command))
        return command

    def _decide(self, command: Command) -> Refusal | None:
        if isinstance(command, commands.Order):
            instrument = self._find(command.symbol)
            if instrument is None:
                return unknown_symbol(command.symbol)
            fault = orders.enter(instrument, command)
        elif isinstance(command, commands.Cancel):
            instrument = self._find(command.symbol)
            if instrument is None:
                return unknown_symbol(command.symbol)
            fault = orders.cancel(instrument, command)
        elif isinstance(command, commands.Modify):
            instrument = self._find(command.symbol)
            if instrument is None:
                return unknown_symbol(command.symbol)
            fault = orders.modify(instrument, command)
        else:
            return self._decide_other(command)
        if instrument.continuous and instrument.waiting is None:
            match_midpoints(instrument)
        else:
            self._settle(instrument)
        return fault

    def _find(self, symbol: str) -> Instrument | None:
        if self.last_instrument is None or self.last_symbol is not symbol:
            self.last_symbol, self.last_instrument = symbol, self.instruments.get(symbol)
        return self.last_instrument

    def _decide_other(self, command: Command) -> Refusal | None:
        tape = self.tape
        if type(command) in OFF_BOOK_COMMANDS or (type(command) in CORRECTIONS and _is_of_off_book_trade(command)):
            tape.events.append(_passed(command))
            return None
        if command.verdict is not None:
            return command.verdict
        if _is_venue_wide(command):
            return self._decide_for_venue(command)
        symbol: str = getattr(command, "symbol")  # noqa: B009
        if symbol not in self.instruments:
            return unknown_symbol(symbol)
        fault = acts.act(self.market, self.instruments[symbol], command)
        if fault is None and type(command) in ACTION_COMMANDS:
            self.register.apply(command)
            self._adopt(self.instruments[symbol], [])
        self._settle(self.instruments[symbol])
        if fault is None:
            if type(command) in SUPERVISION_COMMANDS:
                tape.events.append(_passed(command))
            tape.events.append(events.done(command))
        return fault

    def _decide_for_venue(self, command: Command) -> Refusal | None:
        """Every matching service takes these, for its own instruments. The first one answers and passes them on."""
        first = len(self.tape.events)
        is_reference = type(command) in REFERENCE_COMMANDS
        fault = self._take_reference(command) if is_reference else self._act_on_market(command)
        self._put_in_order(first)
        if fault is None and self.speaks_for_venue:
            self.tape.events.append(_passed(command))
            if type(command) is not commands.Clock and type(command) not in CASE_COMMANDS:
                self.tape.events.append(events.done(command))
        return fault

    def _put_in_order(self, first: int) -> None:
        """By time, then by symbol: the one order that does not depend on how the instruments are shared out."""
        if len(self.tape.events) > first + 1:
            self.tape.events[first:] = sorted(self.tape.events[first:], key=_time_and_symbol)

    def _notify(self, symbol: str | None, segment: str | None, kind: NoticeKind, text: str) -> None:
        if symbol in self.instruments or (symbol is None and self.speaks_for_venue):
            self.tape.events.append(events.Notice(self.tape.seq, self.tape.at, symbol, kind, text, segment))

    def _within(self, symbol: str | None, segment: str | None) -> list[Instrument]:
        return [each for each in self.instruments.values() if each.security.is_in(symbol, segment)]

    def _take_reference(self, command: Command) -> Refusal | None:
        fault = self.register.apply(command)
        if fault is not None:
            return fault
        if isinstance(command, commands.Listing):
            if self.shard is None or self.shard.owns(command):
                self._list(command)
        elif isinstance(command, commands.Delist) and command.symbol in self.instruments:
            listing.delist(self.instruments.pop(command.symbol))
            self.last_instrument = None
        elif isinstance(command, commands.Set) and not self.register.is_ahead(command.start):
            for symbol in [command.symbol, *self.register.rights_of(command.symbol)]:
                if symbol in self.instruments:
                    self._adopt(self.instruments[symbol], [command])
        elif isinstance(command, commands.SuspendMember):
            self._cancel_all(commands.CancelAll(command.member), "member_suspended")
            self._follow_standing(command.member)
        elif isinstance(command, (commands.Admit, commands.ReinstateMember, commands.LiftKill, commands.LiftOwnKill)):
            self._follow_standing(command.member)
        elif isinstance(command, commands.Version):
            for instrument in self.instruments.values():
                instrument.ranges.anchors_on_grid = self.register.applies(Change.VALID_BOOK)
                corporate_actions.announce(instrument, instrument.session.actions, "pending")
        elif isinstance(command, (commands.Calendar, commands.Secret)):
            self._take_date()
            for instrument in self.instruments.values():
                if not instrument.session.started:
                    session.plan_day(instrument)
                    self._schedule(instrument)
        else:
            self._take_measure(command)
        return None

    def _follow_standing(self, member: str) -> None:
        if self.register.applies(Change.STOPPED_MEMBER):
            for instrument in self.instruments.values():
                if instrument.accounts.get(member) is not None or instrument.fund.waiting:
                    orders.follow_standing(instrument, member)
                    self._settle(instrument)

    def _take_measure(self, command: Command) -> None:
        if isinstance(command, (commands.Kill, commands.KillOwn)):
            for instrument in self.instruments.values():
                orders.kill(instrument, command.member, command.key)
                self._settle(instrument)
        elif isinstance(command, commands.SetProvider) and command.symbol in self.instruments:
            orders.cancel_retail_liquidity(self.instruments[command.symbol], command.member)
        elif isinstance(command, commands.MarketConditions):
            self._notify(command.symbol, command.segment, "market_conditions", acts.conditions_in_words(command))
        elif isinstance(command, commands.Holiday):
            text = f"the market {'opens after all' if command.withdraw else 'is closed'} on {command.date}"
            self._notify(None, None, "holiday", text)
        elif isinstance(command, commands.AuctionLengths):
            self._notify(command.symbol, command.segment, "auction_lengths", acts.lengths_in_words(command))
            if command.closing_seconds is not msgspec.UNSET:
                for instrument in self._within(command.symbol, command.segment):
                    listing.change_closing_length(instrument)
                    self._settle(instrument)
        elif isinstance(command, commands.StartEarly):
            text = f"the session of {command.date} starts {command.minutes} minutes early"
            for instrument in self._within(command.symbol, command.segment):
                if instrument.security.rulebook.powers.start_early:
                    instrument.notify("early_start", text)
                    if not instrument.session.started:
                        session.plan_day(instrument)
                        self._settle(instrument)

    def _list(self, command: commands.Listing) -> None:
        state = InstrumentState("closed", command.reference_price, command.reference_price)
        instrument = Instrument(self.register.securities[command.symbol], self.register, self.tape, state)
        self.instruments[command.symbol] = instrument
        listing.announce(instrument)
        market.follow(self.market, instrument, True)
        session.join(instrument)
        self._settle(instrument)

    def _adopt(self, instrument: Instrument, changes: list[commands.Set]) -> None:
        security = self.register.securities[instrument.symbol]
        if security is not instrument.security:
            own = [change.reference_price for change in changes if change.symbol == instrument.symbol]
            prices = [price for price in own if isinstance(price, int)]
            listing.adopt(instrument, security, prices[-1] if prices else None)
            self._settle(instrument)

    def _act_on_market(self, command: Command) -> Refusal | None:
        if isinstance(command, commands.Clock):
            self._end_leases()
        elif isinstance(command, commands.Lease):
            self.leases[command.gateway] = command.until
            self._end_leases()
        elif isinstance(command, commands.CancelAll):
            self._cancel_all(command, acts.cancel_reason(command))
        elif isinstance(command, (commands.HaltMarket, commands.SuspendMarket, commands.StopSystem)):
            return self._interrupt(command)
        elif isinstance(command, commands.ResumeMarket):
            return self._resume(command.segment)
        elif isinstance(command, (commands.Prolong, commands.ProvisionalClose, commands.Reopen, commands.ConfirmClose)):
            return self._change_hours(command)
        return None

    def _interrupt(self, command: commands.HaltMarket | commands.SuspendMarket | commands.StopSystem) -> Refusal | None:
        segment = None if isinstance(command, commands.StopSystem) else command.segment
        fault = self.register.check_scope(None, segment)
        if fault is None:
            kind = market.interrupt(self.market, command).kind
            self._notify(None, segment, kind, f"{market.extent(segment)} {market.WORDS[kind]}")
            self._follow_market(segment, True)
        return fault

    def _resume(self, segment: str | None) -> Refusal | None:
        fault = market.end(self.market, segment, self.tape.at)
        if fault is None:
            lasting = self.market if self.register.applies(Change.MARKET_STOP_OUTRANKS) else MarketState()
            self._notify(None, segment, "resumption", market.resumption_in_words(lasting, segment))
            self._follow_market(segment, False)
        return fault

    def _follow_market(self, segment: str | None, may_stop: bool) -> None:
        for instrument in self._within(None, segment):
            market.follow(self.market, instrument, may_stop)
            self._settle(instrument)

    def _change_hours(
        self, command: commands.Prolong | commands.ProvisionalClose | commands.Reopen | commands.ConfirmClose
    ) -> Refusal | None:
        """Applies to the instruments that it fits, each of which gives its own notice."""
        register = self.register
        fault = register.check_scope(None, command.segment) or hours.check_for_many(self.market, register, command)
        if fault is None:
            for instrument in self._within(None, command.segment):
                hours.act(self.market, instrument, command)
                self._settle(instrument)
            if isinstance(command, commands.Prolong):
                self.market.prolongations.append(command)
        return fault

    def _end_leases(self) -> None:
        for gateway in [gateway for gateway, until in self.leases.items() if until <= self.tape.at]:
            del self.leases[gateway]
            for instrument in self.instruments.values():
                for order in instrument.orders():
                    if order.connection.startswith(f"{gateway}/"):
                        instrument.cancel(order, "disconnected")
                self._settle(instrument)

    def _cancel_all(self, command: commands.CancelAll, reason: CancelReason) -> None:
        for instrument in self.instruments.values():
            if instrument.accounts.get(command.member) is not None:
                orders.cancel_all(instrument, command, reason)
                self._settle(instrument)

    def _settle(self, instrument: Instrument) -> None:
        """What follows any change: waiting orders, midpoint trades or a new indicative price, and the next timer."""
        if instrument.waiting is not None:
            activation.catch_up(instrument, instrument.waiting)
        if instrument.continuous:
            match_midpoints(instrument)
        elif instrument.in_auction:
            publish_indicative(instrument)
        self._schedule(instrument)

    def _schedule(self, instrument: Instrument) -> None:
        due = session.next_due(instrument)
        if instrument.waiting is not None:
            due = min(due, instrument.waiting.expiries.first_key() or NEVER)
        if due != instrument.due:
            instrument.due = due
            if due != NEVER:
                heappush(self.timers, (due, instrument.symbol))
                self.due = min(self.due, due)
        if due <= self.tape.at:  # such as a close that a halt in the extension has left behind
            self._fire(instrument)

    def _fire(self, instrument: Instrument) -> None:
        instrument.due = NEVER
        expired = [] if instrument.waiting is None else instrument.waiting.expired(self.tape.at)
        for order in expired:
            instrument.cancel(order, "expired")
        if not expired:
            session.fall_due(instrument)
        self._settle(instrument)

    def _advance(self, at: int) -> None:
        """What is due at or before a command's time happens before it."""
        first = len(self.tape.events)
        while self.due <= at:
            self.tape.at = self.due
            if self.due == self.register.midnight:
                self._pass_midnight()
            else:
                due, symbol = heappop(self.timers)
                instrument = self.instruments.get(symbol)
                if instrument is not None and instrument.due == due:
                    self._fire(instrument)
            self._find_due()
        self._put_in_order(first)
        if self.shard is not None and len(self.tape.events) > first:
            self.tape.events.append(events.Due(self.tape.seq, at, None))

    def _pass_midnight(self) -> None:
        changes = self.register.next_day()
        self._take_date()
        market.pass_midnight(self.market)
        for instrument in self.instruments.values():
            instrument.forget_the_day()
            self._adopt(instrument, changes)
            session.plan_day(instrument)
            self._schedule(instrument)

    def _take_date(self) -> None:
        self.tape.day = self.register.today.toordinal()
        self._find_due()

    def _find_due(self) -> None:
        self.due = min(self.register.midnight, self.timers[0][0] if self.timers else NEVER)


def _is_venue_wide(command: Command) -> bool:
    return type(command) in REFERENCE_COMMANDS or getattr(command, "symbol", None) is None


def _is_of_off_book_trade(command: Any) -> bool:
    return is_off_book(command.trade_id)


def _time_and_symbol(event: Event) -> tuple[int, str]:
    return event.at, event.symbol or ""


def _passed(command: Any) -> events.Passed:
    return events.Passed(command.seq, command.at, None, command)
