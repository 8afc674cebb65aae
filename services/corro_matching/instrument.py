"""One instrument's books and prices, and the events that tell of every change to them."""

from __future__ import annotations

from typing import Final, Literal, final

from msgspec.structs import astuple
from mypy_extensions import mypyc_attr

from corro_book.book import Book, Order
from corro_book.id_table import IdEntry, IdTable
from corro_book.midpoint import MidpointBook
from corro_book.ranges import PriceRanges
from corro_book.state import OrderRow
from corro_book.waiting import Waiting
from corro_matching.ids import Ids
from corro_matching.state import Allowance, Fund, InstrumentState, Limits, Session
from corro_messages import events
from corro_messages.fields import AUCTIONS, CancelReason, NoticeKind, PhaseName, Side, TradeKind
from corro_messages.versions import Change
from corro_reference.register import NEVER, Register
from corro_reference.security import Security

ROW_FIELDS: Final = OrderRow.__struct_fields__[:-1]


class Tape:
    """The moment being played, the events so far, and the members' allowances."""

    def __init__(self) -> None:
        self.seq = 0
        self.at = 0
        self.day = 0
        self.events: list[events.Event] = []
        self.allowances: dict[str, Allowance] = {}


@final
@mypyc_attr(acyclic=True)
class Account(IdEntry):
    """A member's live orders in one instrument, and every id accepted today. Its own `id` is the member."""

    def __init__(self, member: str) -> None:
        super().__init__(member)
        self.live: IdTable[Order] = IdTable()
        self.spent = Ids()
        self.marked: dict[str, Order] = {}  # for self-trade prevention
        self.has_older = False  # live orders whose ids may not be among those


