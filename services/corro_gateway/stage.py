"""The gateway stage: numbers each member's own reports, so that a member can resume from any of them."""

from typing import Any, Final, get_args

from corro_book.blotter import Blotter, LiveOrder
from corro_gateway.state import GatewayState
from corro_messages import commands, events, stored
from corro_messages.commands import name_of
from corro_messages.events import FUND, Event
from corro_messages.feed import MemberReport
from corro_messages.fields import Side
from corro_messages.order_terms import starts_outside

# A refused act of supervision may name a member, who has no need to hear of it.
NOT_REPORTED: Final = frozenset([name_of(kind) for kind in get_args(commands.SupervisionCommand)])


class Gateway:
    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.blotter = Blotter([])  # an order's `marks` are its total quantity
        self.waiting: dict[int, events.Reported] = {}  # off-book reports
        self.request: Any = None  # never outlives its batch, which holds its outcome too
        self.out: list[MemberReport] = []

    def snapshot(self) -> bytes:
        terms = [order.terms for order in self.blotter.orders.values() if order.terms is not None]
        return stored.encode(GatewayState(self.numbers, self.blotter.rows(), terms, self.waiting))

    def restore(self, snapshot: bytes) -> None:
        state = stored.decode(snapshot, GatewayState)
        self.numbers, self.blotter, self.waiting = state.numbers, Blotter(state.orders), state.waiting
        for terms in state.terms:
            self.blotter.live(terms.seq).terms = terms

    def open_orders(self) -> list[MemberReport]:
        """Each as a report that has no number."""
        orders = [(order, order.terms) for order in self.blotter.orders.values() if order.terms is not None]
        return [_report(order, 0, events.Accepted(terms.seq, terms.at, terms.symbol, terms)) for order, terms in orders]

    def open_order(self, number: int) -> MemberReport | None:
        order = self.blotter.orders.get(number)
        if order is None or order.terms is None:
            return None
        return _report(order, 0, events.Accepted(number, order.terms.at, order.symbol, order.terms))

    def apply(self, batch: list[Event]) -> list[MemberReport]:
        self.out = []
        blotter = self.blotter
        for event in batch:
            if isinstance(event, events.Accepted):
                order = blotter.accept(event)
                order.terms, order.marks = event.order, event.order.quantity
                self._report_on(order, event)
            elif isinstance(event, events.Cancelled):
                self._cancel(event)
            elif isinstance(event, events.Trade):
                self._fill(event.buyer, event.buy_number, "buy", event)
                self._fill(event.seller, event.sell_number, "sell", event)
            elif isinstance(event, events.Modified):
                order = blotter.modify(event)
                order.marks = event.quantity
                self._answer(order, event)
            elif isinstance(event, events.Received):
                origin = event.command.origin
                self.request = None if origin is None or origin.fix is None else event.command
            elif isinstance(event, events.Indicative):
                continue
            elif type(event) is events.Restated:
                repriced = blotter.live(event.number).price != event.price
                order = blotter.restate(event)
                if repriced:
                    self._report_on(order, event)
            elif type(event) is events.Activated or type(event) is events.Deactivated:
                self._report_on(blotter.activate(event.number, type(event) is events.Activated), event)
            elif type(event) is events.Reported:
                self.waiting[event.report.seq] = event
                self._report_to_both(event.report.member, event.report.counterparty, event)
            elif type(event) is events.Rejected and event.member is not None:
                if event.do not in NOT_REPORTED:
                    self._report_to(event.member, event)
            elif type(event) is events.Consented:
                for member in dict.fromkeys([event.member, event.buyer, event.seller, event.manager or FUND]):
                    if member != FUND:
                        self._report_to(member, event)
            elif type(event) is events.Corrected:
                self._correct(event.buyer, event.buy_number, "buy", event)
                self._correct(event.seller, event.sell_number, "sell", event)
        return self.out

    def _cancel(self, event: events.Cancelled) -> None:
        order = self.blotter.cancel(event)
        if order is None:
            self._report_to_both(event.member, self.waiting.pop(event.number).report.counterparty, event)
        else:
            self._answer(order, event)

    def _fill(self, member: str, number: int, side: Side, trade: events.Trade) -> None:
        order = self.blotter.fill(number, trade.quantity, trade.price)
        if order is not None:
            self._report_on(order, trade)
        elif number:
            self.waiting.pop(number, None)
            value = trade.quantity * trade.price
            request = self._request_of(member, trade)
            self.out.append(MemberReport(member, self._next(member), trade, side, 0, trade.quantity, value, request))

    def _correct(self, member: str, number: int, side: Side, event: events.Corrected) -> None:
        order = self.blotter.orders.get(number)
        if order is not None:
            self.out.append(
                MemberReport(member, self._next(member), event, side, order.open, order.filled, order.value)
            )
        elif number:
            self.out.append(MemberReport(member, self._next(member), event, side))

    def _request_of(self, member: str, event: Event) -> Any:
        request = self.request
        is_own = request is not None and request.seq == event.seq and getattr(request, "member", None) == member
        return request if is_own else None

    def _answer(self, order: LiveOrder, event: Event) -> None:
        self._report_on(order, event)
        if self.request is not None:
            self.out[-1].request = self._request_of(order.member, event)

    def _next(self, member: str) -> int:
        number = self.numbers[member] = self.numbers.get(member, 0) + 1
        return number

    def _report_to(self, member: str, event: Any) -> None:
        self.out.append(MemberReport(member, self._next(member), event, request=self._request_of(member, event)))

    def _report_to_both(self, member: str, counterparty: str, event: Event) -> None:
        self._report_to(member, event)
        if counterparty != member:
            self._report_to(counterparty, event)

    def _report_on(self, order: LiveOrder, event: Any) -> None:
        self.out.append(_report(order, self._next(order.member), event))


def _report(order: LiveOrder, number: int, event: Event) -> MemberReport:
    report = MemberReport(order.member, number, event, "buy" if order.buy else "sell", order.open, order.filled)
    report.value, report.order, report.price, report.quantity = (
        order.value,
        order.terms,
        order.price or None,
        order.marks,
    )
    if not order.shows_all and order.open and order.terms is not None:
        report.waiting = starts_outside(order.terms)
    return report
