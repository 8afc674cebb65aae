"""Order entry: a NewOrderSingle as an `order`, and an order's terms as FIX fields again."""

from typing import Final

from corro_fix.codec import Field, Fields, whole_number
from corro_fix.values import write_date, write_timestamp
from corro_gateway.fix import reading
from corro_gateway.fix.reading import CAPACITIES, invalid
from corro_messages.commands import Modify, Order
from corro_messages.feed import OrderState
from corro_messages.fields import Execution, OrderType, SelfTrade, SelfTradeBy
from corro_messages.order_terms import has_options
from corro_messages.units import decimal_text

TYPES: Final[dict[str, OrderType]] = {
    "1": "market",
    "2": "limit",
    "3": "stop",
    "4": "stop_limit",
    "K": "market_to_limit",
    "P": "midpoint",
    "M": "nav",
}
EXECUTIONS: Final[dict[str, Execution]] = {"2": "at_open", "3": "ioc", "4": "fok", "7": "at_close", "B": "auction_only"}
SELF_TRADE: Final[dict[str, SelfTrade]] = {"1": "reject_incoming", "2": "cancel_resting", "3": "cancel_both"}
SHORT_CODES: Final = {"3": "client", "122": "investment_decision", "12": "execution_decision"}
SWITCHES: Final = {
    20001: "confirmed",
    20003: "cross_hidden",
    20004: "retail",
    20005: "retail_liquidity",
    20006: "first_subscription",
    20007: "quote",
    20008: "defer",
    20009: "direct_access",
}
CONDITIONS: Final = frozenset(
    {99, 110, 111, 126, 432, 453, 528, 1031, 1084, 1138, 1724, 2362, 2964, 20002, 20021, *SWITCHES}
)
BINDING_HANDLING: Final = frozenset(
    ["AON", "FOK", "IO", "IOC", "LOC", "LOO", "MAC", "MAO", "MOC", "MOO", "MQT", "PEG", "RSV", "TS", "TMO"]
)
FIXED_TERMS: Final = {
    59: ("execution", "valid_until", "expire_time", "good_till_cancelled"),
    99: ("stop_price",),
    126: ("expire_time",),
    20021: ("self_trade_by",),
    110: ("min_quantity",),
    111: ("peak",),
    1138: ("peak",),
    1084: ("hidden",),
    2964: ("self_trade",),
    432: ("valid_until",),
    528: ("capacity",),
    2362: ("self_trade",),
    20002: ("block_quantity",),
    **{tag: (term,) for tag, term in SWITCHES.items() if term != "confirmed"},
}
ALGORITHM: Final = "22"
DIRECT_ACCESS: Final = "5"
POST_ONLY: Final = "6"
SCOPES: Final[dict[str, SelfTradeBy]] = {"member": "member", "client": "client"}

SIDE_CODES: Final = {"buy": "1", "sell": "2"}
TYPE_CODES: Final = {type: code for code, type in TYPES.items()}
EXECUTION_CODES: Final[dict[str | None, str]] = {execution: code for code, execution in EXECUTIONS.items()}
CAPACITY_CODES: Final[dict[str | None, str]] = {CAPACITIES[code]: code for code in "PRA"}


def read_order(message: Fields, member: str, symbol: str) -> Order:
    type, validity = TYPES[message[40]], message.get(59, "0")
    if (type == "midpoint") != ("M" in message.get(18, "") or message.get(1094) is not None):
        raise invalid(40, "P goes with PegPriceType (1094) 2 or ExecInst (18) M, and they go with nothing else")
    has_time = message.get(126) is not None
    if (validity == "6") != (has_time or message.get(432) is not None) and not (has_time and validity == "0"):
        raise invalid(59, "6 goes with ExpireDate (432) or ExpireTime (126), which go with nothing else")
    id, side, quantity = reading.needed_name(message, 11), reading.side(message), reading.quantity(message, 38) or 0
    order = Order(symbol, member, id, side, quantity, type, reading.price(message, 44))
    order.execution = EXECUTIONS.get(validity)
    order.good_till_cancelled, order.post_only = validity == "1", POST_ONLY in message.get(18, "")
    if any(tag >= 99 and tag in CONDITIONS for tag in message.tags):
        _read_conditions(message, order)
    return order


def _read_conditions(message: Fields, order: Order) -> None:
    if not BINDING_HANDLING.isdisjoint(message.get(1031, "").split()):
        raise invalid(1031, "cannot set an order's terms; they have fields of their own", "not_available")
    order.valid_until = reading.date(message, 432)
    order.stop_price, order.expire_time = reading.price(message, 99), reading.time(message, 126)
    order.min_quantity = reading.quantity(message, 110)
    peak = reading.quantity(message, 1138 if message.get(1138) else 111)
    if message.get(1138) and reading.quantity(message, 111) not in (None, peak):
        raise invalid(111, "and DisplayQty (1138) differ; send one")
    order.peak, order.hidden = peak or None, peak == 0 or message.get(1084) == "4"
    order.block_quantity = reading.quantity(message, 20002)
    if order.block_quantity is not None:
        if not 0 < order.block_quantity < order.quantity:
            raise invalid(20002, "is a part of OrderQty (38), so it must be above 0 and below that")
        order.quantity -= order.block_quantity
    if message.get(2362) or message.get(2964) or message.get(20021):
        order.self_trade, order.self_trade_by = SELF_TRADE[message.get(2964, "1")], SCOPES.get(message.get(20021, ""))
    order.capacity = CAPACITIES.get(message.get(528, ""))
    for tag, term in SWITCHES.items():
        if message.get(tag):
            setattr(order, term, message[tag] == "Y")
    order.direct_access |= message.get(1724) == DIRECT_ACCESS
    read_short_codes(message, order)