class Instrument:
    def __init__(self, security: Security, register: Register, tape: Tape, state: InstrumentState) -> None:
        self.symbol = security.symbol
        self.security = security
        self.register = register
        self.tape = tape
        self.phase: PhaseName = "closed"
        self.continuous = False
        self.in_auction = False
        self.only_price = 0  # in trading at last
        self.session: Session = state.session
        self._take_phase(state.phase)
        self.fund: Fund = state.fund
        self.has_nav_orders = bool(state.fund.waiting)  # or has had
        self.ranges = PriceRanges(security, state.reference, state.static, state.last, state.special_range)
        self.ranges.anchors_on_grid = register.applies(Change.VALID_BOOK)
        self.book = Book()
        self.midpoints = MidpointBook()
        self.waiting: Waiting | None = None  # until an order needs it
        self.accounts: IdTable[Account] = IdTable()
        self.trades: int = state.trades
        self.trade_prefix = f"{security.number}-"
        self.todays: list[events.Trade] = [events.Trade(*row) for row in state.todays]  # cancelled: quantity 0
        self.consents: dict[str, dict[str, tuple[int, int]]] = state.consents
        self.due = NEVER
        self._restore_orders(state)

    def account(self, member: str) -> Account:
        account = self.accounts.get(member)
        if account is None:
            account = Account(member)
            self.accounts.add(account)
        return account

    def find(self, member: str, id: str) -> Order | None:
        account = self.accounts.get(member)
        return None if account is None else account.live.get(id)

    def orders(self) -> list[Order]:
        """The live orders, as they were entered."""
        return sorted([order for account in self.accounts.values() for order in account.live.values()], key=_number)

    def orders_of(self, member: str) -> list[Order]:
        account = self.accounts.get(member)
        return [] if account is None else sorted(account.live.values(), key=_number)

    def forget_the_day(self) -> None:
        self.todays, self.consents, self.session.limits = [], {}, []
        for account in self.accounts.values():
            account.spent, account.has_older = Ids(), True
            if not account.live.count:
                self.accounts.remove(account)

    def retire(self, order: Order) -> None:
        account = self.account(order.member)
        account.live.remove(order)
        if order.self_trade:
            del account.marked[order.id]
        if self.waiting is not None and order.options is not None:
            self.waiting.remove(order.number)
        order.tranche = None

    def keep_waiting(self, order: Order) -> None:
        """For an order with a stop price, auctions of its own or a time to expire."""
        options = order.options
        if options is not None and (order.waits or options.auctions or options.expire_time):
            self.waiting = self.waiting or Waiting(self.phase)
            self.waiting.add(order)

    def lift(self, order: Order) -> None:
        if order.midpoint:
            self.midpoints.remove(order)
        else:
            self.book.remove(order)
            if order.tranche is not None:
                self.book.remove(order.tranche)

    def cancel(self, order: Order, reason: CancelReason) -> None:
        self.lift(order)  # first, so that the cache misses for its neighbours overlap with that for its id
        tape = self.tape
        tape.events.append(
            events.Cancelled(
                tape.seq, tape.at, self.symbol, order.member, order.id, order.number, order.total_open(), reason
            )
        )
        self.retire(order)

    def settle(self, order: Order) -> None:
        """After an order or a tranche has traded or rested: retires it, or says what an iceberg now shows."""
        whole = order.iceberg or order
        if not whole.total_open():
            self.retire(whole)
        elif order.peak:
            self.restate(order)

    def restate(self, order: Order) -> None:
        tape, shown = self.tape, min(order.shown, order.open)
        tape.events.append(
            events.Restated(
                tape.seq,
                tape.at,
                self.symbol,
                order.member,
                order.id,
                order.number,
                order.price,
                shown,
                order.open - shown,
            )
        )

    def trade_id(self) -> str:
        self.trades += 1
        return self.trade_prefix + str(self.trades)

    def trade(self, kind: TradeKind, buy: Order, sell: Order, price: int, quantity: int, by: Side | None) -> None:
        tape = self.tape
        if self.waiting is not None and kind != "midpoint":
            self.waiting.reach(price)
        self.record(
            events.Trade(
                tape.seq,
                tape.at,
                self.symbol,
                self.trade_id(),
                kind,
                price,
                quantity,
                buy.member,
                buy.id,
                buy.number,
                sell.member,
                sell.id,
                sell.number,
                by,
            )
        )

    def record(self, trade: events.Trade) -> None:
        """The day's trades are kept for the closing price, and in case one is corrected."""
        self.tape.events.append(trade)
        self.todays.append(trade)

    def notify(self, kind: NoticeKind, text: str) -> None:
        self.tape.events.append(events.Notice(self.tape.seq, self.tape.at, self.symbol, kind, text))

    def move_static(self, price: int) -> None:
        tape, ranges = self.tape, self.ranges
        ranges.move_static(price)
        tape.events.append(
            events.Ranges(tape.seq, tape.at, self.symbol, ranges.reference, price, ranges.low, ranges.high)
        )
        if self.register.applies(Change.AMENDMENT_CHECKS):
            self.session.limits.append(Limits(len(self.todays), ranges.reference, ranges.low, ranges.high))
        unbounded = [*self.book.bids.unpriced.orders(), *self.book.asks.unpriced.orders()]
        if self.waiting is not None and self.register.members:
            unbounded += sorted([order for order in self.waiting.orders.values() if order.waits], key=_number)
        for order in [*unbounded, *self.midpoints.buys.values(), *self.midpoints.sells.values()]:
            if order.valued_at >= 0:
                self.recount(order)

    def recount(self, order: Order) -> bool:
        """Counts an unbounded order at the top of the static range, or cancels it. Says whether it stays."""
        more = order.open * (self.ranges.high - order.valued_at)
        if not self.has_room(order.member, more):
            self.cancel(order, "max_daily_value")
            return False
        if self.count(order, more):
            order.valued_at = self.ranges.high
        return True

    def has_room(self, member: str, value: int) -> bool:
        allowance = self._allowance(member)
        return value <= 0 or allowance is None or allowance.used.get(self.symbol, 0) + value <= allowance.most

    def count(self, order: Order, value: int) -> bool:
        """Against its member's daily limit, if there is one."""
        tape, symbol, allowance = self.tape, self.symbol, self._allowance(order.member)
        if value <= 0 or allowance is None:
            return False
        allowance.used[symbol] = allowance.used.get(symbol, 0) + value
        tape.events.append(events.Recounted(tape.seq, tape.at, symbol, order.member, order.id, value))
        return True

    def _allowance(self, name: str) -> Allowance | None:
        member = self.register.members.get(name)
        return None if member is None or member.terms.max_daily_value is None else self.tape.allowances.get(name)

    def take_first_price(self, price: int) -> None:
        """5/2020 §6.2.4.5.1: a new listing's first price can be the session's reference price."""
        session = self.session
        session.first_price_is_reference = False
        if self.register.applies(Change.CORRECTED_PRICES):
            session.reference_before = self.ranges.reference
        self.ranges.reference = price

    def enter_phase(
        self, phase: PhaseName, until: int | None = None, breach: Literal["static", "dynamic"] | None = None
    ) -> None:
        self._take_phase(phase)
        self.session.until, self.session.auction_end = until, None
        self.session.indicative, self.session.next_batch = (0, 0), None
        self.session.next_pause = self.next_pause()
        self.tape.events.append(events.Phase(self.tape.seq, self.tape.at, self.symbol, phase, until, breach))
        if self.in_auction and self.security.features.retail_liquidity:
            for order in self.orders():
                if order.retail_liquidity:  # 5/2020 §10.7.2: these providers stay out of auctions
                    self.cancel(order, "auction")

    def next_pause(self) -> int | None:
        pauses = [] if self.session.timetable is None else self.session.timetable.pauses
        return next((pause.start for pause in pauses if pause.start > self.tape.at), None)

    def is_stopped(self) -> bool:
        return self.phase == "halted" or self.phase == "suspended"

    def _take_phase(self, phase: PhaseName) -> None:
        self.phase = phase
        self.continuous = phase == "continuous"
        self.in_auction = phase in AUCTIONS
        self.only_price = self.session.at_last[0] if self.session.at_last and phase == "trading_at_last" else 0

    def state(self) -> InstrumentState:
        ranges = self.ranges
        spent = {each.id: sorted(each.spent.every()) for each in self.accounts.values() if each.spent.highest}
        return InstrumentState(
            self.phase,
            ranges.reference,
            ranges.static,
            ranges.last,
            self.session,
            self.fund,
            self.book.time,
            self.trades,
            [astuple(trade.struct()) for trade in self.todays],
            [_row(order) for order in self.orders()],
            {name: spent[name] for name in sorted(spent)},
            self.consents,
            ranges.special_range,
        )

    def _restore_orders(self, state: InstrumentState) -> None:
        self.book.time = state.book_time
        for member, ids in state.spent_ids.items():
            for id in ids:
                self.account(member).spent.add(id)
        parts = []
        for row in state.orders:
            order = _order(row)
            account = self.account(order.member)
            account.live.add(order)
            account.has_older = True
            if order.self_trade:
                account.marked[order.id] = order
            self.keep_waiting(order)
            parts += [order] if order.tranche is None else [order, order.tranche]
        for order in sorted(parts, key=_time):
            if order.midpoint:
                self.midpoints.add(order)
            elif order.open and not order.waits:
                self.book.side(order.buy).add(order)


def _number(order: Order) -> int:
    return order.number


def _time(order: Order) -> int:
    return order.time


def _row(order: Order) -> OrderRow:
    row = OrderRow(*[getattr(order, name) for name in ROW_FIELDS])
    if order.tranche is not None:
        row.tranche = _row(order.tranche)
    return row


def _order(row: OrderRow) -> Order:
    order = Order(row.number, row.member, row.id, row.buy, row.price, row.open)
    for name in ROW_FIELDS:
        setattr(order, name, getattr(row, name))
    if row.tranche is not None:
        order.tranche = tranche = _order(row.tranche)
        tranche.iceberg = order
    return order
