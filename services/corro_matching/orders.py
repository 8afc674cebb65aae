"""A member's commands on its orders: enter, modify and cancel."""

from corro_book.book import Order
from corro_matching import activation, checks, nav, options
from corro_matching.instrument import Account, Instrument
from corro_matching.trading import fate_on_entry, place
from corro_messages import commands, events
from corro_messages.commands import Refusal
from corro_messages.fields import CancelReason
from corro_messages.order_terms import has_options
from corro_messages.units import money
from corro_messages.versions import Change
from corro_reference.members import NOT_A_MEMBER


def enter(instrument: Instrument, command: commands.Order) -> Refusal | None:
    security, tape = instrument.security, instrument.tape
    kind, price, quantity, id = command.type, command.price, command.quantity, command.id
    account = instrument.account(command.member)
    is_highest = account.spent.is_highest(id)
    if (not is_highest and id in account.spent.every()) or _is_still_used(instrument, account, id):
        text = f"{command.member} has already used the id {id} in {security.symbol}; give each order its own"
        return Refusal("duplicate_id", None, text)
    fault = checks.check_price_and_quantity(security, kind, price, quantity)
    if fault is None and instrument.register.screens_members:
        fault = instrument.register.check_member(security, command.member)
    if fault is not None:
        return fault

    order = Order(tape.seq, account.id, id, command.side == "buy", price or 0, quantity)
    order.valid_until = tape.day
    order.retail, order.quote = command.retail, command.quote
    if command.client is not None:
        order.client = command.client
    origin = command.origin
    if origin is not None:
        order.connection, order.key = origin.connection, origin.key
    plain = kind == "limit" and security.kind != "hedge_fund" and _has_no_conditions(command)
    if not plain:
        fault = _take_conditions(instrument, order, command)
        if fault is None and kind == "nav":
            return _enter_at_nav(instrument, command)
    fault = (
        fault
        or checks.check_phase(instrument)
        or checks.check_entry(instrument, order, order.price, quantity, command.confirmed)
        or command.verdict
    )
    least = 0 if plain else quantity if command.execution == "fok" else command.min_quantity or 0
    fate = None
    if fault is None and order.self_trade:
        fate = _fate_without_own(instrument, account, order, least)
        fault = None if fate else _prevent_self_trade(instrument, account, order, order.price)
    if fault is not None:
        return fault

    tape.events.append(events.Accepted(tape.seq, tape.at, instrument.symbol, command))
    account.spent.note(id, is_highest)
    account.live.add(order)
    if order.self_trade:
        account.marked[id] = order
    if fate is not None:
        instrument.cancel(order, fate)
    elif plain:
        place(instrument, order, 0, False)
    elif _is_within_limit(instrument, order, command.valued_at):
        _place_or_hold(instrument, order, least, command.execution == "ioc" and not instrument.in_auction)
    return None


def _place_or_hold(instrument: Instrument, order: Order, least: int, ioc: bool) -> None:
    if order.waits:
        activation.hold(instrument, order)
    else:
        instrument.keep_waiting(order)
        place(instrument, order, least, ioc)


def _is_still_used(instrument: Instrument, account: Account, id: str) -> bool:
    """By an order from an earlier day that is still live, or by one that waits for a fund's value."""
    if account.has_older and account.live.get(id) is not None:
        return True
    return instrument.has_nav_orders and nav.find(instrument, account.id, id) is not None


def _is_within_limit(instrument: Instrument, order: Order, valued_at: int | None) -> bool:
    """Risk may have valued the order by an older range than this."""
    order.valued_at = -1 if valued_at is None else valued_at
    return valued_at is None or instrument.recount(order)


def _has_no_conditions(command: commands.Order) -> bool:
    return (
        command.execution is None
        and command.valid_until is None
        and command.min_quantity is None
        and command.peak is None
        and command.block_quantity is None
        and command.self_trade is None
        and command.first_subscription is None
        and not command.hidden
        and not command.retail_liquidity
        and not has_options(command)
    )


