"""The market-data stage."""

import datetime as dt
from hashlib import sha256
from typing import Any, Final

import msgspec

from corro_book.blotter import Blotter
from corro_market_data.depth import PublicDepth
from corro_market_data.state import ChannelState, Figures, MarketDataState
from corro_messages import commands, events
from corro_messages.events import Event
from corro_messages.feed import Depth, Print, SecretNotice, Update
from corro_messages.fields import AUCTIONS
from corro_reference.register import NEVER, Register

VENUE: Final = ""
ALREADY_PUBLIC: Final = (
    events.Listed,
    events.Delisted,
    events.Opened,
    events.Phase,
    events.Ranges,
    events.Indicative,
    events.Close,
    events.NavReported,
)


class Channel:
    """One instrument's numbered updates."""

    def __init__(self, symbol: str, state: ChannelState) -> None:
        self.symbol = symbol
        self.number: int = state.number
        self.figures: Figures | None = state.figures
        self.depth = PublicDepth(state.in_auction)


class MarketData:
    def __init__(self) -> None:
        self.register = Register(MarketDataState().register)
        self.channels: dict[str, Channel] = {VENUE: Channel(VENUE, ChannelState())}
        self.blotter = Blotter([])
        self.unrevealed: dict[dt.date, str] = {}
        self.reveal_at = NEVER
        self.out: list[Update] = []

    def snapshot(self) -> bytes:
        channels = {s: ChannelState(c.number, c.depth.in_auction, c.figures) for s, c in self.channels.items()}
        return msgspec.json.encode(MarketDataState(self.register.state, channels, self.blotter.rows(), self.unrevealed))

    def restore(self, snapshot: bytes) -> None:
        state = msgspec.json.decode(snapshot, type=MarketDataState)
        self.register, self.unrevealed, self.blotter = Register(state.register), state.unrevealed, Blotter(state.orders)
        self.channels = {symbol: Channel(symbol, channel) for symbol, channel in state.channels.items()}
        for order in self.blotter.orders.values():
            order.watch(self.channels[order.symbol].depth)
        for channel in self.channels.values():
            channel.depth.changes()
        self._plan_reveal()

    def apply(self, batch: list[Event]) -> list[Update]:
        """The depth is published when a command has finished with an instrument, never in between."""
        self.out = []
        channel = self.channels[VENUE]
        seq = at = 0
        for event in batch:
            symbol = event.symbol or VENUE
            if event.seq != seq or event.at != at or symbol != channel.symbol:
                self._publish_depth(channel, seq, at)
                seq, at = event.seq, event.at
                if at >= self.reveal_at:
                    self._reveal(seq, at)
                if type(event) is events.Listed and symbol not in self.channels:
                    self.channels[symbol] = Channel(symbol, ChannelState())
                if symbol != channel.symbol:
                    channel = self.channels.get(symbol) or self.channels[VENUE]
            self._take(channel, event)
        self._publish_depth(channel, seq, at)
        return self.out

    def _take(self, channel: Channel, event: Event) -> None:
        if type(event) is events.Accepted:
            self.blotter.accept(event).watch(channel.depth)
        elif type(event) is events.Cancelled:
            self.blotter.cancel(event)
        elif type(event) is events.Trade:
            self._take_trade(channel, event)
        elif type(event) is events.Modified:
            self.blotter.modify(event)
        elif type(event) is events.Restated:
            self.blotter.restate(event)
        elif type(event) is events.Passed:
            self._take_command(event)
        elif type(event) in ALREADY_PUBLIC:
            self._publish(channel, event)
            if type(event) is events.Phase:
                channel.depth.take_phase(event.phase in AUCTIONS)
            elif type(event) is events.Opened:
                channel.figures = Figures(event.date, event.reference_price)
            elif type(event) is events.Close:
                self._close(channel, event)

    def _take_trade(self, channel: Channel, trade: events.Trade) -> None:
        price, quantity, kind, figures = trade.price, trade.quantity, trade.kind, channel.figures
        self.blotter.fill(trade.buy_number, quantity, price)
        self.blotter.fill(trade.sell_number, quantity, price)
        self._publish(channel, Print(trade.seq, trade.at, trade.symbol, trade.trade_id, kind, price, quantity))
        if figures is not None and (kind == "continuous" or kind == "auction"):
            if figures.open is None:
                figures.open = figures.high = figures.low = price
            elif price > figures.high:
                figures.high = price
            elif price < figures.low:
                figures.low = price
            figures.volume += quantity
            figures.turnover += quantity * price
            figures.trades += 1

    def _close(self, channel: Channel, close: events.Close) -> None:
        day, channel.figures = channel.figures, None
        if day is not None:
            prices = (day.reference_price, day.open, day.high or None, day.low or None, close.price)
            totals = (day.volume, day.turnover, day.trades)
            self._publish(channel, events.Day(close.seq, close.at, close.symbol, day.date, *prices, *totals))

    def _take_command(self, passed: events.Passed) -> None:
        command = passed.command
        if isinstance(command, (commands.Adopt, commands.Calendar)):
            self.register.apply(command)
            self._plan_reveal()
        elif isinstance(command, commands.Secret):
            self.unrevealed[command.date] = command.secret
            notice = SecretNotice(passed.seq, passed.at, None, command.date, _hash(command.secret))
            self._publish(self.channels[VENUE], notice)
            self._plan_reveal()

    def _plan_reveal(self) -> None:
        """A secret waits until no auction can be running under any rulebook, even in a share yet to be listed."""
        self.reveal_at = NEVER
        if self.unrevealed and self.register.state.rulebooks:
            seconds = max([rulebook.latest_end_seconds() for rulebook in self.register.state.rulebooks])
            time = dt.time(seconds // 3600, seconds // 60 % 60, seconds % 60)
            self.reveal_at = self.register.calendar.instant(min(self.unrevealed), time) + 1

    def _reveal(self, seq: int, at: int) -> None:
        while at >= self.reveal_at:
            day = min(self.unrevealed)
            secret = self.unrevealed.pop(day)
            self._publish(self.channels[VENUE], SecretNotice(seq, at, None, day, _hash(secret), secret))
            self._plan_reveal()

    def _publish_depth(self, channel: Channel, seq: int, at: int) -> None:
        if channel.depth.touched:
            changes = channel.depth.changes()
            if changes:
                self._publish(channel, Depth(seq, at, channel.symbol, changes))

    def _publish(self, channel: Channel, event: Any) -> None:
        channel.number += 1
        self.out.append(Update(channel.number, event))


def _hash(secret: str) -> str:
    return sha256(bytes.fromhex(secret)).hexdigest()
