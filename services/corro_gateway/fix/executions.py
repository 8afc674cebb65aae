"""What a session is told of orders: execution reports, cancel rejects and mass cancel reports."""

from typing import Final

from librt.strings import BytesWriter

from corro_api.answers import Refused
from corro_fix.codec import Field, Message, write_fields, write_number, write_price, write_text
from corro_fix.values import FORMATS
from corro_gateway.fix import orders
from corro_gateway.fix.order_states import LIVE, OrderStates, standing
from corro_gateway.fix.orders import SIDE_CODES
from corro_gateway.fix.sender import Sender, explain, fix_origin
from corro_gateway.live_state import LiveState
from corro_messages import commands, events
from corro_messages.commands import Command, Order
from corro_messages.feed import MemberReport, OrderState
from corro_messages.units import decimal_text, half_up, transaction_id

NEW, PARTLY_FILLED, FILLED, CANCELED, REPLACED, REJECTED, EXPIRED = "0", "1", "2", "4", "5", "8", "C"
RESTATED, TRADE, TRADE_CORRECT, TRADE_CANCEL, ORDER_STATUS, ACTIVATED = "D", "F", "G", "H", "I", "L"
NO_ORDER: Final = "NONE"
ORDER_REJECT_REASONS: Final = {
    "unknown_symbol": 1,
    "wrong_phase": 2,
    "max_quantity": 3,
    "max_value": 3,
    "max_daily_value": 3,
    "unknown_order": 5,
    "duplicate_id": 6,
    "deadline": 8,
    "stale": 8,
    "not_available": 11,
    "lot": 13,
}
OTHER: Final = 99


