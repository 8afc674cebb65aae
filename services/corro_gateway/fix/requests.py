"""Turns a session's requests into commands, or refuses them."""

from corro_api.answers import Refused
from corro_fix.codec import Fields, Message, whole_number
from corro_gateway.fix import orders, reading, trade_reports
from corro_gateway.fix.order_states import LIVE, OrderStates
from corro_gateway.fix.reading import SIDES, invalid
from corro_gateway.fix.store import OrderState
from corro_gateway.live_state import LiveState
from corro_messages.commands import Cancel, CancelAll, Command, Report


class Symbols:
    """Finds the instrument that a message names, by Symbol or by ISIN."""

    def __init__(self, live: LiveState) -> None:
        self.live = live
        self.by_isin: dict[str | None, str] = {}

    def find(self, fields: Fields) -> str | None:
        symbol, isin = reading.name(fields, 55), reading.name(fields, 48)
        if isin is None:
            return symbol
        listings = self.live.register.state.listings
        known = listings.get(self.by_isin.get(isin, ""))
        if known is None or known.terms.isin != isin:
            self.by_isin = {listing.terms.isin: symbol for symbol, listing in listings.items()}
        if isin not in self.by_isin:
            raise invalid(48, "is not the ISIN of a listed instrument", "unknown_symbol")
        if symbol not in (None, "[N/A]", self.by_isin[isin]):
            raise invalid(48, f"is the ISIN of {self.by_isin[isin]}, and not of {symbol}")
        return self.by_isin[isin]

    def need(self, fields: Fields) -> str:
        symbol = self.find(fields)
        if symbol is None:
            raise invalid(55, "or SecurityID (48) is needed")
        return symbol


class Requests:
    def __init__(self, member: str, symbols: Symbols, tickets: OrderStates) -> None:
        self.member = member
        self.symbols = symbols
        self.tickets = tickets

    def ticket(self, message: Message) -> OrderState | None:
        """The session's order that a request is about: by any ClOrdID that it has had, or else by its OrderID."""
        name = message.get(11 if message.type in "DH" else 41)
        if name is not None:
            is_new = message.type == "D" and name not in self.tickets.in_use and message.get(97) != "Y"
            ticket = None if is_new or not name.isprintable() else self.tickets.last_named(name)
        else:
            ticket = self.tickets.get(whole_number(message.get(37)) or 0)
        return ticket if ticket and not isinstance(ticket.entry, Report) else None

    def command(self, message: Message, ticket: OrderState | None, today: int) -> Command:
        if message.type == "AE":
            return trade_reports.read_request(message, self.member, self.symbols.need(message))
        name = reading.needed_name(message, 11)
        if message.type == "q":
            symbol = self.symbols.need(message) if message[530] == "1" else None
            if symbol is not None and symbol not in self.symbols.live.register.securities:
                raise Refused(404, "unknown_symbol", f"{symbol} is not listed")
            return CancelAll(self.member, symbol, SIDES.get(message.get(54, "")), message.get(20007) == "Y")
        named = self.tickets.named_if_in_use(name)
        if named is not None and (named[1] == today or named[0].status in LIVE):
            raise invalid(11, f"{name} has been used; give each request its own", "duplicate_id")
        if message.type == "D":
            return orders.read_order(message, self.member, self.symbols.need(message))
        if ticket is None:
            if message.type == "F" and message.get(41) and (symbol := self.symbols.find(message)):
                return Cancel(symbol, self.member, reading.needed_name(message, 41))  # one that another channel entered
            raise unknown_order()
        self._check_target(message, ticket)
        if message.type == "F":
            return Cancel(ticket.entry.symbol, self.member, ticket.entry.id)
        return orders.read_change(message, ticket)

    def _check_target(self, message: Message, ticket: OrderState) -> None:
        order = ticket.entry
        if ticket.status not in LIVE:
            how = "been filled" if ticket.status == "2" else "expired" if ticket.status == "C" else "been cancelled"
            raise Refused(404, "unknown_order", f"too late: the order has {how}")
        if message.get(41, ticket.name) != ticket.name:
            raise invalid(41, f"must be the order's latest ClOrdID, {ticket.name}", "unknown_order")
        if message.get(37, str(order.seq)) != str(order.seq):
            raise invalid(37, f"must be the order's, {order.seq}")
        if SIDES[message[54]] != order.side or self.symbols.find(message) not in (None, order.symbol):
            raise invalid(54, f"and the instrument must be the order's: it is to {order.side} {order.symbol}")


def unknown_order() -> Refused:
    return Refused(404, "unknown_order", "this session has entered no such order")
