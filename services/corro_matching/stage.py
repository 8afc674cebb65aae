"""The matching stage: moves time, hands each command to its instrument, and passes on what is not its own."""

from heapq import heappop, heappush
from typing import Final, get_args

import msgspec

from corro_book.auction import indicative
from corro_matching import listing, nav, orders, session
from corro_matching.auctions import publish_indicative
from corro_matching.instrument import Instrument, Tape
from corro_matching.state import InstrumentState, MatchingState
from corro_matching.trading import match_midpoints
from corro_messages import commands, events
from corro_messages.commands import Command, Refusal
from corro_messages.events import Event
from corro_messages.fields import CancelReason
from corro_reference.register import NEVER, REFERENCE_COMMANDS, Register, unknown_symbol

NOT_FOR_MATCHING: Final = frozenset([commands.Clock, *get_args(commands.OffBookCommand)])


class Matching:
    def __init__(self) -> None:
        self.tape = Tape()
        self.register = Register(MatchingState().register)
        self.instruments: dict[str, Instrument] = {}
        self.market_halted = False
        self.timers: list[tuple[int, int, str]] = []  # (due, listing number, symbol); some are out of date
        self.due = NEVER

    def snapshot(self) -> bytes:
        states = {symbol: instrument.state() for symbol, instrument in self.instruments.items()}
        return msgspec.json.encode(MatchingState(self.register.state, states, self.market_halted))

    def restore(self, snapshot: bytes) -> None:
        state = msgspec.json.decode(snapshot, type=MatchingState)
        self.register, self.market_halted = Register(state.register), state.market_halted
        self.instruments, self.timers = {}, []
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
            fault = self._decide(command)
            if fault is not None:
                tape.events.append(events.rejected(command, fault))
        return tape.events

    def _decide(self, command: Command) -> Refusal | None:
        if type(command) is commands.Order:
            instrument = self.instruments.get(command.symbol)
            if instrument is None:
                return unknown_symbol(command.symbol)
            fault = orders.enter(instrument, command)
        elif type(command) is commands.Cancel:
            instrument = self.instruments.get(command.symbol)
            if instrument is None:
                return unknown_symbol(command.symbol)
            fault = orders.cancel(instrument, command)
        elif type(command) is commands.Modify:
            instrument = self.instruments.get(command.symbol)
            if instrument is None:
                return unknown_symbol(command.symbol)
            fault = orders.modify(instrument, command)
        else:
            return self._decide_other(command)
        if instrument.continuous:
            match_midpoints(instrument)
        else:
            self._settle(instrument)
        return fault

    def _decide_other(self, command: Command) -> Refusal | None:
        if type(command) in NOT_FOR_MATCHING:
            self._pass_on(command)
            return None
        if command.verdict is not None:
            return command.verdict
        symbol: str | None = getattr(command, "symbol", None)
        if type(command) in REFERENCE_COMMANDS:
            fault = self._take_reference(command)
        elif symbol is None:
            fault = self._act_on_market(command)
        elif symbol not in self.instruments:
            fault = unknown_symbol(symbol)
        else:
            fault = _act(self.instruments[symbol], command)
            self._settle(self.instruments[symbol])
        if fault is None:
            self.tape.events.append(events.done(command))
        return fault

    def _pass_on(self, command: Command) -> None:
        self.tape.events.append(events.Passed(command.seq, command.at, None, command))  # type: ignore[arg-type]

    def _take_reference(self, command: Command) -> Refusal | None:
        fault = self.register.apply(command)
        if fault is not None:
            return fault
        if isinstance(command, commands.Delist):
            listing.delist(self.instruments.pop(command.symbol))
        self._pass_on(command)
        if isinstance(command, commands.Listing):
            self._list(command)
        elif isinstance(command, commands.Set) and not self.register.is_ahead(command.start):
            for symbol in [command.symbol, *self.register.rights_of(command.symbol)]:
                self._adopt(self.instruments[symbol], [command])
        elif isinstance(command, commands.SuspendMember):
            self._cancel_all(commands.CancelAll(command.member), "member_suspended")
        elif isinstance(command, (commands.Calendar, commands.Secret)):
            self._take_date()
            for instrument in self.instruments.values():
                if not instrument.session.started:
                    session.plan_day(instrument)
                    self._schedule(instrument)
        return None

    def _list(self, command: commands.Listing) -> None:
        state = InstrumentState("closed", command.reference_price, command.reference_price)
        instrument = Instrument(self.register.securities[command.symbol], self.register, self.tape, state)
        self.instruments[command.symbol] = instrument
        listing.announce(instrument)
        if self.market_halted:
            _halt_with_market(instrument)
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
        if isinstance(command, commands.CancelAll):
            self._cancel_all(command, _reason(command))
        elif isinstance(command, commands.HaltMarket):
            self.market_halted = True
            for instrument in self.instruments.values():
                _halt_with_market(instrument)
                self._settle(instrument)
        elif isinstance(command, commands.ResumeMarket):
            if not self.market_halted:
                return Refusal("wrong_phase", None, "the market is not halted; `resume` is for a single instrument")
            self.market_halted = False
            for instrument in self.instruments.values():
                if instrument.session.halted_with_market:
                    session.resume(instrument)
                    self._settle(instrument)
        return None

    def _cancel_all(self, command: commands.CancelAll, reason: CancelReason) -> None:
        for instrument in self.instruments.values():
            if command.member in instrument.accounts:
                orders.cancel_all(instrument, command, reason)
                self._settle(instrument)

    def _settle(self, instrument: Instrument) -> None:
        """What follows any change: midpoint trades or a new indicative price, and the next timer."""
        if instrument.continuous:
            match_midpoints(instrument)
        elif instrument.in_auction:
            publish_indicative(instrument)
        self._schedule(instrument)

    def _schedule(self, instrument: Instrument) -> None:
        due = session.next_due(instrument)
        if due != instrument.due:
            instrument.due = due
            if due != NEVER:
                heappush(self.timers, (due, instrument.security.number, instrument.symbol))
                self.due = min(self.due, due)
        if due <= self.tape.at:  # such as a close that a halt in the extension has left behind
            self._fire(instrument)

    def _fire(self, instrument: Instrument) -> None:
        instrument.due = NEVER
        session.fall_due(instrument)
        self._settle(instrument)

    def _advance(self, at: int) -> None:
        """What is due at or before a command's time happens before it."""
        while self.due <= at:
            self.tape.at = self.due
            if self.due == self.register.midnight:
                self._pass_midnight()
            else:
                due, _, symbol = heappop(self.timers)
                instrument = self.instruments.get(symbol)
                if instrument is not None and instrument.due == due:
                    self._fire(instrument)
            self._find_due()

    def _pass_midnight(self) -> None:
        changes = self.register.next_day()
        self._take_date()
        for instrument in self.instruments.values():
            instrument.forget_spent_ids()
            self._adopt(instrument, changes)
            session.plan_day(instrument)
            self._schedule(instrument)

    def _take_date(self) -> None:
        self.tape.day = self.register.today.toordinal()
        self._find_due()

    def _find_due(self) -> None:
        self.due = min(self.register.midnight, self.timers[0][0] if self.timers else NEVER)


