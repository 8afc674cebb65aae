"""Quotes. Each cancels the member's last in its instrument, and enters an order for each side that it has."""

from typing import Final

from corro_api.answers import Refused
from corro_fix.codec import Field, Fields, Message
from corro_gateway.fix import orders, reading
from corro_gateway.fix.reading import CAPACITIES, invalid
from corro_gateway.fix.sender import Sender, explain
from corro_gateway.fix.symbols import Symbols
from corro_messages.commands import CancelAll, Command, Order
from corro_messages.fields import Side
from corro_messages.units import MAX_NAME

TYPES: Final = frozenset({"S", "i", "Z"})
REJECT_REASONS: Final = {"unknown_symbol": 1, "duplicate_id": 6}
ENTRY_REJECT_REASONS: Final = {"wrong_phase": 2, "tick": 8, "static_range": 8, "minimum_price": 8}
EXCEEDS_LIMIT: Final = 3  # not every dictionary has a value for "other"
SIDES: Final[list[tuple[str, Side, int, int]]] = [("bid", "buy", 132, 134), ("ask", "sell", 133, 135)]


def read_quotes(message: Message, member: str, symbols: Symbols) -> list[Command]:
    if message.type == "Z":
        named = [_listed(entry, symbols) for entry in message.entries(295)]
        if bool(named) != (message[298] == "1"):
            raise invalid(295, "goes with QuoteCancelType (298) 1, which needs it")
        return [CancelAll(member, symbol, None, True) for symbol in named] or [CancelAll(member, None, None, True)]
    id = reading.needed_name(message, 117)
    entries: list[tuple[str, Fields]] = [(id, message)]
    if message.type == "i":
        sets = message.entries(296)
        entries = [(f"{id}.{reading.needed_name(entry, 299)}", entry) for each in sets for entry in each.entries(295)]
    if not entries or len({name for name, _ in entries}) < len(entries):
        raise invalid(299, "must be there, and each entry's own")
    quotes = [(_listed(entry, symbols), name, entry) for name, entry in entries]
    commands: list[Command] = [CancelAll(member, each, None, True) for each in dict.fromkeys(q[0] for q in quotes)]
    for symbol, name, entry in quotes:
        commands += _orders(message, entry, member, symbol, name)
    return commands


def _listed(fields: Fields, symbols: Symbols) -> str:
    symbol = symbols.need(fields)
    if symbol not in symbols.live.register.securities:
        raise Refused(404, "unknown_symbol", f"{symbol} is not listed")
    return symbol


def _orders(message: Message, entry: Fields, member: str, symbol: str, name: str) -> list[Order]:
    if len(name) + 4 > MAX_NAME:
        raise invalid(117, f"and QuoteEntryID (299) together have at most {MAX_NAME - 5} characters")
    found = []
    for suffix, side, price_tag, size_tag in SIDES:
        price, size = reading.price(entry, price_tag), reading.quantity(entry, size_tag)
        if (size is None and price) or (size and not price):
            raise invalid(size_tag, "and its price go together")
        if size:
            order = Order(symbol, member, f"{name}.{suffix}", side, size, "limit", price, quote=True)
            order.capacity = CAPACITIES.get(message.get(528, ""))
            orders.read_short_codes(message, order)
            found.append(order)
    if len(found) == 2 and (found[0].price or 0) >= (found[1].price or 0):
        raise invalid(132, "must be below OfferPx (133)")
    return found


def acknowledge(sender: Sender, request: Message, refusals: list[tuple[str, str, str]], is_entered: bool) -> None:
    """Each refusal is an order's id, or none, a reason and a text. It is Rejected only if no side `is_entered`."""
    if request.get(301) == "0" or (request.get(301) == "1" and not refusals):
        return
    id, is_rejected = request.get(117, "NONE"), bool(refusals) and not is_entered
    status = 5 if is_rejected else int(request[298]) if request.type == "Z" else 0
    text = "; ".join([f"{side}: " * bool(side) + explain(reason, why) for side, reason, why in refusals[:2]])
    fields: list[Field] = [(117, id), (297, status), (58, text)]
    if request.type != "i":
        sender.send("AI", [*fields, (55, request.get(55, "[N/A]"))])
        return
    fields.append((300, REJECT_REASONS.get(refusals[0][1], 99) if is_rejected else None))
    codes = {side.rpartition(".")[0]: ENTRY_REJECT_REASONS.get(reason, EXCEEDS_LIMIT) for side, reason, _ in refusals}
    sets: list[list[Field]] = []
    for each in request.entries(296):
        names = [entry[299] for entry in each.entries(295) if f"{id}.{entry[299]}" in codes]
        entries: list[Field] = [field for name in names for field in ((299, name), (368, codes[f"{id}.{name}"]))]
        sets += [[(302, each[302]), (295, len(names)), *entries]] if names else []
    sender.send("b", [*fields, (296, len(sets) or None), *[field for each in sets for field in each]])
