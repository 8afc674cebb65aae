"""The supervision stage: follows every order, gives members' figures, and keeps supervision's cases."""

from typing import Final

from corro_book.blotter import Blotter, LiveOrder
from corro_messages import commands, events, stored
from corro_messages.envelope import EventStruct
from corro_messages.events import Event
from corro_messages.native.base import NativeEvent
from corro_messages.order_terms import is_immediate
from corro_messages.units import MINUTE, SECOND, money
from corro_messages.versions import Change
from corro_reference.register import Register
from corro_supervision import regulator
from corro_supervision.cases import Cases
from corro_supervision.presence import Quotes
from corro_supervision.state import CasesState, SupervisionState, WatchState
from corro_supervision.watch import Watch

TICK: Final = 5 * SECOND
"""A change in a provider's quoting is told within this time, and the other live figures once a minute."""


class Supervision:
    def __init__(self) -> None:
        self.register = Register(SupervisionState().register)  # only the version, the rulebooks and the calendar
        self.watches: dict[str, Watch] = {}
        self.provided: list[Watch] = []  # those that have a provider
        self.blotter = Blotter([])
        self.cases = Cases(CasesState())
        self.next_tick = 0
        self.due = 0
        self.restricted = 0  # the newest order with `ioc`, `fok` or `min_quantity`

    def snapshot(self) -> bytes:
        watches = {symbol: watch.saved() for symbol, watch in self.watches.items()}
        state = SupervisionState(self.register.state, watches, self.blotter.rows(), self.cases.state, self.next_tick)
        return stored.encode(state)

    def restore(self, snapshot: bytes) -> None:
        state = stored.decode(snapshot, SupervisionState)
        self.register, self.blotter, self.cases = Register(state.register), Blotter(state.orders), Cases(state.cases)
        self.watches = {symbol: self._watch(watch) for symbol, watch in state.watches.items()}
        for order in self.blotter.orders.values():
            quotes = self.watches[order.symbol].providers.quotes.get(order.member)
            if quotes is not None:
                order.watch(quotes)
                quotes.changed = False
        self.next_tick = state.next_tick
        self._find_provided()

    def apply(self, batch: list[Event]) -> list[Event]:
        self.cases.out = []
        for event in batch:
            if event.at >= self.due:
                self._advance(event.seq, event.at)
            watch = self.watches.get(event.symbol or "")
            if watch is not None:
                self._follow(watch, event)
                if watch.providers.duties:
                    watch.providers.review(event.at, False)
            elif type(event) is events.Listed:
                rulebook = self.register.rulebook_named(event.rulebook, event.terms.segment)
                self.watches[event.terms.symbol] = self._watch(WatchState(event.terms, rulebook))
            elif type(event) is events.Passed and type(event.command) is not commands.Clock:
                self._take(event, event.command)
        return self.cases.out

    def _watch(self, state: WatchState) -> Watch:
        return Watch(state, self.register, self.blotter, self.cases)

    # Orders and trades

    def _follow(self, watch: Watch, event: Event) -> None:
        if isinstance(event, events.Accepted):
            self._accept(watch, event)
        elif isinstance(event, events.Cancelled):
            self._cancel(watch, event)
        elif isinstance(event, events.Trade):
            self._trade(watch, event)
        elif isinstance(event, events.Modified):
            self._modify(watch, event)
        elif isinstance(event, events.Indicative):
            watch.detectors.indicate(event)
        elif isinstance(event, NativeEvent):
            return
        elif type(event) is events.Restated:
            self.blotter.restate(event)
        elif type(event) is events.Activated or type(event) is events.Deactivated:
            order = self.blotter.activate(event.number, type(event) is events.Activated)
            watch.conduct.enter(order, event.number, event)
            watch.detectors.activate(order, event)
        else:
            self._follow_day(watch, event)

    def _accept(self, watch: Watch, event: events.Accepted) -> None:
        entry = event.order
        if entry.type == "nav":
            if watch.security.kind == "sicav":
                watch.state.nav_orders[event.seq] = self.register.today
            return
        order = self.blotter.accept(event)
        watch.tally(order.member).add(1, order.open)
        if is_immediate(entry) or entry.min_quantity is not None:
            self.restricted = event.seq
        watch.conduct.enter(order, event.seq, event)
        watch.detectors.accept(order, event)
        if watch.providers.duties and order.member in watch.providers.quotes:
            order.watch(watch.providers.quotes[order.member])

    def _modify(self, watch: Watch, event: events.Modified) -> None:
        order = self.blotter.live(event.number)
        price, open = order.price, order.open
        watch.tally(event.member).add(2, open + event.open)
        watch.conduct.withdraw(event.number)
        watch.conduct.enter(self.blotter.modify(event), event.number, event)
        watch.detectors.modify(order, event, price, open)

    def _cancel(self, watch: Watch, event: events.Cancelled) -> None:
        order, number = self.blotter.cancel(event), event.number
        if order is None or order.filled:
            watch.traded.discard(number)
        if order is None:
            watch.state.nav_orders.pop(number, None)
            return
        watch.detectors.cancel(order, event)
        if event.reason == "member":
            if watch.in_session:
                watch.tally(order.member).add(1, event.quantity)
            watch.conduct.withdraw(number)
        elif event.reason == "ioc" or event.seq == number == self.restricted:
            watch.tally(order.member).add(1, event.quantity)

    def _trade(self, watch: Watch, trade: events.Trade) -> None:
        kind, price, quantity = trade.kind, trade.price, trade.quantity
        buy = self._fill(watch, trade.buy_number, price, quantity)
        sell = self._fill(watch, trade.sell_number, price, quantity)
        watch.activity.count(kind, price, quantity, watch.security.block_size, 1)
        if buy is not None and sell is not None and kind != "midpoint":
            watch.detectors.trade_in_book(trade, buy, sell, watch.reference)
            watch.conduct.last = price
            return
        watch.detectors.trade_unseen(trade, buy, sell)
        if kind == "block":
            watch.conduct.trade_block(trade, watch.reference)
        elif kind == "midpoint":
            watch.conduct.trade_at_midpoint(trade)

    def _fill(self, watch: Watch, number: int, price: int, quantity: int) -> LiveOrder | None:
        order = self.blotter.fill(number, quantity, price)
        if order is not None:
            tally = watch.tally(order.member)
            tally.filled += quantity
            tally.transactions += int(number not in watch.traded)
            if order.open:
                watch.traded.add(number)
            else:
                watch.traded.discard(number)
        return order

    # An instrument's day

    def _follow_day(self, watch: Watch, event: Event) -> None:
        if type(event) is events.Phase:
            was_volatile = watch.state.phase == "volatility_auction"
            watch.take_phase(event)
            if was_volatile != (event.phase == "volatility_auction"):
                self._look_at_segment(event, watch)
                self._find_due()
        elif type(event) is events.Ranges:
            watch.reference = event.reference_price
        elif type(event) is events.AuctionEnded:
            watch.end_auction(event)
        elif type(event) is events.Opened:
            watch.start_session(event)
        elif type(event) is events.Reopened:
            watch.in_session = True
        elif type(event) is events.Close:
            watch.close(event)
        elif type(event) is events.ActionChanged:
            if event.status == "applied" and event.kind == "split":
                watch.split(event.new_shares or 1, event.old_shares or 1)
        elif type(event) is events.NavReported:
            watch.take_nav(event)
        elif type(event) is events.Listed:
            watch.adopt(event)
        elif type(event) is events.Delisted:
            watch.delist(event)
            del self.watches[watch.security.symbol]
            self._find_provided()
        else:
            self._follow_correction(watch, event)

    def _follow_correction(self, watch: Watch, event: Event) -> None:
        if type(event) is events.Consented:
            self.cases.mend(event, "correction_agreed", event.trade_id)
            if event.agreed:
                wish = f"amend it to {event.quantity} at {money(event.price)}" if event.quantity else "cancel it"
                text = f"the parties to the trade {event.trade_id} agree to {wish}, and wait for supervision"
                rule = watch.security.rule("correction")
                self.cases.stand(event, "correction_agreed", text, rule, about=event.trade_id)
        elif type(event) is events.Corrected:
            self.cases.mend(event, "correction_agreed", event.trade_id)
            watch.activity.count(event.kind, event.old_price, event.old_quantity, watch.security.block_size, -1)
            if event.quantity:
                watch.activity.count(event.kind, event.price, event.quantity, watch.security.block_size, 1)
        elif type(event) is events.Totals:
            watch.conduct.last = event.last or 0
            watch.detectors.correct(event.last or 0)

    def _look_at_segment(self, event: Event, watch: Watch) -> None:
        """Volatility auctions across most of a segment are exceptional circumstances, which supervision declares."""
        segment, cause = watch.security.terms.segment, _moment(event.seq, event.at, None)
        peers = [each for each in self.watches.values() if each.security.is_in(None, segment)]
        peers = [each for each in peers if each.security.mode == "continuous"]
        volatile = len([each for each in peers if each.state.phase == "volatility_auction"])
        if volatile > 1 and 2 * volatile > len(peers):
            text = f"{volatile} of the {len(peers)} continuous shares in {segment} are in a volatility auction"
            self.cases.stand(cause, "widespread_volatility", text, watch.security.rule("market_maker"), about=segment)
        else:
            self.cases.mend(cause, "widespread_volatility", segment)

    # Commands

    def _take(self, passed: Event, command: commands.Command) -> None:
        seq, at = passed.seq, passed.at
        watch = self.watches.get(getattr(command, "symbol", None) or "")
        if isinstance(command, (commands.Version, commands.Adopt, commands.Calendar, commands.Holiday)):
            self.register.apply(command)
            self._find_due()
        elif isinstance(command, (commands.AcknowledgeCase, commands.CloseCase, commands.NoticeSent)):
            self.cases.decide(command)
        elif isinstance(command, commands.MarketConditions):
            for each in self.watches.values():
                if each.security.is_in(command.symbol, command.segment):
                    each.providers.state.conditions = command.state
                    each.providers.review(at, True)
        elif isinstance(command, commands.DeclareTrouble):
            self._declare_trouble(passed, command)
        elif isinstance(command, commands.Review):
            for symbol, each in self.watches.items():
                each.review(_moment(seq, at, symbol))
        elif watch is None:
            regulator.report_for_market(self.cases, passed, command, self.register)
        else:
            cause = _moment(seq, at, watch.security.symbol)
            if isinstance(command, (commands.Agreement, commands.SetProvider)):
                self._change_provider(watch, cause, command)
            regulator.report(self.cases, cause, command, watch)

    def _change_provider(self, watch: Watch, cause: Event, command: commands.Agreement | commands.SetProvider) -> None:
        providers, duty = watch.providers, watch.providers.find(command.member, command.role)
        mid_month = watch.is_month_under_way() and self.register.applies(Change.WHOLE_MONTHS)
        if duty is not None and duty.status == "lost":
            duty.joined_mid_month = mid_month
        if isinstance(command, commands.SetProvider):
            assert duty is not None
            providers.set_status(cause, duty, command.status, command.until)
        else:
            if command.member not in providers.quotes:
                quotes = providers.quotes[command.member] = Quotes()
                for order in self.blotter.orders.values():
                    if order.member == command.member and order.symbol == command.symbol:
                        order.watch(quotes)
            providers.agree(cause, command, watch.in_session, mid_month)
        watch.check_provider(cause)
        self._find_provided()

    def _declare_trouble(self, cause: Event, command: commands.DeclareTrouble) -> None:
        """Regulation 2017/578: the one exceptional circumstance that is not published."""
        is_provider = False
        for watch in self.provided:
            for duty in watch.providers.duties:
                if duty.agreement.member == command.member:
                    duty.in_trouble, is_provider = not command.over, True
                    watch.providers.review(cause.at, True)
        if is_provider and not command.over:
            text = f"{command.member} says that it cannot quote" + (f": {command.note}" if command.note else "")
            self.cases.find_once_today(cause, "own_trouble", command.member, text, None)

    # Time

    def _advance(self, seq: int, at: int) -> None:
        while (now := self._next_timer()) <= at:
            if now == self.register.midnight:
                self.register.next_day()
                self.cases.end_day()
                for symbol, watch in self.watches.items():
                    watch.end_day(_moment(seq, now, symbol), self.register.today)
            for watch in self.provided:
                watch.providers.fall_due(_moment(seq, now, watch.security.symbol))
        if at >= self.next_tick:
            self._tell_live(seq, at, at // MINUTE > (self.next_tick - 1) // MINUTE)
            self.next_tick = (at // TICK + 1) * TICK
        self.due = min(now, self.next_tick)

    def _tell_live(self, seq: int, at: int, is_new_minute: bool) -> None:
        for watch in list(self.watches.values()) if is_new_minute else self.provided:
            if watch.in_session and (watch.tallies or watch.providers.duties):
                cause = _moment(seq, at, watch.security.symbol)
                watch.providers.tell(cause, watch.security, is_new_minute)
                if is_new_minute:
                    watch.tell_ratios(cause)
                    watch.detectors.review(cause)

    def _next_timer(self) -> int:
        return min([self.register.midnight, *[watch.providers.next_due() for watch in self.provided]])

    def _find_provided(self) -> None:
        self.provided = [watch for watch in self.watches.values() if watch.providers.duties]
        self._find_due()

    def _find_due(self) -> None:
        self.due = min(self._next_timer(), self.next_tick)


def _moment(seq: int, at: int, symbol: str | None) -> Event:
    """The cause of what no event of the instrument's own gives rise to."""
    return EventStruct(seq, at, symbol)
