"""Members' own business: their live orders and waiting reports, and the form in which they are told of them."""

from collections.abc import Iterable
from typing import Any

from msgspec import Struct

from corro_gateway.index import Index
from corro_messages import api, commands, events
from corro_messages.feed import MemberReport
from corro_messages.stored import decoder, encode
from corro_messages.writing import EventWriter

ANONYMOUS = ("auction", "continuous", "midpoint")
ORDER_EVENTS = (events.Modified, events.Restated, events.Cancelled)

_read_report = decoder(MemberReport)


class Entry(Struct, gc=False, array_like=True):
    """An order as it was entered, and what has changed since."""

    terms: commands.Order
    price: int | None
    quantity: int
    open: int = 0
    filled: int = 0
    value: int = 0
    cancel_reason: str | None = None


class Told(Struct, gc=False):
    """A member's report, with its event and order in their public forms, and the whole as JSON."""

    report: MemberReport
    event: Any
    order: api.Order | None
    body: bytes


class LedgerState(Struct):
    orders: dict[int, Entry] = {}
    waiting: dict[int, events.Reported] = {}
    last: dict[str, int] = {}


class Ledger:
    def __init__(self, state: LedgerState, index: Index, writer: EventWriter) -> None:
        self.state = state
        self.index = index
        self.writer = writer
        for entry in state.orders.values():  # the index may hold them as they were after the snapshot
            self._file(entry)

    def take(self, report: MemberReport) -> Told:
        event, state = report.event, self.state
        state.last[report.member] = report.number
        entry = None
        shown: Any = None
        if type(event) is events.Accepted:
            entry = state.orders[event.seq] = Entry(event.order, event.order.price, event.order.quantity)
        elif type(event) is events.Trade:
            entry = self._find(event.buy_number if report.side == "buy" else event.sell_number)
            shown = self._fill(event, report)
        elif isinstance(event, ORDER_EVENTS):
            entry = self._find(event.number)
        elif type(event) is events.Corrected:
            shown = self._correction(event, report)
        elif type(event) is events.Consented:
            terms = (self.writer.number(event.price), event.quantity, event.agreed)
            own = event.member == report.member
            shown = api.FillConsent(self.writer.time(event.at), event.symbol, event.trade_id, own, *terms)
        elif type(event) is events.Reported:
            state.waiting[event.report.seq] = event
        order = None if entry is None else self._change(entry, report)
        shown = shown or self.writer.one(event)
        body = encode(api.Report(report.number, shown, order))
        is_trade = isinstance(event, events.Trade | events.Corrected)
        self.index.rows["reports"].append((report.member, report.number, is_trade, event.symbol, body, encode(report)))
        return Told(report, shown, order, body)

    def reports_after(self, member: str, number: int, limit: int) -> list[MemberReport]:
        query = "SELECT source FROM reports WHERE member = ? AND number > ? ORDER BY number LIMIT ?"
        return [_read_report(source) for (source,) in self.index.select(query, member, number, limit)]

    def live(self, member: str | None = None, symbol: str | None = None) -> Iterable[Entry]:
        entries = self.state.orders.values()
        return (each for each in entries if member in (None, each.terms.member) and symbol in (None, each.terms.symbol))

    def _find(self, number: int) -> Entry | None:
        """An order, or else nothing: the number is then that of an off-book report, which has just ended."""
        self.state.waiting.pop(number, None)
        return self.state.orders.get(number)

    def _change(self, entry: Entry, report: MemberReport) -> api.Order:
        event = report.event
        entry.open, entry.filled, entry.value = report.open, report.filled, report.value
        if type(event) is events.Modified:
            entry.price, entry.quantity = event.price, event.quantity
        elif type(event) is events.Restated:
            entry.price = event.price
        elif type(event) is events.Cancelled:
            entry.cancel_reason = event.reason
        if not entry.open:
            del self.state.orders[entry.terms.seq]
        return self._file(entry)

    def _file(self, entry: Entry) -> api.Order:
        order = self.view(entry)
        row = (order.number, order.member, order.symbol, order.id, order.status, encode(order))
        self.index.rows["orders"].append(row)
        return order

    def view(self, entry: Entry) -> api.Order:
        terms, number = entry.terms, self.writer.number
        return api.Order(
            terms.seq,
            self.writer.time(terms.at),
            terms.symbol,
            terms.member,
            terms.id,
            terms.side,
            terms.type,
            None if entry.price is None else number(entry.price),
            entry.quantity,
            entry.open,
            entry.filled,
            number(entry.value),
            "open" if entry.open else "cancelled" if entry.cancel_reason else "filled",
            entry.cancel_reason,
            terms.valid_until,
            terms.execution,
            terms.min_quantity,
            terms.peak,
            terms.hidden,
            terms.block_quantity,
            terms.retail,
            terms.retail_liquidity,
            terms.quote,
            terms.capacity,
            terms.client,
            terms.investment_decision,
            terms.execution_decision,
            terms.algorithmic,
        )

    def _fill(self, trade: events.Trade, report: MemberReport) -> api.Fill:
        id, other = (trade.buy_id, trade.seller) if report.side == "buy" else (trade.sell_id, trade.buyer)
        number = self.writer.number
        return api.Fill(
            self.writer.time(trade.at),
            trade.symbol,
            trade.trade_id,
            trade.kind,
            id,
            report.side or "buy",
            number(trade.price),
            trade.quantity,
            None if trade.kind in ANONYMOUS else other,
            None if trade.fee is None else number(trade.fee),
        )

    def _correction(self, event: events.Corrected, report: MemberReport) -> api.FillCorrected:
        side, number = report.side or ("buy" if event.buyer == report.member else "sell"), self.writer.number
        terms = (number(event.price), event.quantity, number(event.old_price), event.old_quantity)
        id = event.buy_id if side == "buy" else event.sell_id
        fee = None if event.fee is None else number(event.fee)
        return api.FillCorrected(self.writer.time(event.at), event.symbol, event.trade_id, id, side, *terms, fee)