def _take_conditions(instrument: Instrument, order: Order, command: commands.Order) -> Refusal | None:
    security, valid_until = instrument.security, command.valid_until
    order.to_limit = command.type == "market_to_limit"
    order.midpoint = command.type == "midpoint"
    order.peak = command.peak or 0
    order.unseen = command.hidden
    order.retail_liquidity = command.retail_liquidity
    order.self_trade = command.self_trade or ""
    order.first_subscription = bool(command.first_subscription)
    if valid_until is not None:
        order.valid_until = valid_until.toordinal()
    if command.block_quantity is not None:
        order.tranche = tranche = Order(
            order.number, order.member, order.id, order.buy, order.price, command.block_quantity
        )
        tranche.iceberg, tranche.retail, tranche.client = order, order.retail, order.client
        tranche.unseen, tranche.avoids_unseen = True, not command.cross_hidden
    return (
        (options.take(instrument, order, command) if options.are_used(instrument, command) else None)
        or checks.check_fit(security, command)
        or checks.check_availability(security, command)
        or checks.check_auction(instrument, command)
        or checks.check_lot(security, order.peak)
        or checks.check_lot(security, command.block_quantity or 0)
        or (None if command.stop_price is None else checks.check_tick(security, command.stop_price))
        or (None if valid_until is None else checks.check_validity(instrument, valid_until))
        or nav.check_first_subscription(instrument, command)
    )


def _enter_at_nav(instrument: Instrument, command: commands.Order) -> Refusal | None:
    if command.member == events.FUND:
        return NOT_A_MEMBER
    fault = nav.check_hours(instrument) or checks.check_lot(instrument.security, command.quantity) or command.verdict
    if fault is None:
        instrument.tape.events.append(events.Accepted(command.seq, command.at, instrument.symbol, command))
        nav.enter(instrument, command)
    return fault


def _opposed(account: Account, order: Order, price: int) -> list[Order]:
    """The member's marked orders with which this one could trade by price."""
    return [
        other
        for other in account.marked.values()
        if other.buy != order.buy and other.midpoint == order.midpoint and (not price or other.accepts(price))
    ]


def _fate_without_own(instrument: Instrument, account: Account, order: Order, least: int) -> CancelReason | None:
    """An order that cannot meet its restriction even once its member's own are gone must leave those alone."""
    if not least or order.self_trade != "cancel_resting":
        return None
    own = _opposed(account, order, order.price)
    if not own or not instrument.register.applies(Change.KILLED_ORDER_CANCELS_NOTHING):
        return None
    parts = [part for each in own for part in (each, each.tranche) if part is not None and part.level is not None]
    opposite = instrument.book.side(not order.buy)
    for part in parts:
        opposite.remove(part)
    fate = fate_on_entry(instrument, order, least)
    for part in parts:
        opposite.add(part)  # its time gives it its old place
    return fate


def _prevent_self_trade(instrument: Instrument, account: Account, order: Order, price: int) -> Refusal | None:
    """6/2023 §4. The last check, since it may cancel resting orders."""
    opposed = _opposed(account, order, price)
    if opposed and order.self_trade != "reject_incoming":
        for other in opposed:
            instrument.cancel(other, "self_trade")
    if opposed and order.self_trade != "cancel_resting":
        text = f"this could trade with {order.member}'s own marked order {opposed[0].id}; change its price"
        return instrument.security.refusal("self_trade", "self_trade", text)
    return None


def modify(instrument: Instrument, command: commands.Modify) -> Refusal | None:
    order = instrument.find(command.member, command.id)
    if order is None:
        if nav.find(instrument, command.member, command.id) is not None:
            text = "a `nav` order cannot be modified; cancel it and enter another"
            return instrument.security.refusal("not_available", "nav", text)
        return _unknown(instrument, command.member, command.id)
    new_quantity, new_price = command.quantity, command.price
    fault = _check_change(instrument, order, new_quantity, new_price) or command.verdict
    if fault is not None:
        return fault

    total = order.filled + order.open
    quantity = total if new_quantity is None else new_quantity
    price = order.price if new_price is None else new_price
    if quantity <= order.filled:
        instrument.cancel(order, "member")
        return None
    if order.first_subscription and (fault := nav.check_first_value(instrument, quantity, price)):
        return fault
    if price == order.price and quantity <= total:
        return _reduce(instrument, order, quantity)
    return _enter_again(instrument, order, price, quantity, command)


def _check_change(instrument: Instrument, order: Order, quantity: int | None, price: int | None) -> Refusal | None:
    security = instrument.security
    if order.tranche is not None:
        text = "a combined block cannot be modified; cancel it and enter another"
        return security.refusal("not_available", "combined_block", text)
    if quantity is None and price is None:
        return security.refusal("invalid", "orders", "a modification needs a `quantity`, a `price` or both")
    kind = (
        "midpoint" if order.midpoint else "limit" if order.price else "market_to_limit" if order.to_limit else "market"
    )
    limit = (order.price or None) if price is None else price
    fault = checks.check_price_and_quantity(security, kind, limit, order.open if quantity is None else quantity)
    return fault or checks.check_phase(instrument)


