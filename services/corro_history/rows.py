"""Messages as rows, and back. What nearly every message has gets a column, and the rest is its stored JSON."""

from typing import Any, Final, final

import msgspec

from corro_history.database import Damaged
from corro_messages import events, stored
from corro_messages.commands import Order, name_of
from corro_messages.feed import MemberReport, Print
from corro_messages.native.base import NativeEvent
from corro_messages.units import transaction_id

Row = tuple[object, ...]

LARGEST: Final = 2**62
IN_COLUMNS: Final = ("do", "seq", "at", "symbol", "member", "id", "side", "type", "quantity", "price")
NOT_TERMS: Final = (*IN_COLUMNS, "origin")
ORDER_COLUMNS: Final = "o.number, o.at, o.symbol, o.member, o.id, o.side, o.type, o.terms"
TRADE_COLUMNS: Final = (
    "t.seq, t.at, t.symbol, t.trade_id, t.kind, t.price, t.quantity, "
    "t.buyer, t.buy_id, t.buy_number, t.seller, t.sell_id, t.sell_number, t.aggressor, t.fee"
)
REPORT_COLUMNS: Final = (
    "r.number, r.member, r.event, r.side, r.price, r.quantity, r.open, r.filled, r.value, r.detail, r.request, "
    f"{ORDER_COLUMNS}, {TRADE_COLUMNS}, r.waiting"
)
REPORT_JOINS: Final = "LEFT JOIN orders o ON o.number = r.order_number LEFT JOIN trades t ON t.number = r.trade_number"


def total(value: int) -> object:
    return value if value < LARGEST else str(value)


@final
class EventRows:
    """What some reports add to the tables. `trade_count` is how many trades those hold already."""

    def __init__(self, trade_count: int) -> None:
        self.trade_count = trade_count
        self.last_trade: events.Trade | None = None
        self.new_orders: dict[int, MemberReport | Row] = {}  # an open one's latest report, and a finished one's row
        self.changed_orders: dict[int, MemberReport] = {}
        self.trades: list[Row] = []
        self.corrections: dict[tuple[str, int], Row] = {}  # each party has a report of one
        self.reports: list[Row] = []
        self.other_ids: list[Row] = []

    def add_reports(self, reports: list[MemberReport], after: int) -> None:
        for report in reports:
            if report.event.seq > after:
                self._add_report(report)

    def _add_report(self, report: MemberReport) -> None:
        event, order = report.event, report.order
        name, trade, detail = "accepted", None, None
        if isinstance(event, events.Trade):
            name, trade = "trade", self._number_of(event)
        elif not isinstance(event, events.Accepted):
            name, detail = name_of(event), stored.write(event).decode()
            if not isinstance(event, NativeEvent):
                self._add_correction(event)
        if order is None:
            self.other_ids += [(id, event.seq) for id in _ids_in(event) if id is not None]
        elif isinstance(event, events.Accepted) or order.seq in self.new_orders:
            self.new_orders[order.seq] = report if report.open else _order_row(report)
        else:
            self.changed_orders[order.seq] = report
        self.reports.append(
            (
                report.member,
                report.number,
                event.symbol,
                name,
                None if order is None else order.seq,
                trade,
                report.side,
                report.price,
                report.quantity,
                report.open,
                report.filled,
                total(report.value),
                detail,
                None if report.request is None else stored.write(report.request).decode(),
                int(report.waiting),
            )
        )

    def _add_correction(self, event: object) -> None:
        if isinstance(event, events.Corrected):
            self.corrections[event.trade_id, event.seq] = (
                event.trade_id,
                event.seq,
                event.at,
                event.price,
                event.quantity,
            )

    def _number_of(self, trade: events.Trade) -> int:
        if trade is not self.last_trade:
            self.last_trade, self.trade_count = trade, self.trade_count + 1
            self.trades.append(
                (
                    self.trade_count,
                    trade.seq,
                    trade.at,
                    trade.symbol,
                    trade.trade_id,
                    trade.kind,
                    trade.price,
                    trade.quantity,
                    trade.buyer,
                    trade.buy_id,
                    trade.buy_number,
                    trade.seller,
                    trade.sell_id,
                    trade.sell_number,
                    trade.aggressor,
                    None if trade.fee is None else total(trade.fee),
                )
            )
        return self.trade_count

    def orders(self) -> list[Row]:
        return [_order_row(each) if isinstance(each, MemberReport) else each for each in self.new_orders.values()]

    def changes(self) -> list[Row]:
        return [(*_standing(report), number) for number, report in self.changed_orders.items()]