def _act(instrument: Instrument, command: Command) -> Refusal | None:
    if isinstance(command, commands.Show):
        instrument.tape.events.append(_book(instrument))
    elif isinstance(command, commands.CancelAll):
        orders.cancel_all(instrument, command, _reason(command))
    elif isinstance(command, commands.Nav):
        return nav.report(instrument, command)
    elif isinstance(command, commands.Refuse):
        return nav.refuse(instrument, command)
    elif isinstance(command, commands.Halt):
        session.stop(instrument, "halted")
    elif isinstance(command, commands.Suspend):
        session.stop(instrument, "suspended")
    elif isinstance(command, commands.Resume):
        return session.resume(instrument)
    elif isinstance(command, commands.Hold):
        return session.hold(instrument)
    elif isinstance(command, commands.Uncross):
        return session.uncross(instrument)
    return None


def _reason(command: commands.CancelAll) -> CancelReason:
    return "member" if command.connection is None else "disconnected"


def _halt_with_market(instrument: Instrument) -> None:
    if not instrument.is_stopped():
        session.stop(instrument, "halted")
        instrument.session.halted_with_market = True


def _book(instrument: Instrument) -> events.Book:
    tape, book, ranges, in_auction = instrument.tape, instrument.book, instrument.ranges, instrument.in_auction
    pricing = indicative(book, ranges) if in_auction else None
    return events.Book(
        tape.seq,
        tape.at,
        instrument.symbol,
        instrument.phase,
        book.bids.depth(in_auction, False),
        book.asks.depth(in_auction, False),
        book.bids.depth(in_auction, True),
        book.asks.depth(in_auction, True),
        ranges.static,
        ranges.low,
        ranges.high,
        (pricing.price, pricing.volume) if pricing is not None and pricing.price else None,
    )
