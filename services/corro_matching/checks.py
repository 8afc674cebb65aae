"""Why an order or a modification is refused. Each check returns its refusal, or None."""

import datetime as dt

from corro_book.book import Order
from corro_matching import options
from corro_matching.instrument import Instrument
from corro_messages import commands
from corro_messages.commands import Refusal
from corro_messages.order_terms import is_immediate
from corro_messages.units import money
from corro_reference import thresholds
from corro_reference.security import Security


def check_price_and_quantity(security: Security, kind: str, price: int | None, quantity: int) -> Refusal | None:
    if quantity <= 0:
        return security.refusal("invalid", "orders", f"the quantity must be above 0, not {quantity}")
    if price is None:
        is_due = kind == "limit" or kind == "stop_limit"
        return security.refusal("invalid", "order_types", "a limit order needs a price") if is_due else None
    if kind != "limit" and kind != "midpoint" and kind != "stop_limit":
        return security.refusal("invalid", "order_types", f"a {kind} order takes no price; leave it out")
    if price <= 0:
        return security.refusal("invalid", "orders", f"the price must be above 0, not {money(price)}")
    return None


def check_fit(security: Security, order: commands.Order) -> Refusal | None:
    """Conditions that do not go together."""
    restricted = order.execution is not None or order.min_quantity is not None
    veiled = order.peak is not None or order.hidden
    text = ""
    if _is_empty(order.peak) or _is_empty(order.min_quantity) or _is_empty(order.block_quantity):
        text = "`peak`, `min_quantity` and `block_quantity` must be above 0"
    elif veiled and order.type != "limit":
        text = "`peak` and `hidden` are only for limit orders"
    elif order.peak is not None and order.hidden:
        text = "an order has a `peak` or is `hidden`, not both"
    elif max(order.peak or 0, order.min_quantity or 0) > order.quantity:
        text = f"`peak` and `min_quantity` cannot be above the quantity, {order.quantity}"
    elif order.block_quantity is not None and (order.peak is None or restricted):
        text = "a combined block needs a `peak`, and takes no `execution` or `min_quantity`"
    elif restricted and order.type in ("midpoint", "nav"):
        text = f"a {order.type} order takes no `execution` or `min_quantity`"
    elif order.retail_liquidity and (order.type != "limit" or veiled or restricted):
        text = "a retail liquidity order is a plain limit order"
    return security.refusal("invalid", "order_types", text) if text else None


def _is_empty(size: int | None) -> bool:
    return size is not None and size <= 0


def check_availability(security: Security, order: commands.Order) -> Refusal | None:
    features, what = security.features, ""
    if order.block_quantity is not None and not features.combined_block:
        what = "combined blocks"
    elif order.peak is not None and order.block_quantity is None and not features.iceberg:
        what = "iceberg orders"
    elif order.hidden and not features.hidden:
        what = "hidden orders"
    elif order.type == "midpoint" and not features.midpoint:
        what = "midpoint orders"
    elif is_immediate(order) and not (features.ioc if order.execution == "ioc" else features.fok):
        what = f"`{order.execution}` orders"
    elif order.min_quantity is not None and not features.min_quantity:
        what = "orders with a `min_quantity`"
    elif order.retail_liquidity and not features.retail_liquidity:
        what = "retail liquidity orders"
    elif order.self_trade is not None and order.self_trade_by is None and not features.self_trade:
        what = "orders with `self_trade` prevention"
    return security.lacks(what) if what else None


def check_phase(instrument: Instrument) -> Refusal | None:
    if instrument.continuous or instrument.in_auction or instrument.only_price:
        return None
    phase = instrument.phase
    topic, wait = ("session", "the next session") if phase == "closed" else ("halt", "it to resume")
    topic, state = ("session", "in a break") if phase == "break" else (topic, str(phase))
    text = f"{instrument.symbol} is {state}, so orders can only be cancelled; wait for {wait}"
    return instrument.security.refusal("wrong_phase", "suspension" if phase == "suspended" else topic, text)


def check_auction(instrument: Instrument, order: commands.Order) -> Refusal | None:
    is_for_now = is_immediate(order) and instrument.phase != "batch_auction"
    if instrument.in_auction and (is_for_now or order.min_quantity or order.retail_liquidity):
        text = f"the phase is {instrument.phase}, which takes no `ioc`, `fok`, `min_quantity` or retail liquidity order"
        return instrument.security.refusal("wrong_phase", "auction", text)
    return None


def check_validity(instrument: Instrument, until: dt.date) -> Refusal | None:
    today = instrument.register.today
    last = today + dt.timedelta(days=instrument.security.rulebook.validity_days)
    if not today <= until <= last:
        return instrument.security.refusal("validity", "validity", f"`valid_until` must be from {today} to {last}")
    return None