class Executions:
    """A trading session hears of its own orders and of what its own requests did; a drop copy, of all the member's."""

    def __init__(self, sender: Sender, tickets: OrderStates, live: LiveState, epoch: int, is_drop_copy: bool) -> None:
        self.live = live
        self.epoch = epoch
        self.sender = sender
        self.tickets = tickets
        self.is_drop_copy = is_drop_copy

    # What the log decided

    def report(self, report: MemberReport, own: Command | None) -> None:
        """`own` is the command that the report answers, if this session sent it."""
        event = report.event
        if isinstance(event, events.Accepted):
            if own is not None or self.is_drop_copy:
                self._accept(report, event.order)
        elif isinstance(event, events.Trade):
            self._fill(report, event)
        elif isinstance(event, events.Cancelled):
            self._cancel(report, event, own)
        elif isinstance(event, events.Modified):
            if ticket := self._follow(report, event.number, event.id, own):
                ticket.price, fields = event.price, self._rename(ticket, report, own, True)
                if own is None and not self.is_drop_copy:  # from elsewhere, so it answers no request
                    self._report(ticket, RESTATED, report.number, event.at, [*fields, (378, OTHER)])
                else:
                    self._report(ticket, REPLACED, report.number, event.at, fields)
        elif type(event) is events.Restated:
            if ticket := self._follow(report, event.number, event.id, None):
                ticket.price = event.price
                self._report(ticket, RESTATED, report.number, event.at, [(11, ticket.name), (378, 3)])
        elif type(event) is events.Activated or type(event) is events.Deactivated:
            if ticket := self._follow(report, event.number, event.id, None):
                self._activate(ticket, report, type(event) is events.Activated)
        elif type(event) is events.Corrected:
            self._correct(report, event)
        elif type(event) is events.Rejected and own is not None:
            self._reject(report, event, own)

    def _accept(self, report: MemberReport, order: Order) -> None:
        ticket = OrderState(order, order.id, report.open, order.price, NEW, report.open, waiting=report.waiting)
        self.tickets.keep(ticket)
        if not self.is_drop_copy:
            self.tickets.name(ticket, order.id, self.sender.day(order.at))
        out = self._start(ticket, NEW, str(report.number))
        write_text(out, 11, order.id)
        self._finish(out, ticket, order.at)

    def _activate(self, ticket: OrderState, report: MemberReport, is_active: bool) -> None:
        """FIX 4.4 has no ExecType for it."""
        fields: list[Field] = [(11, ticket.name), (636, "Y" if is_active else None)]
        if is_active and self.sender.is_fixt:
            self._report(ticket, ACTIVATED, report.number, report.event.at, fields)
        else:
            self._report(ticket, RESTATED, report.number, report.event.at, [*fields, (378, OTHER)])

    def _find(self, report: MemberReport, number: int, id: str | None, own: Command | None) -> OrderState | None:
        """An order that the session never saw entered is told with what the report shows of it."""
        ticket = self.tickets.at_hand.get(number)
        if ticket is None and (report.order is None or self.is_drop_copy or self._is_own(report.order)):
            ticket = self.tickets.get(number, report.order is not None) or self._made_again(report, number)
        if ticket is None and (self.is_drop_copy or own is not None):
            order = Order(report.event.symbol or "", report.member, id or "", report.side or "buy", 0, seq=number)
            ticket = standing(order, order.id, report, self.live.undone.get(number))
        elif ticket is not None:
            self.tickets.keep(ticket)
        return ticket

    def _is_own(self, order: Order) -> bool:
        origin = order.origin
        return origin is not None and origin.fix is not None and origin.fix.session == self.tickets.session

    def _made_again(self, report: MemberReport, number: int) -> OrderState | None:
        """The session's own order, whose row the store has lost. Corrections that it is yet to hear must not count."""
        whole = report if report.order is not None else self.live.stage.open_order(number)
        if whole is None or whole.order is None or not self._is_own(whole.order):
            return None
        has_heard_all = whole is report and report.event.seq > self.epoch
        corrected = self.live.undone.get(number) if has_heard_all else None
        ticket = standing(whole.order, self.live.name_of(whole.order), report, corrected)
        ticket.price = whole.price
        return ticket

    def _follow(self, report: MemberReport, number: int, id: str | None, own: Command | None) -> OrderState | None:
        ticket = self._find(report, number, id, own)
        if ticket is not None:
            ticket.open, ticket.waiting = report.open, report.waiting
            ticket.filled, ticket.value = report.filled - ticket.undone, report.value - ticket.undone_value
            ticket.quantity, ticket.status = ticket.open + ticket.filled, _status(ticket)
        return ticket

    def _fill(self, report: MemberReport, trade: events.Trade) -> None:
        number, id = _own_side(report, trade)
        if ticket := self._follow(report, number, id, None):
            if trade.aggressor is not None:
                liquidity: int | None = 2 if trade.aggressor == report.side else 1
            else:
                liquidity = 4 if trade.kind == "auction" and self.sender.is_fixt else None
            out = self._start(ticket, TRADE, _fill_id(report, trade))
            write_text(out, 11, ticket.name)
            self._write_trade(out, trade, trade.quantity, trade.price)
            if liquidity is not None:
                write_number(out, 851, liquidity)
            self._finish(out, ticket, trade.at)

    def _write_trade(self, out: BytesWriter, trade: events.Trade | events.Corrected, quantity: int, price: int) -> None:
        sender = self.sender
        write_number(out, 32, quantity)
        write_price(out, 31, price)
        write_text(out, 880, trade.trade_id if sender.is_fixt else "")
        write_text(out, 527, transaction_id(trade.trade_id))
        write_text(out, 30, sender.describe(trade.symbol or "").market)
        write_text(out, 75, sender.date(trade.at))

    def _cancel(self, report: MemberReport, event: events.Cancelled, own: Command | None) -> None:
        if ticket := self._follow(report, event.number, event.id, own):
            if isinstance(report.request if self.is_drop_copy else own, commands.Modify) and event.reason == "member":
                # A replacement for no more than has been filled leaves a filled order (FIX's matrices C.3.b and C.3.c).
                ticket.status = FILLED if ticket.filled else CANCELED
                self._report(ticket, REPLACED, report.number, event.at, self._rename(ticket, report, own, True))
                return
            ticket.quantity += event.quantity
            ticket.status = EXPIRED if event.reason == "expired" else CANCELED
            names = self._rename(ticket, report, own, False) if event.reason == "member" else [(11, ticket.name)]
            self._report(ticket, ticket.status, report.number, event.at, [*names, (58, event.reason)])

    def _rename(self, ticket: OrderState, report: MemberReport, own: Command | None, lasts: bool) -> list[Field]:
        """A cancel or a replace is answered under its own ClOrdID, and a replace gives that name to the order."""
        request = report.request if self.is_drop_copy else own
        if not isinstance(request, commands.Cancel | commands.Modify):
            return [(11, ticket.name)]
        fix, previous = fix_origin(request), ticket.name
        if not self.is_drop_copy and _was_seen_entered(ticket):
            self.tickets.name(ticket, fix.id, self.sender.day(request.at))
        if lasts:
            ticket.name = fix.id
        return [(11, fix.id), (41, fix.previous_id or previous)]

    def _correct(self, report: MemberReport, event: events.Corrected) -> None:
        ticket = self._find(report, *_own_side(report, event), None)
        if ticket is None:
            return
        if _was_seen_entered(ticket):
            undone = event.old_quantity - event.quantity
            undone_value = event.old_quantity * event.old_price - event.quantity * event.price
            ticket.undone, ticket.undone_value = ticket.undone + undone, ticket.undone_value + undone_value
            ticket.filled, ticket.value = ticket.filled - undone, ticket.value - undone_value
        # The quantity does not go back to the book: a live order shrinks by it, and a filled one is left short.
        if ticket.open:
            ticket.quantity, ticket.status = ticket.open + ticket.filled, _status(ticket)
        elif ticket.status != EXPIRED:
            ticket.quantity = max(ticket.quantity, ticket.filled)
            ticket.status = FILLED if 0 < ticket.quantity == ticket.filled else CANCELED
        out = self._start(ticket, TRADE_CANCEL if event.action == "cancelled" else TRADE_CORRECT, str(report.number))
        write_fields(out, [(11, ticket.name), (19, _fill_id(report, event))])
        if event.action == "cancelled":
            self._write_trade(out, event, event.old_quantity, event.old_price)
        else:
            self._write_trade(out, event, event.quantity, event.price)
        self._finish(out, ticket, event.at)

    def _reject(self, report: MemberReport, event: events.Rejected, own: Command) -> None:
        fix, text = fix_origin(own), explain(event.reason, event.text, event.rule)
        if isinstance(own, Order):
            price = None if own.price is None else decimal_text(own.price)
            asked = [(11, own.id), (55, own.symbol), (54, orders.side_of(own)), (44, price)]
            terms = orders.terms(own, self.sender.is_fixt, self.sender.is_base)
            fields = [*asked, (38, own.quantity + (own.block_quantity or 0)), *terms]
            self._reject_order(fields, REJECTED, report.number, event.at, event.reason, text)
        elif isinstance(own, commands.CancelAll) and fix.id:
            self._answer_mass_cancel(own, event.reason, text)
        elif isinstance(own, commands.Cancel | commands.Modify):
            is_cancel, ticket = isinstance(own, commands.Cancel), self.tickets.last_named(fix.previous_id)
            self._reject_change(is_cancel, fix.id, fix.previous_id, ticket, event.at, event.reason, text)

    def confirm_mass_cancel(self, command: commands.CancelAll) -> None:
        self._answer_mass_cancel(command, None, None)

    # What the gateway answers by itself

    def status(self, ticket: OrderState, at: int, asked: list[Field]) -> None:
        self._report(ticket, ORDER_STATUS, 0, at, [(11, ticket.name), *asked])

    def no_status(self, at: int, asked: list[Field], reason: str, text: str) -> None:
        self._reject_order(asked, ORDER_STATUS, "0", at, reason, explain(reason, text))

    def refuse(self, request: Message, ticket: OrderState | None, refused: Refused, id: str, at: int) -> None:
        reason, text = refused.reason, explain(refused.reason, str(refused))
        if request.type in "FG":
            previous = request.get(41) or (ticket.name if ticket else NO_ORDER)
            self._reject_change(request.type == "F", request[11], previous, ticket, at, reason, text)
        elif request.type == "q":
            self._say_mass_cancel([(tag, request.get(tag)) for tag in (11, 530, 55, 54)], id, "0", reason, text)
        elif reason == "duplicate_id" and ticket is not None:  # its order stays as it is (FIX's matrix F.1.a)
            self._report(
                ticket,
                REJECTED,
                id,
                at,
                [(11, request[11]), (103, 6), (58, "duplicate_id: this ClOrdID (11) has been used; give each its own")],
            )
        else:
            fields: list[Field] = [(tag, request.get(tag)) for tag in (11, 790, 54, 1, 526)]
            fields += [(tag, request.get(tag)) for tag in (38, 44) if FORMATS["QTY"](request.get(tag, ""))]
            fields += [
                (40, request.get(40) if request.get(40) in orders.TYPES else None),
                (55, request.get(55, "[N/A]")),
            ]
            type, exec_id = (ORDER_STATUS, "0") if request.type == "H" else (REJECTED, id)
            self._reject_order(fields, type, exec_id, at, reason, text)

    # The messages

    def _report(self, ticket: OrderState, type: str, id: object, at: int, fields: list[Field]) -> None:
        out = self._start(ticket, type, str(id))
        write_fields(out, fields)
        self._finish(out, ticket, at)

    def _start(self, ticket: OrderState, type: str, id: str) -> BytesWriter:
        order = ticket.entry
        assert isinstance(order, Order)
        sender, asked_for = self.sender, self.sender.on_behalf_of
        if not asked_for and not self.is_drop_copy and order.origin is not None and order.origin.fix is not None:
            sender.on_behalf_of = (
                order.origin.fix.on_behalf_of if order.origin.fix.session == self.tickets.session else ""
            )
        out = sender.start()
        sender.on_behalf_of = asked_for
        write_number(out, 37, order.seq)
        write_text(out, 17, id)
        write_text(out, 150, type)
        write_text(out, 39, ticket.status)
        return out

    def _finish(self, out: BytesWriter, ticket: OrderState, at: int) -> None:
        order, filled, price, sender = ticket.entry, ticket.filled, ticket.price, self.sender
        assert isinstance(order, Order)
        described = sender.describe(order.symbol)
        if ticket.waiting:
            write_text(out, 636, "N")
        write_text(out, 55, order.symbol)
        write_text(out, 48, described.isin)
        write_text(out, 22, "4" if described.isin else "")
        write_text(out, 15, described.currency)
        write_text(out, 54, orders.side_of(order))
        write_number(out, 38, ticket.quantity)
        if price is not None:
            write_price(out, 44, price)
        if order.quantity:
            write_fields(out, orders.terms(order, sender.is_fixt, sender.is_base))
        write_number(out, 151, ticket.open)
        write_number(out, 14, filled)
        write_price(out, 6, half_up(ticket.value, filled) if filled else 0)
        write_text(out, 60, self.sender.time(at))
        self.sender.finish("8", out)

    def _reject_order(self, fields: list[Field], type: str, id: object, at: int, reason: str, text: str) -> None:
        head: list[Field] = [(37, NO_ORDER), (17, id), (150, type), (39, REJECTED)]
        head.append((103, ORDER_REJECT_REASONS.get(reason, OTHER)))
        self.sender.send("8", [*head, *fields, (151, 0), (14, 0), (6, 0), (60, self.sender.time(at)), (58, text)])

    def _reject_change(
        self, is_cancel: bool, id: str, previous: str, ticket: OrderState | None, at: int, reason: str, text: str
    ) -> None:
        if reason == "unknown_order":
            code = 0 if ticket is not None and ticket.status not in LIVE else 1
        else:
            code = 6 if reason == "duplicate_id" else OTHER
        number, status = (NO_ORDER, REJECTED) if ticket is None else (ticket.entry.seq, ticket.status)
        fields: list[Field] = [(37, number), (11, id), (41, previous), (39, status), (434, 1 if is_cancel else 2)]
        self.sender.send("9", [*fields, (102, code), (60, self.sender.time(at)), (58, text)])

    def _answer_mass_cancel(self, command: commands.CancelAll, reason: str | None, text: str | None) -> None:
        scope = "7" if command.symbol is None else "1"
        fields: list[Field] = [(11, fix_origin(command).id), (530, scope), (55, command.symbol)]
        fields.append((54, None if command.side is None else SIDE_CODES[command.side]))
        self._say_mass_cancel(fields, str(command.seq), scope if reason is None else "0", reason, text)

    def _say_mass_cancel(self, asked: list[Field], id: str, answer: str, reason: str | None, text: str | None) -> None:
        code = None if reason is None else 1 if reason == "unknown_symbol" else OTHER
        ids: list[Field] = [(37, id), (1369, id if self.sender.is_fixt else None)]
        self.sender.send("r", [*ids, *asked, (531, answer), (532, code), (58, text)])


def _was_seen_entered(ticket: OrderState) -> bool:
    return isinstance(ticket.entry, Order) and ticket.entry.quantity > 0


def _status(ticket: OrderState) -> str:
    return FILLED if not ticket.open else PARTLY_FILLED if ticket.filled else NEW


def _own_side(report: MemberReport, trade: events.Trade | events.Corrected) -> tuple[int, str | None]:
    return (trade.buy_number, trade.buy_id) if report.side == "buy" else (trade.sell_number, trade.sell_id)


def _fill_id(report: MemberReport, trade: events.Trade | events.Corrected) -> str:
    return f"{trade.trade_id}-{'B' if report.side == 'buy' else 'S'}"