def client_of(side: Fields) -> int | None:
    """The short code that a trade report's side gives for its client."""
    order = Order("", "", "", "buy", 0)
    for party in [each for each in side.entries(453) if each.get(452) == "3" and _is_short_code(each)]:
        _take_short_code(party, order)
    return order.client


def read_short_codes(message: Fields, order: Order) -> None:
    for party in message.entries(453):
        if party.get(452) == "1" and is_another_firm(party, order.member):
            raise invalid(448, f"for the executing firm must be {order.member}")
        if _is_short_code(party):
            _take_short_code(party, order)


def _take_short_code(party: Fields, order: Order) -> None:
    term, code = SHORT_CODES[party[452]], whole_number(party[448])
    if code is None or getattr(order, term) is not None:
        raise invalid(448, f"for role {party[452]} must be one short code: up to 18 digits, with 447=P")
    setattr(order, term, code)
    order.algorithmic |= term != "client" and party.get(2376) == ALGORITHM


def is_another_firm(party: Fields, member: str) -> bool:
    """The venue cannot tell for a BIC or an LEI."""
    return party.get(447, "D") in ("C", "D") and party[448] != member


def _is_short_code(party: Fields) -> bool:
    """Base FIX has no source for them, so a proprietary number is one too."""
    source = party.get(447, "P")
    return party.get(452) in SHORT_CODES and (source == "P" or (source == "D" and whole_number(party[448]) is not None))


def other_parties(message: Fields) -> str:
    others = [party for party in message.entries(453) if not _is_short_code(party)]
    return "\n".join([f"{party.get(452, '')}={reading.needed_name(party, 448)}" for party in others])


def side_of(order: Order) -> str:
    origin = order.origin
    fix = None if origin is None else origin.fix
    return fix.side if fix is not None and fix.side else SIDE_CODES[order.side]


def read_change(message: Fields, ticket: OrderState) -> Modify:
    """A replacement may change the quantity and the price. Any other term that it repeats must be the order's."""
    order = ticket.entry
    assert isinstance(order, Order)
    wanted = read_order(message, order.member, order.symbol)
    changed = [
        tag
        for tag, terms in FIXED_TERMS.items()
        if message.get(tag) and any(getattr(wanted, term) != getattr(order, term) for term in terms)
    ]
    took_a_limit = order.type == "market_to_limit" and ticket.price is not None
    if wanted.type != order.type and not (took_a_limit and wanted.type == "limit"):
        changed.append(40)
    codes = [(getattr(wanted, term), getattr(order, term)) for term in SHORT_CODES.values()]
    if any(new not in (None, old) for new, old in codes) or (wanted.algorithmic and not order.algorithmic):
        changed.append(453)
    if ("o" in message.get(18, "") and not (order.origin and order.origin.connection)) or (
        wanted.post_only and not order.post_only
    ):
        changed.append(18)
    if message[54] != side_of(order):
        changed.append(54)
    if changed:
        raise invalid(changed[0], "cannot be replaced; cancel the order, and enter another", "not_available")
    quantity = wanted.quantity + (ticket.undone if wanted.quantity > 0 else 0)
    return Modify(order.symbol, order.member, order.id, quantity, wanted.price, wanted.confirmed)


def _time_in_force(order: Order, has_extensions: bool) -> str | None:
    """Only the extension packs have a value for an order that is good for any auction."""
    if order.execution is not None:
        return EXECUTION_CODES[order.execution] if has_extensions or order.execution != "auction_only" else None
    return "6" if order.valid_until or order.expire_time else "1" if order.good_till_cancelled else "0"


def terms(order: Order, is_fixt: bool, is_base: bool) -> list[Field]:
    """What an execution report repeats, in the tags that the session's version has."""
    fields: list[Field] = [(40, TYPE_CODES[order.type]), (59, _time_in_force(order, is_fixt and not is_base))]
    if has_options(order):
        stop_price, expire_time = order.stop_price, order.expire_time
        fields.append((99, None if stop_price is None else decimal_text(stop_price)))
        fields.append((126, None if expire_time is None else write_timestamp(expire_time)))
        fields.append((18, POST_ONLY if order.post_only and order.type == "limit" else None))
    if order.origin is not None and (fix := order.origin.fix) is not None and (fix.account or fix.secondary_id):
        fields += [(1, fix.account), (526, fix.secondary_id)]
    if order.valid_until:
        fields.append((432, write_date(order.valid_until)))
    if order.type == "midpoint":
        fields.append((1094, 2) if is_fixt else (18, "M"))
    if order.hidden:
        fields.append((1084, 4) if is_fixt else (111, 0))
    elif order.peak:
        fields.append((1138 if is_fixt else 111, order.peak))
    if order.min_quantity or order.capacity:
        fields += [(110, order.min_quantity), (528, CAPACITY_CODES.get(order.capacity))]
    if is_fixt and not (
        order.client is None and order.investment_decision is None and order.execution_decision is None
    ):
        codes = [(role, code) for role, term in SHORT_CODES.items() if (code := getattr(order, term)) is not None]
        codes = [(role, code) for role, code in codes if role != "122" or not is_base]
        fields.append((453, len(codes) or None))
        fields += [
            field for role, code in codes for field in ((448, code), (447, "D" if is_base else "P"), (452, role))
        ]
    return fields
