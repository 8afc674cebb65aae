"""The gateway stage: numbers each member's own reports, so that a member can resume from any of them."""

from typing import Any, Final, get_args

import msgspec

from corro_book.blotter import Blotter, LiveOrder
from corro_gateway.state import GatewayState
from corro_messages import commands, events
from corro_messages.commands import name_of
from corro_messages.events import FUND, Event
from corro_messages.feed import MemberReport
from corro_messages.fields import Side

# A refused act of supervision may name a member, who has no need to hear of it.
UNTOLD: Final = frozenset([name_of(kind) for kind in get_args(commands.SupervisionCommand)])


class Gateway:
    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.blotter = Blotter([])
        self.counterparties: dict[int, str] = {}  # of the off-book reports that are waiting
        self.request: Any = None  # never outlives its batch, which holds its outcome too
        self.out: list[MemberReport] = []

    def snapshot(self) -> bytes:
        return msgspec.json.encode(GatewayState(self.numbers, self.blotter.rows(), self.counterparties))

    def restore(self, snapshot: bytes) -> None:
        state = msgspec.json.decode(snapshot, type=GatewayState)
        self.numbers, self.blotter, self.counterparties = state.numbers, Blotter(state.orders), state.counterparties

    def apply(self, batch: list[Event]) -> list[MemberReport]:
        self.out = []
        blotter = self.blotter
        for event in batch:
            if isinstance(event, events.Accepted):
                self._tell_of(blotter.accept(event), event)
            elif isinstance(event, events.Cancelled):
                self._cancel(event)
            elif isinstance(event, events.Trade):
                self._fill(event.buyer, event.buy_number, "buy", event)
                self._fill(event.seller, event.sell_number, "sell", event)
            elif isinstance(event, events.Modified):
                self._answer(blotter.modify(event), event)
            elif isinstance(event, events.Received):
                origin = event.command.origin
                self.request = None if origin is None or origin.fix is None else event.command
            elif isinstance(event, events.Indicative):
                continue
            elif type(event) is events.Restated:
                repriced = blotter.live(event.number).price != event.price
                order = blotter.restate(event)
                if repriced:
                    self._tell_of(order, event)
            elif type(event) is events.Reported:
                self.counterparties[event.report.seq] = event.report.counterparty
                self._tell_both(event.report.member, event.report.counterparty, event)
            elif type(event) is events.Rejected and event.member is not None:
                if event.do not in UNTOLD:
                    self._tell(event.member, event)
            elif type(event) is events.Consented:
                for member in dict.fromkeys([event.member, event.buyer, event.seller, event.manager or FUND]):
                    if member != FUND:
                        self._tell(member, event)
            elif type(event) is events.Corrected:
                self._correct(event.buyer, event.buy_number, "buy", event)
                self._correct(event.seller, event.sell_number, "sell", event)
        return self.out

    def _cancel(self, event: events.Cancelled) -> None:
        order = self.blotter.cancel(event)
        if order is None:
            self._tell_both(event.member, self.counterparties.pop(event.number), event)
        else:
            self._answer(order, event)

    def _fill(self, member: str, number: int, side: Side, trade: events.Trade) -> None:
        order = self.blotter.fill(number, trade.quantity, trade.price)
        if order is not None:
            self._tell_of(order, trade)
        elif number:
            self.counterparties.pop(number, None)
            value = trade.quantity * trade.price
            request = self._request_of(member, trade)
            self.out.append(MemberReport(member, self._next(member), trade, side, 0, trade.quantity, value, request))

    def _correct(self, member: str, number: int, side: Side, event: events.Corrected) -> None:
        order = self.blotter.orders.get(number)
        if order is not None:
            self._tell_of(order, event)
        elif number:
            self.out.append(MemberReport(member, self._next(member), event, side))

    def _request_of(self, member: str, event: Event) -> Any:
        request = self.request
        is_own = request is not None and request.seq == event.seq and getattr(request, "member", None) == member
        return request if is_own else None

    def _answer(self, order: LiveOrder, event: Event) -> None:
        self._tell_of(order, event)
        if self.request is not None:
            self.out[-1].request = self._request_of(order.member, event)

    def _next(self, member: str) -> int:
        number = self.numbers[member] = self.numbers.get(member, 0) + 1
        return number

    def _tell(self, member: str, event: Any) -> None:
        self.out.append(MemberReport(member, self._next(member), event, request=self._request_of(member, event)))

    def _tell_both(self, member: str, counterparty: str, event: Event) -> None:
        self._tell(member, event)
        if counterparty != member:
            self._tell(counterparty, event)

    def _tell_of(self, order: LiveOrder, event: Any) -> None:
        side: Side = "buy" if order.buy else "sell"
        self.out.append(
            MemberReport(order.member, self._next(order.member), event, side, order.open, order.filled, order.value)
        )