def _order_row(report: MemberReport) -> Row:
    order = report.order
    assert order is not None
    entered: Row = (order.seq, order.at, order.symbol, order.member, order.id, order.side, order.type)
    return (*entered, *_standing(report), _other_terms(order))


def _standing(report: MemberReport) -> Row:
    event = report.event
    reason = event.reason if isinstance(event, events.Cancelled) else None
    status = "open" if report.open else "cancelled" if reason else "filled"
    figures = (report.price, report.quantity, report.open, report.filled, total(report.value))
    return (*figures, status, reason, int(report.waiting), event.seq)


def _other_terms(order: Order) -> str | None:
    """Its origin matters only to a FIX session."""
    origin = order.origin
    is_bare = order.given() == 2 + int(order.type != "limit") + int(order.price is not None) + int(origin is not None)
    if origin is not None and origin.fix is None:
        origin = None
    if is_bare:
        return None if origin is None else (b'{"origin":' + stored.write(origin) + b"}").decode()
    fields = {name: value for name, value in _decode(stored.write(order)).items() if name not in NOT_TERMS}
    return stored.encode(fields if origin is None else {"origin": origin, **fields}).decode()


_decode: Final[Any] = msgspec.json.Decoder(dict[str, Any]).decode


def _ids_in(event: events.Event) -> list[str | None]:
    """The ids of refused orders and of off-book reports, and of orders whose trade is corrected."""
    if isinstance(event, (events.Trade, events.Corrected)):
        return [event.buy_id, event.sell_id]
    if not isinstance(event, NativeEvent) and isinstance(event, events.Reported):
        return [event.report.id]
    return [getattr(event, "id", None)]


def order_from(row: tuple[Any, ...], price: int | None, quantity: int) -> Order:
    """From `ORDER_COLUMNS`."""
    seq, at, symbol, member, id, side, kind, terms = row
    if terms is None:
        return Order(symbol, member, id, side, quantity, kind, price, seq=seq, at=at)
    fields = dict(zip(IN_COLUMNS, ("order", seq, at, symbol, member, id, side, kind, quantity, price), strict=True))
    order = stored.read_command(msgspec.json.encode(fields | _decode(terms)))
    assert isinstance(order, Order)
    return order


def trade_from(row: tuple[Any, ...]) -> events.Trade:
    """From `TRADE_COLUMNS`."""
    trade = events.Trade(*row[:14])
    trade.fee = None if row[14] is None else int(row[14])
    return trade


def report_from(row: tuple[Any, ...]) -> MemberReport:
    """From `REPORT_COLUMNS`."""
    number, member, name, side, price, quantity, open, filled, value, detail, request = row[:11]
    order = None if row[11] is None else order_from(row[11:19], price, quantity)
    event: events.Event
    if (name == "accepted" and order is None) or (name == "trade" and row[19] is None):
        raise Damaged("a report's order or trade is missing")
    if name == "accepted" and order is not None:
        event = events.Accepted(order.seq, order.at, order.symbol, order)
    elif name == "trade":
        event = trade_from(row[19:])
    else:
        event = stored.read_events(f"[{detail}]".encode())[0]
    asked = None if request is None else stored.read_command(request.encode())
    return MemberReport(
        member, number, event, side, open, filled, int(value), asked, order, price, quantity, bool(row[-1])
    )


def print_row(number: int, trade: Print) -> Row:
    terms = (trade.trade_id, trade.kind, trade.price, trade.quantity, " ".join(trade.flags), trade.traded_at)
    return (trade.symbol, number, trade.at, *terms, trade.isin, trade.mic, trade.currency)


def print_from(row: tuple[Any, ...]) -> Print:
    symbol, _, at, trade_id, kind, price, quantity, flags, traded_at = row[:9]
    trade = Print(0, at, symbol, trade_id, kind, price, quantity, tuple(flags.split()), traded_at)
    trade.transaction_id, trade.isin, trade.mic, trade.currency = transaction_id(trade_id), row[9], row[10], row[11]
    return trade
