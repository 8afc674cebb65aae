"""The off-book stage. It passes matching's events on with its own among them, so later stages read one stream."""

import msgspec

from corro_messages import commands, events
from corro_messages.commands import Refusal
from corro_messages.events import Event
from corro_off_book.desk import Desk, cancelled
from corro_off_book.state import Market, OffBookState
from corro_reference.register import Register, unknown_symbol


class OffBook:
    def __init__(self) -> None:
        self.register = Register(OffBookState().register)
        self.markets: dict[str, Market] = {}
        self.due = self.register.midnight

    def snapshot(self) -> bytes:
        return msgspec.json.encode(OffBookState(self.register.state, self.markets))

    def restore(self, snapshot: bytes) -> None:
        state = msgspec.json.decode(snapshot, type=OffBookState)
        self.register, self.markets = Register(state.register), state.markets
        self._find_due()

    def apply(self, batch: list[Event]) -> list[Event]:
        out: list[Event] = []
        for event in batch:
            while event.at >= self.due:
                self._fall_due(event.seq, out)
            if type(event) is events.Accepted or type(event) is events.Cancelled or type(event) is events.Modified:
                out.append(event)
            elif type(event) is events.Passed:
                out.append(self._take(event))
            else:
                self._follow(event, out)
                out.append(event)
        return out

    def _take(self, passed: events.Passed) -> Event:
        command = passed.command
        if not isinstance(
            command, (commands.Report, commands.Confirm, commands.Decline, commands.Withdraw, commands.Authorise)
        ):
            self.register.apply(command)
            if isinstance(command, commands.Calendar):
                self._find_due()
            return passed
        security = self.register.securities.get(command.symbol)
        if security is None:
            return events.rejected(command, unknown_symbol(command.symbol))
        market = self.markets[command.symbol]
        outcome = command.verdict or Desk(command, security, market, self.register).decide()
        if market.waiting:
            self.due = min(self.due, market.waiting[-1].lapses_at)
        return events.rejected(command, outcome) if isinstance(outcome, Refusal) else outcome

    def _follow(self, event: Event, out: list[Event]) -> None:
        symbol = event.symbol or ""
        if type(event) is events.Trade:
            if event.kind == "continuous" or event.kind == "auction":
                market = self.markets[symbol]
                market.last = event.price
                market.book_trades.append((event.at, event.price, event.quantity, event.buyer, event.seller))
        elif type(event) is events.Phase:
            self.markets[symbol].phase = event.phase
        elif type(event) is events.Ranges:
            self.markets[symbol].reference = event.reference_price
        elif type(event) is events.Opened:
            self.markets[symbol].last = 0
        elif type(event) is events.Close:
            self.markets[symbol].close, self.markets[symbol].closed_at = event.price, event.at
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
        self._find_due()

    def _find_due(self) -> None:
        lapses = [each.lapses_at for market in self.markets.values() for each in market.waiting]
        self.due = min([self.register.midnight, *lapses])
