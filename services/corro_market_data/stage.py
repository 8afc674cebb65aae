"""The market-data stage."""

import datetime as dt
from hashlib import sha256
from typing import Any, Final

from corro_book.blotter import Blotter
from corro_market_data import publication
from corro_market_data.depth import PublicDepth
from corro_market_data.figures import Figures
from corro_market_data.state import ChannelState, FiguresState, Held, MarketDataState, Sealed, Terms
from corro_messages import commands, events, stored
from corro_messages.events import Event
from corro_messages.feed import Depth, Print, SecretNotice, Update
from corro_messages.fields import AUCTIONS, Flag
from corro_messages.native.base import NativeEvent
from corro_messages.units import SECOND, transaction_id
from corro_messages.versions import Change
from corro_reference.register import NEVER, Register

VENUE: Final = ""
ABOUT_AN_ORDER: Final = (events.Restated, events.Activated, events.Deactivated)
ALREADY_PUBLIC: Final = (
    events.Listed,
    events.Delisted,
    events.Opened,
    events.Phase,
    events.Ranges,
    events.Close,
    events.NavReported,
    events.Reopened,
    events.Totals,
    events.Notice,
    events.ActionChanged,
)


class Channel:
    """One instrument's numbered updates."""

    def __init__(self, symbol: str, state: ChannelState) -> None:
        self.symbol = symbol
        self.number: int = state.number
        self.figures = None if state.figures is None else Figures(state.figures)
        self.in_session: bool = state.in_session
        self.terms: Terms | None = state.terms
        self.isin: str | None = None
        self.mic: str | None = None
        self.currency: str | None = None
        self.flags: dict[str, tuple[Flag, ...]] = state.flags
        self.depth = PublicDepth(state.in_auction)

    def adopt(self, terms: Terms | None, register: Register) -> None:
        self.terms = terms
        if terms is not None:
            rulebook = register.state.rulebooks[terms.rulebook]
            self.isin, self.mic, self.currency = terms.isin, rulebook.mic, rulebook.currency

    def state(self) -> ChannelState:
        figures = None if self.figures is None else self.figures.state()
        return ChannelState(self.number, self.depth.in_auction, self.in_session, figures, self.terms, self.flags)


