"""Each member's monthly statement of trading fees."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, NamedTuple

from msgspec import Struct

from corro_messages import events
from corro_messages.clock import Zone
from corro_messages.commands import FeeSchedule
from corro_messages.events import FUND, Event
from corro_messages.fields import Side
from corro_messages.units import decimal_text
from corro_reference import fees
from corro_reference.register import Register
from corro_reports.sheets import Page, as_text, csv_of, decimal, table_of

Item = Literal["trade", "amended", "cancelled", "adjustment", "orders"]


class Charge(Struct, gc=False):
    """A trade as it stands, an `adjustment` for an earlier month's that was corrected, or a day's `orders`.

    `rate` is a percentage, or the charge for each order. `basis` says which of the schedule's rates it is.
    """

    member: str
    date: dt.date
    item: Item
    trade_id: str | None
    symbol: str | None
    kind: str | None
    side: Side | None
    quantity: int
    value: Decimal | None
    basis: str
    rate: Decimal
    currency: str
    amount: Decimal


class Statement(Struct):
    """It is `final` once the log has passed the month's end."""

    member: str
    lei: str | None
    month: str
    final: bool
    currency: str
    trades: int
    value: Decimal
    trade_fees: Decimal
    orders: int
    order_fees: Decimal
    total: Decimal


class _Line(NamedTuple):
    """A charge, with its value and its amount in millionths, and what a correction needs."""

    charge: Charge
    value: int
    amount: int
    schedule: FeeSchedule
    rate: int


def bounds(month: str, zone: Zone) -> tuple[int, int]:
    first = dt.date.fromisoformat(f"{month}-01")
    return zone.start_of(first), zone.start_of((first + dt.timedelta(days=31)).replace(day=1))


class Invoices:
    """`register` is as it stood before the `history` of events, which must start before the month."""

    def __init__(
        self, month: str, member: str | None, zone: Zone, register: Register, history: Iterable[Event]
    ) -> None:
        self.month, self.member, self.register, self.is_final = month, member, register, False
        self.sides: dict[tuple[str, Side], _Line] = {}
        self.adjustments: list[_Line] = []
        self.orders: Counter[tuple[str, dt.date, str, int]] = Counter()
        start, end = bounds(month, zone)
        for event in history:
            if event.at >= end:
                self.is_final = True
                break
            register.advance(event.at)
            if isinstance(event, events.Passed):
                register.apply(event.command)
            elif event.at >= start:
                self._take(event)
        self.lines = sorted([*self.sides.values(), *self.adjustments, *self._order_lines()], key=_member_and_date)

    def _take(self, event: Event) -> None:
        register = self.register
        if isinstance(event, events.Accepted) and self.member in (None, event.order.member):
            per_order = register.state.fees[-1].per_order if register.state.fees else 0
            self.orders[event.order.member, register.today, self._currency(event), per_order] += 1
        elif isinstance(event, events.Trade | events.Corrected):
            parties: tuple[tuple[str, Side], ...] = ((event.buyer, "buy"), (event.seller, "sell"))
            for member, side in parties:
                if member == FUND or self.member not in (None, member):
                    continue
                if isinstance(event, events.Trade):
                    self._trade(event, member, side)
                else:
                    self._correct(event, member, side)

    def _currency(self, event: Event) -> str:
        return self.register.securities[event.symbol or ""].rulebook.currency

    def _trade(self, trade: events.Trade, member: str, side: Side) -> None:
        security, schedule = (
            self.register.securities[trade.symbol or ""],
            fees.in_force(self.register.state.fees, trade.at),
        )
        is_provider = any(security.has_agreement(member, each.role) for each in security.state.agreements)
        basis, rate = fees.rate_of(schedule, trade.kind, trade.aggressor == side, is_provider)
        value = trade.price * trade.quantity
        amount = fees.on_trade(schedule, rate, value)
        self.sides[trade.trade_id, side] = self._line(
            trade, member, side, "trade", value, amount, schedule, basis, rate
        )

    def _correct(self, event: events.Corrected, member: str, side: Side) -> None:
        """At the rate of when it traded. Only a NAV trade can be corrected after its day, and so after its month."""
        value, known = event.price * event.quantity, self.sides.get((event.trade_id, side))
        if known is None:
            schedule, old_value = (
                fees.in_force(self.register.state.fees, event.traded_at),
                event.old_price * event.old_quantity,
            )
            basis, rate = fees.rate_of(schedule, event.kind, False, False)
            more = fees.on_trade(schedule, rate, value) - fees.on_trade(schedule, rate, old_value)
            line = self._line(event, member, side, "adjustment", value - old_value, more, schedule, basis, rate)
            self.adjustments.append(line)
        else:
            terms = (fees.on_trade(known.schedule, known.rate, value), known.schedule, known.charge.basis, known.rate)
            line = self.sides[event.trade_id, side] = self._line(event, member, side, event.action, value, *terms)
            line.charge.date = known.charge.date

    def _line(
        self,
        trade: events.Trade | events.Corrected,
        member: str,
        side: Side,
        item: Item,
        value: int,
        amount: int,
        schedule: FeeSchedule,
        basis: str,
        rate: int,
    ) -> _Line:
        what = (member, self.register.today, item, trade.trade_id, trade.symbol, trade.kind, side, trade.quantity)
        charge = Charge(*what, decimal(value), basis, decimal(rate), self._currency(trade), _cents(amount))
        return _Line(charge, value, amount, schedule, rate)

    def _order_lines(self) -> Iterable[_Line]:
        for (member, date, currency, each), count in self.orders.items():
            amount, what = fees.on_orders(each, count), (None, None, None, None, count, None, "per_order")
            charge = Charge(member, date, "orders", *what, decimal(each), currency, _cents(amount))
            yield _Line(charge, 0, amount, FeeSchedule(), each)

    def statements(self) -> list[Statement]:
        groups: dict[tuple[str, str], list[_Line]] = {}
        for line in self.lines:
            groups.setdefault((line.charge.member, line.charge.currency), []).append(line)
        return [self._statement(*whose, lines) for whose, lines in groups.items()]

    def _statement(self, member: str, currency: str, lines: list[_Line]) -> Statement:
        known, orders = self.register.members.get(member), [line for line in lines if line.charge.item == "orders"]
        total, order_fees = (sum(line.amount for line in each) for each in (lines, orders))
        return Statement(
            member,
            None if known is None else known.terms.lei,
            self.month,
            self.is_final,
            currency,
            sum(line.charge.item in ("trade", "amended") for line in lines),
            decimal(sum(line.value for line in lines)),
            _cents(total - order_fees),
            sum(line.charge.quantity for line in orders),
            _cents(order_fees),
            _cents(total),
        )

    def as_csv(self) -> bytes:
        return csv_of(Charge, [line.charge for line in self.lines])

    def as_text(self) -> bytes:
        """For one member, with each charge."""
        notes = [] if self.is_final else ["Provisional: the log has not reached this month's end."]
        notes += [] if self.lines else ["There are no orders or trades to charge for."]
        tables = [table_of("Statements", Statement, self.statements(), without=("month", "final"))]
        if self.member is not None:
            tables.append(table_of("Charges", Charge, [line.charge for line in self.lines], without=("member",)))
        return as_text(Page(f"Trading fees of {self.month}", notes, tables))


def _member_and_date(line: _Line) -> tuple[str, dt.date]:
    return line.charge.member, line.charge.date


def _cents(millionths: int) -> Decimal:
    return Decimal(decimal_text(millionths, 2))
