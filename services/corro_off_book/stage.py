"""The off-book stage. It passes matching's events on with its own among them, so later stages read one stream."""

from typing import Any, Final, get_args

from corro_messages import commands, events, stored
from corro_messages.commands import Refusal
from corro_messages.events import Event
from corro_messages.native.base import NativeEvent
from corro_off_book.reporting import TradeReporting, cancelled, correct
from corro_off_book.state import Market, OffBookState
from corro_reference.corrections import is_off_book
from corro_reference.register import Register, unknown_symbol

STEPS: Final = frozenset(get_args(commands.OffBookCommand))
CORRECTIONS: Final = frozenset(get_args(commands.Correction))


class OffBook:
    def __init__(self) -> None:
        self.register = Register(OffBookState().register)
        self.markets: dict[str, Market] = {}
        self.due = self.register.midnight

    def snapshot(self) -> bytes:
        return stored.encode(OffBookState(self.register.state, self.markets))

    def restore(self, snapshot: bytes) -> None:
        state = stored.decode(snapshot, OffBookState)
        self.register, self.markets = Register(state.register), state.markets
        self._find_due()

    def apply(self, batch: list[Event]) -> list[Event]:
        out: list[Event] = []
        for event in batch:
            while event.at >= self.due:
                self._fall_due(event.seq, out)
            if isinstance(event, NativeEvent):
                if isinstance(event, events.Trade):
                    self._note(event)
                out.append(event)
            elif type(event) is events.Passed:
                out.append(self._take(event))
            else:
                self._follow(event, out)
                out.append(event)
        return out

    def _take(self, passed: events.Passed) -> Event:
        command: Any = passed.command
        is_correction = type(command) in CORRECTIONS and is_off_book(command.trade_id)
        if not is_correction and type(command) not in STEPS:
            self.register.apply(command)
            if isinstance(command, commands.Calendar):
                self._find_due()
            return passed
        security = self.register.securities.get(command.symbol)
        if security is None:
            return events.rejected(command, unknown_symbol(command.symbol))
        market = self.markets[command.symbol]
        outcome: Event | Refusal = command.verdict or (
            correct(command, security, market, self.register)
            if is_correction
            else TradeReporting(command, security, market, self.register).decide()
        )
        if market.waiting:
            self.due = min(self.due, market.waiting[-1].lapses_at)
        return events.rejected(command, outcome) if isinstance(outcome, Refusal) else outcome

    def _note(self, trade: events.Trade) -> None:
        if trade.kind == "continuous" or trade.kind == "auction":
            market = self.markets[trade.symbol or ""]
            market.last = trade.price
            market.book_trades.append(
                (trade.at, trade.price, trade.quantity, trade.buyer, trade.seller, trade.trade_id)
            )

    def _follow(self, event: Event, out: list[Event]) -> None:
        symbol = event.symbol or ""
        if type(event) is events.Phase:
            self.markets[symbol].phase = event.phase
        elif type(event) is events.Ranges:
            self.markets[symbol].reference = event.reference_price
        elif type(event) is events.Opened:
            self.markets[symbol].last = 0
        elif type(event) is events.Close:
            market = self.markets[symbol]
            market.close, market.closed_at = event.price, market.closed_at or event.at
        elif type(event) is events.Reopened:
            self.markets[symbol].closed_at = None
        elif type(event) is events.Corrected:
            _recount(self.markets[symbol], event)
        elif type(event) is events.Totals:
            self.markets[symbol].last = event.last or 0
        elif type(event) is events.Listed:
            self.markets.setdefault(symbol, Market())
        elif type(event) is events.Delisted:
            out += [
                cancelled(event.seq, event.at, each.report, "delisted") for each in self.markets.pop(symbol).waiting
            ]

    def _fall_due(self, seq: int, out: list[Event]) -> None:
        now = self.due
        for market in self.markets.values():
            out += [cancelled(seq, now, each.report, "lapsed") for each in market.waiting if each.lapses_at <= now]
            market.waiting = [each for each in market.waiting if each.lapses_at > now]
        if now == self.register.midnight:
            self.register.next_day()
            for market in self.markets.values():
                market.closed_at, market.book_trades, market.vwap_volumes, market.spent_ids = None, [], {}, {}
                market.todays, market.consents, market.reports = {}, {}, {}
        self._find_due()

    def _find_due(self) -> None:
        lapses = [each.lapses_at for market in self.markets.values() for each in market.waiting]
        self.due = min([self.register.midnight, *lapses])


def _recount(market: Market, correction: events.Corrected) -> None:
    """A VWAP is taken over the book trades that stand."""
    for index, (at, _, _, buyer, seller, trade_id) in enumerate(market.book_trades):
        if trade_id == correction.trade_id:
            market.book_trades[index] = (at, correction.price, correction.quantity, buyer, seller, trade_id)