class MarketData:
    """Without `follows_orders` it has no depth, and no print has its orders' flags. The rest is the same."""

    def __init__(self, follows_orders: bool = True) -> None:
        self.follows_orders = follows_orders
        self.register = Register(MarketDataState().register)
        self.channels: dict[str, Channel] = {VENUE: Channel(VENUE, ChannelState())}
        self.blotter = Blotter([])
        self.sealed: list[Sealed] = []
        self.held: list[Held] = []
        self.closing_seconds = 0  # the longest closing auction that supervision has ordered
        self.sessions = 0  # that are running
        self.reveal_at = NEVER
        self.due = NEVER
        self.out: list[Update] = []

    def snapshot(self) -> bytes:
        channels = {symbol: channel.state() for symbol, channel in self.channels.items()}
        rows = self.blotter.rows()
        return stored.encode(
            MarketDataState(self.register.state, channels, rows, self.sealed, self.held, self.closing_seconds)
        )

    def restore(self, snapshot: bytes) -> None:
        state = stored.decode(snapshot, MarketDataState)
        self.register, self.blotter = Register(state.register), Blotter(state.orders if self.follows_orders else [])
        self.sealed, self.held, self.closing_seconds = state.sealed, state.held, state.closing_seconds
        self.channels = {symbol: Channel(symbol, channel) for symbol, channel in state.channels.items()}
        self.sessions = len([channel for channel in self.channels.values() if channel.in_session])
        for order in self.blotter.orders.values():
            order.watch(self.channels[order.symbol].depth)
        for channel in self.channels.values():
            channel.depth.changes()
            channel.adopt(channel.terms, self.register)
        self._plan()

    def apply(self, batch: list[Event]) -> list[Update]:
        """The depth is published when a command has finished with an instrument, never in between."""
        self.out = []
        channel = self.channels[VENUE]
        seq = at = 0
        for event in batch:
            symbol, its_seq, its_at = event.symbol or VENUE, event.seq, event.at
            if its_seq != seq or its_at != at or symbol != channel.symbol:
                self._publish_depth(channel, seq, at)
                seq, at = its_seq, its_at
                if at >= self.due:
                    self._fall_due(seq, at)
                if symbol != channel.symbol and symbol not in self.channels and type(event) is events.Listed:
                    self.channels[symbol] = Channel(symbol, ChannelState())
                if symbol != channel.symbol:
                    channel = self.channels.get(symbol) or self.channels[VENUE]
            self._take(channel, event)
        self._publish_depth(channel, seq, at)
        return self.out

    def _take(self, channel: Channel, event: Event) -> None:
        if isinstance(event, events.Trade):
            self._take_trade(channel, event)
        elif isinstance(event, events.Indicative):
            self._publish(channel, event)
        elif isinstance(event, NativeEvent) or type(event) in ABOUT_AN_ORDER:
            if self.follows_orders:
                self._follow_order(channel, event)
        elif type(event) is events.Passed:
            self._take_command(event)
        elif type(event) is events.Corrected:
            self._correct(channel, event)
        elif type(event) in ALREADY_PUBLIC:
            self._publish(channel, event)
            self._follow(channel, event)

    def _follow_order(self, channel: Channel, event: Event) -> None:
        if isinstance(event, events.Accepted):
            order = self.blotter.accept(event)
            order.watch(channel.depth)
            if not order.shows_all or event.order.algorithmic:
                order.marks = publication.marks_of(event.order)
        elif isinstance(event, events.Cancelled):
            self.blotter.cancel(event)
        elif isinstance(event, events.Modified):
            self.blotter.modify(event)
        elif isinstance(event, events.Received):
            return
        elif type(event) is events.Restated:
            self.blotter.restate(event)
        elif type(event) is events.Activated or type(event) is events.Deactivated:
            self.blotter.activate(event.number, type(event) is events.Activated)

    def _follow(self, channel: Channel, event: Event) -> None:
        if type(event) is events.Phase:
            channel.depth.take_phase(event.phase in AUCTIONS)
        elif type(event) is events.Listed:
            terms = event.terms
            rulebook = self.register.rulebook_named(event.rulebook, terms.segment)
            channel.adopt(Terms(rulebook, terms.mode or "continuous", terms.adt, terms.isin), self.register)
        elif type(event) is events.Opened:
            channel.figures = Figures(FiguresState(event.date, event.reference_price))
            channel.flags = {}
            self._count_session(channel, True)
        elif type(event) is events.Ranges:
            if channel.figures is not None and self.register.applies(Change.DAY_REFERENCE):
                channel.figures.reference_price = event.reference_price
        elif type(event) is events.Reopened:
            self._count_session(channel, True)
        elif type(event) is events.Close:
            self._close(channel, event)
        elif type(event) is events.Totals and channel.figures is not None:
            day, prices = channel.figures, (event.open, event.high or 0, event.low or 0)
            totals = (event.volume, event.turnover, event.trades)
            channel.figures = Figures(FiguresState(day.date, day.reference_price, *prices, *totals))

    def _count_session(self, channel: Channel, in_session: bool) -> None:
        self.sessions += int(in_session) - int(channel.in_session)
        channel.in_session = in_session

    def _take_trade(self, channel: Channel, trade: events.Trade) -> None:
        price, quantity, kind, figures = trade.price, trade.quantity, trade.kind, channel.figures
        buy = self.blotter.fill(trade.buy_number, quantity, price)
        sell = self.blotter.fill(trade.sell_number, quantity, price)
        marks = (0 if buy is None else buy.marks) | (0 if sell is None else sell.marks)
        shown = Print(trade.seq, trade.at, trade.symbol, trade.trade_id, kind, price, quantity)
        if marks & publication.ALGORITHMIC:
            shown.flags = ("ALGO",)
        if kind != "continuous" and kind != "auction":
            shown.flags = (*publication.FLAGS.get(kind, ()), *shown.flags)
            self._print_or_hold(channel, shown, trade.defer or marks & publication.DEFERRABLE == publication.DEFERRABLE)
            return
        if marks:
            self._print(channel, shown)
        else:
            self._publish(channel, shown)
        if figures is not None:
            figures.add(price, quantity)

    def _print_or_hold(self, channel: Channel, trade: Print, may_defer: bool) -> None:
        assert channel.terms is not None
        may_wait = may_defer or trade.kind == "special" or trade.kind == "authorised"
        held = publication.hold(trade, may_defer, channel.terms, self.register) if may_wait else None
        if held is None or held.due <= trade.at:
            self._print(channel, trade if held is None else held.trade)
        else:
            self.held.append(held)
            self.due = min(self.due, held.due)

    def _print(self, channel: Channel, trade: Print) -> None:
        if trade.flags != publication.FLAGS.get(trade.kind, ()):
            channel.flags[trade.trade_id] = trade.flags
        self._publish(channel, trade)

    def _correct(self, channel: Channel, change: events.Corrected) -> None:
        """A cancellation repeats the print, and an amendment then adds a new one. One still held was never seen."""
        seq, at, trade_id = change.seq, change.at, change.trade_id
        for held in self.held:
            if held.trade.trade_id == trade_id:
                self.held.remove(held)
                if change.quantity:
                    unheld = tuple([flag for flag in held.trade.flags if flag != "LRGS"])
                    figures = {"price": change.price, "quantity": change.quantity}
                    amended = stored.replace(held.trade, seq=seq, at=at, flags=unheld, **figures)
                    self._print_or_hold(channel, amended, unheld != held.trade.flags)
                return
        flags = channel.flags.get(trade_id, publication.FLAGS.get(change.kind, ()))
        head = (seq, at, change.symbol, trade_id, change.kind)
        self._publish(channel, Print(*head, change.old_price, change.old_quantity, (*flags, "CANC"), change.traded_at))
        if change.quantity:
            self._publish(channel, Print(*head, change.price, change.quantity, (*flags, "AMND"), change.traded_at))

    def _close(self, channel: Channel, close: events.Close) -> None:
        day = channel.figures
        self._count_session(channel, False)
        if day is not None:
            prices = (day.reference_price, day.open, day.high or None, day.low or None, close.price)
            totals = (day.volume, day.turnover, day.trades)
            self._publish(channel, events.Day(close.seq, close.at, close.symbol, day.date, *prices, *totals))
            for held in self.held:
                if held.closes_on == day.date and held.trade.symbol == close.symbol:
                    held.due = close.at
                    self.due = close.at
            if self.due <= close.at:
                self._release(close.seq, close.at)

    def _take_command(self, passed: events.Passed) -> None:
        command = passed.command
        if isinstance(command, (commands.Version, commands.Adopt, commands.Calendar, commands.Holiday)):
            self.register.apply(command)
        elif isinstance(command, commands.Secret):
            # One that is drawn in the course of its day is for a reopening, which is the next command.
            is_late = command.at > self.register.calendar.instant(command.date, dt.time())
            self.sealed.append(Sealed(command.date, command.secret, command.seq + 1 if is_late else 0))
            self.sealed.sort(key=_date)
            notice = SecretNotice(passed.seq, passed.at, None, command.date, _hash(command.secret))
            self._publish(self.channels[VENUE], notice)
        elif isinstance(command, commands.AuctionLengths) and isinstance(command.closing_seconds, int):
            self.closing_seconds = max(self.closing_seconds, command.closing_seconds)
        else:
            return
        self._plan()

    def _plan(self) -> None:
        """A secret waits until no auction can be running under any rulebook, even in a share yet to be listed."""
        self.reveal_at = NEVER
        if self.sealed and self.register.state.rulebooks:
            seconds = max([rulebook.latest_end_seconds() for rulebook in self.register.state.rulebooks])
            time = dt.time(seconds // 3600, seconds // 60 % 60, seconds % 60)
            latest = self.register.calendar.instant(self.sealed[0].date, time)
            self.reveal_at = latest + self.closing_seconds * SECOND + 1
        self.due = min([self.reveal_at, *[held.due for held in self.held]])

    def _fall_due(self, seq: int, at: int) -> None:
        """A prolonged or reopened session keeps the secret past its usual hour."""
        if self.held or self.due < self.reveal_at:
            self._release(seq, at)
        while at >= self.reveal_at and not self.sessions and seq > self.sealed[0].until_seq:
            sealed = self.sealed.pop(0)
            notice = SecretNotice(seq, at, None, sealed.date, _hash(sealed.secret), sealed.secret)
            self._publish(self.channels[VENUE], notice)
            self._plan()

    def _release(self, seq: int, at: int) -> None:
        for held in sorted([held for held in self.held if held.due <= at], key=_due):
            self._print(self.channels[held.trade.symbol or VENUE], stored.replace(held.trade, seq=seq, at=held.due))
        self.held = [held for held in self.held if held.due > at]
        self._plan()

    def _publish_depth(self, channel: Channel, seq: int, at: int) -> None:
        if channel.depth.touched:
            changes = channel.depth.changes()
            if changes:
                self._publish(channel, Depth(seq, at, channel.symbol, changes))

    def _publish(self, channel: Channel, event: Any) -> None:
        if isinstance(event, Print):  # Regulation 2017/587, Annex I
            event.transaction_id = transaction_id(event.trade_id)
            event.isin, event.mic, event.currency = channel.isin, channel.mic, channel.currency
        channel.number += 1
        self.out.append(Update(channel.number, event))


def _hash(secret: str) -> str:
    return sha256(bytes.fromhex(secret)).hexdigest()


def _date(sealed: Sealed) -> dt.date:
    return sealed.date


def _due(held: Held) -> int:
    return held.due