def _reduce(instrument: Instrument, order: Order, quantity: int) -> Refusal | None:
    """Only a lower quantity keeps an order's priority."""
    fault = checks.check_lot(instrument.security, quantity)
    fault = fault or checks.check_least_value(instrument, order, order.price, quantity)
    if fault is None:
        instrument.book.reduce(order, order.filled + order.open - quantity)
        _announce_change(instrument, order, True)
        instrument.settle(order)
    return fault


def _enter_again(
    instrument: Instrument, order: Order, price: int, quantity: int, command: commands.Modify
) -> Refusal | None:
    fault = checks.check_entry(instrument, order, price, quantity, command.confirmed)
    if fault is None and instrument.register.screens_members:
        fault = instrument.register.check_member(instrument.security, order.member)
    is_unbounded, uncounted = not price or (order.midpoint and not order.buy), 0
    if fault is None and command.valued_at is not None and not command.valued_at and not is_unbounded:
        uncounted = (quantity - order.filled) * (price if order.buy else max(price, instrument.ranges.static))
        if not instrument.has_room(order.member, uncounted):
            text = f"the order would be worth {money(uncounted)}, more than {order.member} has left of its daily limit"
            fault = instrument.security.refusal("max_daily_value", "thresholds", text)
    if fault is None and order.self_trade:
        fault = _prevent_self_trade(instrument, instrument.account(order.member), order, price)
    if fault is None:
        instrument.lift(order)
        order.price, order.open = price, quantity - order.filled
        if command.origin is not None and instrument.register.applies(Change.STOPPED_MEMBER):
            order.modified_by = "" if command.origin.key == order.key else command.origin.key
        _announce_change(instrument, order, False)
        if uncounted:
            instrument.count(order, uncounted)
        if _is_within_limit(instrument, order, command.valued_at if is_unbounded else None):
            _place_or_hold(instrument, order, 0, False)
    return fault


def _announce_change(instrument: Instrument, order: Order, kept_priority: bool) -> None:
    tape = instrument.tape
    tape.events.append(
        events.Modified(
            tape.seq,
            tape.at,
            instrument.symbol,
            order.member,
            order.id,
            order.number,
            order.filled + order.open,
            order.open,
            order.price or None,
            kept_priority,
        )
    )


def cancel(instrument: Instrument, command: commands.Cancel) -> Refusal | None:
    if command.verdict is not None:
        return command.verdict
    order = instrument.find(command.member, command.id)
    if order is not None:
        instrument.cancel(order, "member")
        return None
    waiting = nav.find(instrument, command.member, command.id)
    return _unknown(instrument, command.member, command.id) if waiting is None else nav.cancel(instrument, waiting)


def cancel_all(instrument: Instrument, command: commands.CancelAll, reason: CancelReason) -> None:
    for order in instrument.orders_of(command.member):
        if (
            (command.side is None or order.buy == (command.side == "buy"))
            and (order.quote or not command.quotes)
            and (command.connection is None or order.connection == command.connection)
        ):
            instrument.cancel(order, reason)


def kill(instrument: Instrument, member: str, key: str | None) -> None:
    for order in instrument.orders_of(member):
        if key in (None, order.key, order.modified_by):
            instrument.cancel(order, "killed")
    nav.cancel_in_time(instrument, member, key, "killed")


def follow_standing(instrument: Instrument, name: str) -> None:
    """After a change in a member's standing: its orders go if it may not deal, and what a stop held back fills."""
    member = instrument.register.members.get(name)
    if member is not None and instrument.register.check_role(instrument.security, name) is not None:
        for order in instrument.orders_of(name):
            instrument.cancel(order, "not_admitted")
        for waiting in [each for each in instrument.fund.waiting if each.member == name]:
            nav.remove(instrument, waiting, "not_admitted")
    elif member is not None and member.suspended:
        nav.cancel_in_time(instrument, name, None, "member_suspended")
    elif instrument.fund.waiting and not instrument.is_stopped():
        nav.fill_priced(instrument)


def cancel_retail_liquidity(instrument: Instrument, member: str) -> None:
    """§10.7.1: these orders last only as long as their provider's standing."""
    if not instrument.security.has_agreement(member, "retail_provider"):
        for order in instrument.orders_of(member):
            if order.retail_liquidity:
                instrument.cancel(order, "no_agreement")


def _unknown(instrument: Instrument, member: str, id: str) -> Refusal:
    text = f"{member} has no live order {id} in {instrument.symbol}; it may have been filled or cancelled"
    return Refusal("unknown_order", None, text)
