"""The supervision stage: follows every order, and gives each member's figures at the close."""

import msgspec

from corro_book.blotter import Blotter
from corro_messages import commands, events
from corro_messages.events import Event
from corro_supervision.presence import Quotes
from corro_supervision.state import SupervisionState, WatchState
from corro_supervision.watch import Watch


class Supervision:
    def __init__(self) -> None:
        self.watches: dict[str, Watch] = {}
        self.blotter = Blotter([])
        self.restricted = 0  # the newest order with `ioc`, `fok` or `min_quantity`

    def snapshot(self) -> bytes:
        watches = {symbol: watch.state() for symbol, watch in self.watches.items()}
        return msgspec.json.encode(SupervisionState(watches, self.blotter.rows()))

    def restore(self, snapshot: bytes) -> None:
        state = msgspec.json.decode(snapshot, type=SupervisionState)
        self.watches = {symbol: Watch(watch) for symbol, watch in state.watches.items()}
        self.blotter = Blotter(state.orders)
        for order in self.blotter.orders.values():
            quotes = self.watches[order.symbol].quotes.get(order.member)
            if quotes is not None:
                order.watch(quotes)
        for watch in self.watches.values():
            for quotes in watch.quotes.values():
                quotes.changed = False

    def apply(self, batch: list[Event]) -> list[Event]:
        out: list[Event] = []
        for event in batch:
            watch = self.watches.get(event.symbol or "")
            if watch is not None:
                self._follow(watch, event, out)
                if watch.duties:
                    watch.review(event.at, False)
            elif type(event) is events.Listed:
                self.watches[event.terms.symbol] = Watch(WatchState())
            elif type(event) is events.Passed and isinstance(event.command, commands.Agreement):
                self._agree(event.command)
        return out

    def _follow(self, watch: Watch, event: Event, out: list[Event]) -> None:
        if type(event) is events.Accepted:
            self._accept(watch, event)
        elif type(event) is events.Cancelled:
            counts = event.reason == "member" or event.seq == event.number == self.restricted
            if self.blotter.cancel(event) is not None and counts and watch.in_session:
                watch.tally(event.member).add(1, event.quantity)
            watch.traded.discard(event.number)
        elif type(event) is events.Trade:
            self._fill(watch, event.buy_number, event)
            self._fill(watch, event.sell_number, event)
        elif type(event) is events.Modified:
            watch.tally(event.member).add(2, self.blotter.orders[event.number].open + event.open)
            self.blotter.modify(event)
        elif type(event) is events.Restated:
            self.blotter.restate(event)
        elif type(event) is events.Phase:
            watch.take_phase(event)
        elif type(event) is events.Opened:
            watch.in_session = True
        elif type(event) is events.Close:
            out += watch.close(event)
        elif type(event) is events.Delisted:
            del self.watches[event.symbol or ""]

    def _accept(self, watch: Watch, event: events.Accepted) -> None:
        entry = event.order
        if entry.type == "nav":
            return
        order = self.blotter.accept(event)
        watch.tally(order.member).add(1, order.open)
        if entry.execution is not None or entry.min_quantity is not None:
            self.restricted = event.seq
        if order.member in watch.quotes:
            order.watch(watch.quotes[order.member])

    def _fill(self, watch: Watch, number: int, trade: events.Trade) -> None:
        order = self.blotter.fill(number, trade.quantity, trade.price)
        if order is not None:
            tally = watch.tally(order.member)
            tally.filled += trade.quantity
            tally.transactions += int(number not in watch.traded)
            if order.open:
                watch.traded.add(number)
            else:
                watch.traded.discard(number)

    def _agree(self, agreement: commands.Agreement) -> None:
        if agreement.role == "retail_provider":
            return
        watch = self.watches[agreement.symbol]
        if agreement.member not in watch.quotes:
            quotes = watch.quotes[agreement.member] = Quotes()
            for order in self.blotter.orders.values():
                if order.member == agreement.member and order.symbol == agreement.symbol:
                    order.watch(quotes)
        watch.agree(agreement)
        watch.review(agreement.at, True)