def check_lot(security: Security, quantity: int) -> Refusal | None:
    lot = security.lot
    if lot > 1 and quantity % lot:
        below = quantity // lot * lot
        nearest = f"the nearest are {below} and {below + lot}" if below else f"the least is {lot}"
        return security.refusal("lot", "lot", f"{quantity} is not a multiple of the lot of {lot}; {nearest}")
    return None


def check_tick(security: Security, price: int) -> Refusal | None:
    """5/2020 §5.6"""
    if price < security.minimum_price:
        text = f"{money(price)} is below the lowest price allowed, {money(security.minimum_price)}"
        return security.refusal("minimum_price", "tick", text)
    tick = security.grid.tick(price)
    if price % tick:
        below, above = security.grid.floor(price), security.grid.ceiling(price)
        nearest = f"the nearest are {money(below)} and {money(above)}" if below else f"the lowest is {money(above)}"
        return security.refusal(
            "tick", "tick", f"{money(price)} is not on the {money(tick)} tick at this price; {nearest}"
        )
    return None


def check_limit(instrument: Instrument, order: Order, price: int) -> Refusal | None:
    """§5.2. A stop's limit is judged by the range as it stands when the stop is set off."""
    security, ranges = instrument.security, instrument.ranges
    fault = check_tick(security, price)
    if fault is not None or (order.waits and order.options is not None and order.options.stop_price):
        return fault
    if (price > ranges.high if order.buy else price < ranges.low) and not order.midpoint:
        where, mend, limit = ("above", "at most", ranges.high) if order.buy else ("below", "at least", ranges.low)
        text = f"{money(price)} is {where} the static range; the limit must be {mend} {money(limit)}"
        return security.refusal("static_range", "static_range", text)
    return None


def check_least_value(instrument: Instrument, order: Order, price: int, quantity: int) -> Refusal | None:
    security = instrument.security
    if order.midpoint:
        value = quantity * (price or instrument.ranges.dynamic())
        return _least(security, "a midpoint order", "midpoint", value, security.terms.midpoint_minimum)
    if order.unseen:
        return _least(security, "a hidden order", "hidden", quantity * price, security.block_size)
    if not order.peak:
        return None
    fault = _least(security, "an iceberg", "iceberg", quantity * price, security.iceberg_minimum)
    if fault is None and order.tranche is not None:
        return _least(security, "the unseen tranche", "combined_block", order.tranche.open * price, security.block_size)
    return fault


def _least(security: Security, what: str, topic: str, value: int, least: int) -> Refusal | None:
    if value < least:
        text = f"{what} must be worth {money(least)} or more, and this is worth {money(value)}"
        return security.refusal("minimum_value", topic, text)
    return None


def check_thresholds(
    instrument: Instrument, order: Order, price: int, quantity: int, confirmed: bool
) -> Refusal | None:
    """§12. Risk has seen a new order's quantity and priced value, but not a modification's."""
    security, dynamic = instrument.security, instrument.ranges.dynamic()
    value = quantity * (price or max(dynamic, 0 if order.options is None else order.options.stop_price))
    fault = None
    if not security.is_waived(order.member, order.id):
        fault = thresholds.check_quantity(security, quantity) or thresholds.check_value(security, value)
        if fault is None and price:
            fault = thresholds.check_bounds(security, price) or thresholds.check_deviation(security, price, dynamic)
    return fault or thresholds.check_confirmation(security, value, confirmed)


def check_entry(instrument: Instrument, order: Order, price: int, quantity: int, confirmed: bool) -> Refusal | None:
    """What a new order and a re-entered one must both pass. `quantity` is the total, fills included."""
    security = instrument.security
    fault = check_lot(security, quantity)
    if fault is None and price:
        fault = check_limit(instrument, order, price)
    if fault is None and (order.peak or order.unseen or order.midpoint):
        fault = check_least_value(instrument, order, price, quantity)
    if fault is None and order.midpoint and security.terms.midpoint_suspended:
        fault = security.refusal("not_available", "midpoint", "midpoint trading is suspended under the volume cap")
    if fault is None and order.retail_liquidity:
        fault = _check_retail_liquidity(instrument, order, price)
    if fault is None and security.has_thresholds:
        whole = quantity if order.tranche is None else quantity + order.tranche.open
        fault = check_thresholds(instrument, order, price, whole, confirmed)
    if fault is None and (order.options is not None or instrument.only_price):
        fault = options.check_entry(instrument, order, price)
    return fault


def _check_retail_liquidity(instrument: Instrument, order: Order, price: int) -> Refusal | None:
    """§10.7"""
    security = instrument.security
    if not security.has_agreement(order.member, "retail_provider"):
        text = f"{order.member} needs a retail_provider agreement in {security.symbol}"
        return security.refusal("no_agreement", "retail_liquidity", text)
    best = instrument.book.side(not order.buy).best_shown()
    if best and (price >= best if order.buy else price <= best):
        text = f"{money(price)} reaches the best opposite limit; stay {'below' if order.buy else 'above'} {money(best)}"
        return security.refusal("would_cross", "retail_liquidity", text)
    return None
