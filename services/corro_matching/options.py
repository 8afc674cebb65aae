"""The terms of an order that no circular has: whether they fit and are offered, and what the book keeps of them."""

import datetime as dt

from corro_book.book import Order
from corro_book.state import Options
from corro_matching.instrument import Instrument
from corro_matching.trading import would_trade
from corro_messages import commands
from corro_messages.commands import Refusal
from corro_messages.order_terms import has_options, is_for_auctions, is_stop, starts_outside
from corro_messages.units import money
from corro_reference.security import Security


def is_for_next_batch(instrument: Instrument, order: commands.Order) -> bool:
    """Where there is nothing but batches, the soonest that an `ioc` order can trade is in the next."""
    return order.execution == "ioc" and instrument.phase == "batch_auction"


def are_used(instrument: Instrument, order: commands.Order) -> bool:
    return has_options(order) or is_stop(order) or is_for_auctions(order) or is_for_next_batch(instrument, order)


def take(instrument: Instrument, order: Order, command: commands.Order) -> Refusal | None:
    security, register = instrument.security, instrument.register
    fault = _check_availability(security, command) or _check_fit(security, command) or _check_hour(instrument, command)
    if fault is not None:
        return fault
    auctions = (command.execution or "") if is_for_auctions(command) or is_for_next_batch(instrument, command) else ""
    prevention = (command.self_trade or "") if command.self_trade_by is not None else ""
    by_client, stop_price, expire_time = command.self_trade_by == "client", command.stop_price, command.expire_time
    order.options = Options(command.post_only, stop_price or 0, auctions, expire_time or 0, prevention, by_client)
    order.waits = starts_outside(command)
    if prevention:
        order.self_trade = ""
    last_day = register.today + dt.timedelta(days=security.rulebook.validity_days)
    if command.good_till_cancelled:
        order.valid_until = last_day.toordinal()
    elif expire_time is not None:
        if expire_time <= command.at or register.calendar.date_at(expire_time) > last_day:
            return security.refusal(
                "validity", "validity", f"`expire_time` must lie ahead, and no later than {last_day}"
            )
        order.valid_until = register.calendar.date_at(expire_time).toordinal()
    return None


def _check_availability(security: Security, order: commands.Order) -> Refusal | None:
    features = security.features
    for is_used, is_offered, what in (
        (is_stop(order) or order.stop_price is not None, features.stop, "stop orders"),
        (order.post_only, features.post_only, "`post_only` orders"),
        (order.expire_time is not None, features.expire_time, "orders with an `expire_time`"),
        (order.good_till_cancelled, features.good_till_cancelled, "`good_till_cancelled` orders"),
        (order.self_trade_by is not None, features.self_trade_by, "orders with `self_trade_by`"),
        (is_for_auctions(order), getattr(features, order.execution or "ioc"), f"`{order.execution}` orders"),
    ):
        if is_used and not is_offered:
            text = f"{what} are not among the features that its rulebook gives {security.symbol}"
            return security.refusal("not_available", "", text)
    return None


def _check_fit(security: Security, order: commands.Order) -> Refusal | None:
    validities = (
        int(order.valid_until is not None) + int(order.expire_time is not None) + int(order.good_till_cancelled)
    )
    is_restricted = order.execution is not None or order.min_quantity is not None
    is_plain = not (order.peak is not None or order.hidden or order.min_quantity is not None or order.retail_liquidity)
    text = ""
    if is_stop(order) != (order.stop_price is not None):
        text = "`stop` and `stop_limit` orders need a `stop_price`, which no other order takes"
    elif order.stop_price is not None and order.stop_price <= 0:
        text = f"`stop_price` must be above 0, not {money(order.stop_price)}"
    elif validities > 1:
        text = "give only one of `valid_until`, `expire_time` and `good_till_cancelled`"
    elif validities and order.execution in ("at_open", "at_close"):
        text = f"an `{order.execution}` order is for today's auction, and takes no validity"
    elif order.type == "nav":
        text = "a `nav` order waits for its NAV, and takes no such terms"
    elif order.post_only and (order.type != "limit" or is_restricted or order.retail_liquidity):
        text = "`post_only` is for the type `limit`, with no `execution`, `min_quantity` or `retail_liquidity`"
    elif starts_outside(order) and (not is_plain or (is_stop(order) and is_restricted)):
        text = "a stop, or an order for auctions, takes no other condition on how it is shown or traded"
    elif order.self_trade_by is not None and (order.self_trade is None or order.type == "midpoint"):
        text = "`self_trade_by` needs `self_trade`, and is not for midpoint orders"
    elif starts_outside(order) and order.self_trade is not None and order.self_trade_by is None:
        text = "a stop, or an order for auctions, takes `self_trade` only with `self_trade_by`"
    return security.refusal("invalid", "order_types", text) if text else None


def _check_hour(instrument: Instrument, order: commands.Order) -> Refusal | None:
    if order.execution == "at_open" and instrument.phase not in ("opening_auction", "opening_extension"):
        text = f"the phase is {instrument.phase}; an `at_open` order is entered in the opening auction"
        return instrument.security.refusal("wrong_phase", "auction", text)
    return None


def check_entry(instrument: Instrument, order: Order, price: int) -> Refusal | None:
    """For a new order, or one that a modification enters again."""
    security, only_price = instrument.security, instrument.only_price
    if only_price and (
        order.waits or order.midpoint or order.to_limit or order.retail_liquidity or price not in (0, only_price)
    ):
        text = f"trading at last takes only market orders, and limit orders at {money(only_price)}, to trade at once"
        return security.refusal("wrong_phase", "session", text)
    if order.options is not None and order.options.post_only and would_trade(instrument, order, price):
        text = f"a `post_only` order at {money(price)} would trade at once; give it a less eager price"
        return security.refusal("would_cross", "order_types", text)
    return None
