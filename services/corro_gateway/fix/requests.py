"""Turns a session's requests into commands, or refuses them."""

from corro_api.answers import Refused
from corro_fix.codec import Message, whole_number
from corro_gateway.fix import orders, reading, trade_reports
from corro_gateway.fix.order_states import LIVE, OrderStates, state_of
from corro_gateway.fix.reading import invalid
from corro_gateway.fix.symbols import Symbols
from corro_messages.commands import Cancel, CancelAll, Command, Modify, Order
from corro_messages.feed import OrderState


class Requests:
    def __init__(self, member: str, symbols: Symbols, tickets: OrderStates) -> None:
        self.member = member
        self.symbols = symbols
        self.live = symbols.live
        self.tickets = tickets

    def ticket(self, message: Message, today: int) -> OrderState | None:
        """The order that a request is about. For a new order, the one that has its ClOrdID already."""
        if message.type == "D":
            return self.holder(message[11], today) or self._twin(message) or self._resent(message)
        name, number = message.get(11 if message.type == "H" else 41, ""), whole_number(message.get(37))
        found = None if number is None else self.tickets.get(number) or self._open(number)
        if found is None and name.isprintable():
            found = self.holder(name, today) or self._another_sessions(message, name) or self.tickets.last_named(name)
        return found if found is not None and isinstance(found.entry, Order) else None

    def holder(self, name: str, today: int) -> OrderState | None:
        """A ClOrdID is taken for the day, and for as long as its order lives."""
        named = self.tickets.named_if_in_use(name)
        return named[0] if named is not None and (named[1] == today or named[0].status in LIVE) else None

    def _twin(self, message: Message) -> OrderState | None:
        """An open order that was entered elsewhere under this ClOrdID, in this instrument."""
        for order in self.live.open_with_id(self.member, message[11]):
            if order.symbol == message.get(55) and order.seq not in self.tickets.at_hand:
                return self._open(order.seq)
        return None

    def _resent(self, message: Message) -> OrderState | None:
        """An earlier day's ClOrdID may be used again, so only the very same order is that day's."""
        old = self.tickets.last_named(message[11]) if message.get(97) == "Y" and message[11].isprintable() else None
        return old if old is not None and self.repeats(message, old) else None

    def repeats(self, message: Message, ticket: OrderState) -> bool:
        try:
            order, new = ticket.entry, orders.read_order(message, self.member, self.symbols.need(message))
        except Refused:
            return False
        return _has_same_terms(new, order)

    def was_done_earlier(self, message: Message, command: Command) -> bool:
        """Whether a possible resend is the very request that this session sent on an earlier day."""
        if message.type in ("q", "Z"):
            return self.tickets.knows_mass_cancel(message.get(11 if message.type == "q" else 117, ""))
        if isinstance(command, Order):
            old = self.tickets.last_named(command.id)
            return old is not None and _has_same_terms(command, old.entry)
        old = self.tickets.last_named(message[11]) if message.type in ("F", "G") else None
        if old is None or not isinstance(old.entry, Order) or not isinstance(command, (Cancel, Modify)):
            return False
        return old.entry.symbol == command.symbol and old.entry.id == command.id

    def _open(self, number: int) -> OrderState | None:
        report = self.live.stage.open_order(number)
        return None if report is None or report.member != self.member else state_of(report, self.live)

    def _another_sessions(self, message: Message, name: str) -> OrderState | None:
        found = self.live.open_named(self.member, name)
        if len(found) > 1:
            found = [order for order in found if order.symbol == message.get(55)]
        return self.tickets.at_hand.get(found[0].seq) or self._open(found[0].seq) if len(found) == 1 else None

    def command(self, message: Message, ticket: OrderState | None, today: int) -> Command:
        if message.get(75) and message.type != "AE" and not reading.is_day(message, 75, today):
            raise invalid(75, "must be today")
        if message.type == "AE":
            return trade_reports.read_request(message, self.member, self.symbols, today)
        name = reading.needed_name(message, 11)
        if message.type == "q":
            return self._mass_cancel(message)
        if (message.type == "D" and ticket is not None) or self.holder(name, today) is not None:
            raise invalid(11, f"{name} has been used; give each request its own", "duplicate_id")
        if message.type == "D":
            return orders.read_order(message, self.member, self.symbols.need(message))
        if ticket is None:
            raise unknown_order()
        self.check_target(message, ticket)
        if ticket.status not in LIVE:
            how = "been filled" if ticket.status == "2" else "expired" if ticket.status == "C" else "been cancelled"
            raise Refused(404, "unknown_order", f"too late: the order has {how}")
        latest = self.live.names.get(ticket.entry.seq, ticket.name)
        if message.get(41, latest) not in (ticket.name, latest):
            raise invalid(41, f"must be the order's latest ClOrdID, {latest}", "unknown_order")
        if message.type == "F":
            assert isinstance(ticket.entry, Order)
            return Cancel(ticket.entry.symbol, self.member, ticket.entry.id)
        return orders.read_change(message, ticket)

    def _mass_cancel(self, message: Message) -> CancelAll:
        if message[530] not in ("1", "7"):
            raise invalid(530, "must be 1 or 7", "not_available")
        symbol = self.chosen(message, message[530] == "1")
        if message.get(54) in ("5", "6"):
            raise invalid(54, "must be 1 or 2 here, and 2 takes short sales too", "not_available")
        side, client = reading.side(message) if message.get(54) else None, message.get(115)
        for order in self.live.open_of(self.member) if client else []:
            if symbol in (None, order.symbol) and side in (None, order.side) and _client_of(order) not in ("", client):
                raise invalid(
                    115, "cannot narrow a mass cancel, which would take other clients' orders", "not_available"
                )
        return CancelAll(self.member, symbol, side, message.get(20007) == "Y")

    def check_parties(self, message: Message) -> None:
        """Of a request that covers all the member's business."""
        for party in message.entries(453):
            if party.get(452) in ("3", "24") or (party.get(452) == "1" and orders.is_another_firm(party, self.member)):
                raise invalid(
                    448, f"cannot narrow this request, which is about all of {self.member}'s", "not_available"
                )

    def chosen(self, message: Message, is_one: bool) -> str | None:
        """The instrument of a request about one, or None for one about all."""
        self.check_parties(message)
        symbol = self.symbols.need(message) if is_one else self.symbols.find(message)
        if symbol is not None and not is_one:
            raise invalid(55, "does not go with a request about all orders")
        if symbol is not None and symbol not in self.live.register.securities:
            raise Refused(404, "unknown_symbol", f"{symbol} is not listed")
        return symbol

    def check_target(self, message: Message, ticket: OrderState) -> None:
        order = ticket.entry
        if message.get(37, "NONE") not in ("NONE", str(order.seq)):
            raise invalid(37, f"must be the order's, {order.seq}")
        assert isinstance(order, Order)
        self._check_terms(message, order)

    def _check_terms(self, message: Message, order: Order) -> None:
        if reading.side(message) != order.side or self.symbols.find(message, order.symbol) != order.symbol:
            raise invalid(54, f"and the instrument must be the order's: it is to {order.side} {order.symbol}")
        if message[54] in ("5", "6") and message[54] != orders.side_of(order):
            raise invalid(54, f"must be the order's, {orders.side_of(order)}")
        if message.get(115) and _client_of(order) not in ("", message[115]):
            raise invalid(115, "must be the one that the order came with")
        fix = None if order.origin is None else order.origin.fix
        if fix is not None and message.get(1, fix.account) != fix.account and (fix.account or message.type == "G"):
            raise invalid(1, f"must be the order's, {fix.account or 'which is none'}")

    def cancel_of(self, message: Message, order: Order, today: int) -> Cancel | None:
        """For an order that is still on its way. None if anything must first be known of it."""
        try:
            self._check_terms(message, order)
            is_clear = not self.holder(reading.needed_name(message, 11), today) and message.get(37, "NONE") == "NONE"
        except Refused:
            return None
        is_clear = is_clear and all(
            _same_request(each, order) for each in self.live.open_with_id(self.member, order.id)
        )
        return Cancel(order.symbol, self.member, order.id) if is_clear else None


def _has_same_terms(new: Order, old: object) -> bool:
    terms = (
        "id",
        "symbol",
        "side",
        "quantity",
        "type",
        "price",
        "valid_until",
        "execution",
        "stop_price",
        "expire_time",
    )
    return all(getattr(new, term) == getattr(old, term, None) for term in terms)


def _client_of(order: Order) -> str:
    """The OnBehalfOfCompID that it came with."""
    fix = None if order.origin is None else order.origin.fix
    return "" if fix is None else fix.on_behalf_of.partition("\n")[0]


def _same_request(one: Order, other: Order) -> bool:
    return one.origin is not None and other.origin is not None and one.origin.request == other.origin.request


def unknown_order() -> Refused:
    return Refused(404, "unknown_order", "this names no order of yours, or more than one; give its OrderID (37)")
